package target

import (
	"bytes"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
)

const (
	// maxRecorded bounds each list of a Recording, and maxOutput the octets kept of a target's output.
	maxRecorded = 20_000
	maxOutput   = 64 << 10
)

// Direction says between whom a frame passed.
type Direction uint8

// The directions.
const (
	ToTarget   Direction = iota // from the tester, or from the target's own modem
	FromTarget                  // to the tester, or to the target's own modem
	OwnModem                    // between the tester and its modem
)

// Frame is one HomePlug frame.
type Frame struct {
	At        time.Duration
	Direction Direction
	Data      []byte
}

// PilotChange is a new signal on the pilot, whichever end made it.
type PilotChange struct {
	At time.Duration
	pilot.Signal
}

// LinkChange is the tester's modem finding or losing the link.
type LinkChange struct {
	At time.Duration
	Up bool
}

// Recording is what has happened so far, in order.
type Recording struct {
	// Began is the time of day at the start.
	Began time.Time
	// Frames are as the target's own interface saw them, or for a device as the tester's did. Of
	// the tester's dealings with its modem, they hold its keys and each answer that shows a change of the link.
	Frames []Frame
	Pilot  []PilotChange
	Link   []LinkChange
}

// Recording returns what has happened so far.
func (t *Target) Recording() (r Recording) {
	t.locked(func() { r = t.recording }) // the lists only grow
	return r
}

// record needs the lock.
func (t *Target) record(direction Direction, frame []byte) {
	if r := &t.recording; len(r.Frames) < maxRecorded {
		r.Frames = append(r.Frames, Frame{t.Now(), direction, slices.Clone(frame)})
	}
}

// Save writes the frames to a pcapng file.
func (r Recording) Save(path string) error {
	var file bytes.Buffer
	if err := r.WriteCapture(&file); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

// WriteCapture writes the frames as pcapng.
func (r Recording) WriteCapture(out io.Writer) error {
	w, err := capture.NewWriter(out)
	for _, name := range []string{targetName, testerName} {
		if err == nil {
			_, err = w.AddInterface(name)
		}
	}
	for _, f := range r.Frames {
		on := capture.Interface(targetStation)
		if f.Direction == OwnModem {
			on = testerStation
		}
		if err == nil {
			err = w.WriteFrame(on, r.Began.Add(f.At), f.Data)
		}
	}
	return err
}

// output keeps the last maxOutput octets written to it.
type output struct {
	mu   sync.Mutex
	text []byte
	cut  bool
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.text = append(o.text, b...); len(o.text) > maxOutput {
		o.text, o.cut = o.text[len(o.text)-maxOutput:], true
	}
	return len(b), nil
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.cut {
		return "(the beginning is left out)\n" + string(o.text)
	}
	return string(o.text)
}
