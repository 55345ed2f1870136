package explain

import (
	"errors"
	"io"
	"iter"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/slac"
)

// A Frame is a SLAC frame of a run, as it was recorded. It may hold a key.
type Frame struct {
	Number int
	// At counts from the run's first frame, without any jump of the recorder's clock.
	// A frame without a time stamp has that of the frame before.
	At time.Duration
	// Timed is false if the time since the frame before is not known.
	Timed bool
	// From is the end that sent it. It is empty for a profile, which a modem gives its own host.
	From slac.Role
	// Data is the Ethernet frame with its padding and any VLAN tag. A cooked capture
	// gives a destination of zeros, unless the frame was a broadcast.
	Data []byte
}

// Read gives the runs of one recording in the order in which they end, and
// each error of the source where it occurs. A run comes with a nil error. The
// recording is read on after damage, as far as that is possible.
func (e *Explainer) Read(source capture.Source) iter.Seq2[Run, error] {
	return func(yield func(Run, error) bool) {
		for more := true; more; {
			var runs []Run
			captured, err := source.Next()
			if err == nil {
				runs = e.Add(captured)
			} else if damage := capture.Skipped(err); damage != nil {
				e.damaged = e.damaged || damage.Loss == capture.LostFrame
			} else {
				if more = false; !captured.Time.IsZero() {
					e.latest = captured.Time
				}
				runs = e.Close()
			}
			for _, run := range runs {
				if !yield(run, nil) {
					return
				}
			}
			if err != nil && !errors.Is(err, io.EOF) && !yield(Run{}, err) {
				return
			}
		}
	}
}
