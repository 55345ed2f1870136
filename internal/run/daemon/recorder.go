package daemon

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/state"
)

// A recorder keeps the session file up to date, outside the loop's lock. Only the latest record matters.
type recorder struct {
	file    state.SessionFile
	journal *journal
	pending atomic.Pointer[agent.Record]
	changed chan struct{}
	writing sync.Mutex
}

func newRecorder(socket string, j *journal) *recorder {
	return &recorder{file: state.SessionBeside(socket), journal: j, changed: make(chan struct{}, 1)}
}

// set never blocks.
func (r *recorder) set(record agent.Record) {
	r.pending.Store(&record)
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// flush returns once the file holds what was last set.
func (r *recorder) flush() {
	r.writing.Lock()
	defer r.writing.Unlock()
	if record := r.pending.Swap(nil); record != nil {
		if err := r.file.Save(*record); err != nil {
			r.journal.note(control.Error, eventStoreFailed, "%v", err)
		}
	}
}

func (r *recorder) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-r.changed:
		case <-ctx.Done():
		}
		r.flush()
	}
}
