package decode

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// maxLanes is for how many interfaces parts are kept apart. Any others share a lane.
const maxLanes = 16

// lanes hold partial messages by interface, since a capture of several may show
// each part more than once.
type lanes map[string]*lane

type lane struct {
	fragments [maxDepth]mme.Reassembler
	segments  carrier.Assembler
}

func (ls lanes) of(name string) *lane {
	if ls[name] == nil && len(ls) >= maxLanes {
		name = ""
	}
	if ls[name] == nil {
		ls[name] = new(lane)
	}
	return ls[name]
}

// incomplete gives up all fragmented messages, and counts those given up so far.
func (ls lanes) incomplete() (n int) {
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
