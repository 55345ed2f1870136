package recording

import (
	"errors"
	"fmt"
	"io"
	"path"
	"slices"

	"github.com/gpstad/gpstad/internal/inspect/capture"
)

// maxWarnings is how many damaged places of one recording are named.
const maxWarnings = 100

// A Report words what went wrong with recordings, and counts them.
type Report struct {
	// Say gets each message, which opens with the recording's name.
	Say func(text string) `json:"-"`
	// Read counts the recordings that were read to their end, Unreadable the others,
	// and Skipped the files in folders and archives that are no recordings.
	Read       int `json:"read"`
	Unreadable int `json:"unreadable"`
	Skipped    int `json:"skipped"`
	// Damaged counts the lines and records that were warned of.
	Damaged int `json:"damaged_places"`
}

// Add adds the counts of another Report.
func (r *Report) Add(other Report) {
	r.Read, r.Unreadable, r.Skipped, r.Damaged = r.Read+other.Read, r.Unreadable+other.Unreadable, r.Skipped+other.Skipped, r.Damaged+other.Damaged
}

// Failed reports whether any recording could not be read to its end, or there was none.
func (r *Report) Failed() bool { return r.Unreadable > 0 || r.Read == 0 }

// Tolerant is a Source that gives its errors to a Report, and returns only io.EOF.
type Tolerant struct {
	Recording
	Report   *Report
	warnings int
	err      error
}

// Next returns the next frame that can be read.
func (t *Tolerant) Next() (capture.Frame, error) {
	for {
		frame, err := t.Source.Next()
		if err == nil || errors.Is(err, io.EOF) {
			return frame, err
		}
		t.Note(err)
	}
}

// Note takes an error from a caller that reads the Recording itself.
func (t *Tolerant) Note(err error) {
	if capture.Skipped(err) == nil {
		t.err = err
	} else if t.warnings++; t.warnings <= maxWarnings {
		t.Report.Say(fmt.Sprintf("%s: warning: %v", t.Name, err))
	}
}

// Close reports how the recording ended.
func (t *Tolerant) Close() {
	r := t.Report
	if r.Damaged += t.warnings; t.warnings > maxWarnings {
		r.Say(fmt.Sprintf("%s: warning: %d more places are damaged", t.Name, t.warnings-maxWarnings))
	}
	switch {
	case t.err == nil:
		r.Read++
	case t.Member && IsNone(t.err) && !slices.Contains([]string{".pcap", ".pcapng", ".cap"}, path.Ext(t.Name)):
		r.Skipped++
		r.Say(t.Name + ": skipped: no capture, and no HomePlug frame in hex")
	default:
		r.Unreadable++
		r.Say(fmt.Sprintf("%s: %v", t.Name, t.err))
	}
}
