package daemon

import (
	"sync"
	"sync/atomic"

	"github.com/gpstad/gpstad/link"
)

// A ticket is a place in the order of an orderedWriter's writes. Zero is none.
type ticket uint64

// An orderedWriter is the sending half of one side. Steps write outside the loop's
// lock, so each takes a ticket inside it, and frames leave in the order in which
// the machine made them.
type orderedWriter struct {
	issued  ticket // guarded by the loop's lock
	notSent atomic.Uint64

	mu     sync.Mutex
	turn   sync.Cond
	served ticket
	port   link.Port // nil while the interface is away
}

func newOrderedWriter() *orderedWriter {
	w := new(orderedWriter)
	w.turn.L = &w.mu
	return w
}

func (w *orderedWriter) take() ticket {
	w.issued++
	return w.issued
}

// write must be called once for each ticket taken.
func (w *orderedWriter) write(t ticket, frames [][]byte) {
	w.mu.Lock()
	for w.served != t-1 {
		w.turn.Wait()
	}
	dropped := len(frames)
	if w.port != nil && len(frames) > 0 {
		dropped, _ = w.port.Write(frames) // the port's reader learns of the failure too
	}
	w.served = t
	w.mu.Unlock()
	w.turn.Broadcast()
	if dropped > 0 {
		w.notSent.Add(uint64(dropped))
	}
}

func (w *orderedWriter) attach(port link.Port) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.port = port
}
