package daemon

import (
	"sync"
	"sync/atomic"

	"github.com/gpstad/gpstad/link"
)

// A ticket is a place in the order of an outlet's writes. Zero is none.
type ticket uint64

// An outlet is the sending half of one side. Steps write outside the loop's
// lock, so each takes a ticket inside it, and frames leave in the order in which
// the machine made them.
type outlet struct {
	issued  ticket // guarded by the loop's lock
	notSent atomic.Uint64

	mu     sync.Mutex
	turn   sync.Cond
	served ticket
	port   link.Port // nil while the interface is away
}

func newOutlet() *outlet {
	o := new(outlet)
	o.turn.L = &o.mu
	return o
}

func (o *outlet) take() ticket {
	o.issued++
	return o.issued
}

// write must be called once for each ticket taken.
func (o *outlet) write(t ticket, frames [][]byte) {
	o.mu.Lock()
	for o.served != t-1 {
		o.turn.Wait()
	}
	dropped := len(frames)
	if o.port != nil && len(frames) > 0 {
		dropped, _ = o.port.Write(frames) // the port's reader learns of the failure too
	}
	o.served = t
	o.mu.Unlock()
	o.turn.Broadcast()
	if dropped > 0 {
		o.notSent.Add(uint64(dropped))
	}
}

func (o *outlet) attach(port link.Port) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.port = port
}
