package sim

import (
	"fmt"
	"strings"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// Mermaid refuses a diagram of more than 50,000 characters. Arrows end first, to leave room for the notes.
const maxArrowText, maxDiagramText = 35_000, 49_000

var mermaidText = strings.NewReplacer("#", "#35;", ";", "#59;", "<", "#60;", ">", "#62;", "%", "#37;")

// diagram writes a Mermaid sequence diagram: an arrow for each frame on the
// powerline but beacons and the like, and a note for each line of the timeline. Equal arrows
// between two notes are drawn once, with their number. A nil diagram writes nothing.
type diagram struct {
	run     *Run
	decoder *decode.Decoder
	// pending are the arrows since the last note, in the order in which each first came.
	pending          []arrow
	counts           map[arrow]int
	written          int
	crowded, stopped bool
	err              error
}

// arrow goes to all if to is nil.
type arrow struct {
	from, to *member
	label    string
	unheard  bool
}

func newDiagram(r *Run) *diagram {
	if r.options.Diagram == nil {
		return nil
	}
	d := &diagram{run: r, counts: map[arrow]int{}, decoder: decode.New(decode.Options{Learn: true})}
	_, d.err = fmt.Fprintln(r.options.Diagram, "sequenceDiagram")
	for _, m := range r.members {
		d.write("participant s%d as %s", m.index, m.Name)
	}
	d.write("participant all as (all)")
	return d
}

func (d *diagram) frame(from *medium.Node, frame []byte) {
	if d == nil || d.crowded {
		return
	}
	h, body, err := mme.ParseHeader(frame)
	if err != nil || carrier.Is(h, body) && !carrier.IsSealed(h) {
		return
	}
	a := arrow{label: label(d.decoder.Decode(capture.Frame{Time: d.run.medium.Now(), Data: frame}))}
	for _, m := range d.run.members {
		if m.node == from {
			a.from = m
		} else if h.Dst == m.MAC || h.Dst == m.Host || h.Dst == m.Agent {
			a.to = m
		}
	}
	if !a.from.plugged {
		return
	}
	a.unheard = a.to != nil && d.run.medium.Channel(from, a.to.node).Cut
	if d.counts[a]++; d.counts[a] == 1 {
		d.pending = append(d.pending, a)
	}
	if len(d.pending) == maxRepeatKeys {
		d.drawArrows()
	}
}

// label names the innermost message, and how it travels.
func label(r *decode.Record) string {
	var wrappers []string
	for ; ; r = r.Inner {
		name := r.Name
		switch {
		case r.IsData:
			name = "data"
		case carrier.IsSealed(r.Header):
			name = "sealed"
		case r.Header.Type == mme.TypeEncryptedPayloadInd && r.Inner != nil:
			name = "encrypted"
		}
		switch {
		case r.Inner != nil:
			wrappers = append(wrappers, name)
		case wrappers == nil:
			return name
		default:
			return name + " (" + strings.Join(wrappers, ", ") + ")"
		}
	}
}

// learnNMK shows the decoder a member's NMK, in the message with which a host would set it.
func (d *diagram) learnNMK(m *member) {
	if d == nil {
		return
	}
	request := &mme.SetKeyReq{KeyType: mme.KeyNMK, NewKey: m.node.Disk.NMK.Key}
	if frame, err := mme.Encode(mme.Header{Dst: m.MAC, Src: m.Host, Version: mme.Version1}, request); err == nil {
		d.decoder.Decode(capture.Frame{Data: frame})
	}
}

func (d *diagram) drawArrows() {
	for _, a := range d.pending {
		if d.crowded = d.written > maxArrowText; d.crowded {
			d.write("Note over s0,all: from here on, frames are left out")
			break
		}
		to, label := "--)all", mermaidText.Replace(a.label)
		if a.unheard {
			to = fmt.Sprintf("-xs%d", a.to.index)
		} else if a.to != nil {
			to = fmt.Sprintf("->>s%d", a.to.index)
		}
		if d.counts[a] > 1 {
			label += fmt.Sprintf(" ×%d", d.counts[a])
		}
		d.write("s%d%s: %s", a.from.index, to, label)
	}
	d.pending = d.pending[:0]
	clear(d.counts)
}

func (d *diagram) note(m *member, l line) {
	if d == nil {
		return
	}
	d.drawArrows()
	over, text := "s0,all", d.run.names.Replace(l.text)
	if m != nil {
		over = fmt.Sprintf("s%d", m.index)
	} else if l.who != labelStep {
		text = l.who + ": " + text
	}
	d.write("Note over %s: %s %s", over, formatClock(d.run.Elapsed()), mermaidText.Replace(text))
}

func (d *diagram) write(format string, args ...any) {
	if d.err != nil || d.stopped {
		return
	}
	text := "    " + fmt.Sprintf(format, args...) + "\n"
	if d.written += len(text); d.written > maxDiagramText {
		text, d.crowded, d.stopped = "    Note over s0,all: the rest of the run does not fit\n", true, true
	}
	_, d.err = fmt.Fprint(d.run.options.Diagram, text)
}

func (d *diagram) finish() {
	if d != nil {
		d.drawArrows()
	}
}

func (d *diagram) failure() error {
	if d == nil || d.err == nil {
		return nil
	}
	return fmt.Errorf("writing the diagram: %w", d.err)
}
