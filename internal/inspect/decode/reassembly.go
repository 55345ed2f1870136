package decode

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// maxInterfaces is how many interfaces get a reassembler of their own. Any others share one.
const maxInterfaces = 16

// reassemblers hold partial messages by interface, since a capture of several may show
// each part more than once.
type reassemblers map[string]*reassembler

type reassembler struct {
	fragments [maxDepth]mme.Reassembler
	segments  carrier.Assembler
}

func (ls reassemblers) of(name string) *reassembler {
	if ls[name] == nil && len(ls) >= maxInterfaces {
		name = ""
	}
	if ls[name] == nil {
		ls[name] = new(reassembler)
	}
	return ls[name]
}

// incomplete gives up all fragmented messages, and counts those given up so far.
func (ls reassemblers) incomplete() (n int) {
	for _, l := range ls {
		for i := range l.fragments {
			r := &l.fragments[i]
			for deadline, waiting := r.Deadline(); waiting; deadline, waiting = r.Deadline() {
				r.Expire(deadline)
			}
			lost := r.TakeLost()
			n += lost.Expired + lost.Evicted
		}
	}
	return n
}
