package station

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// The bounds on frames that wait for an awake window. Data and management do not take each other's room.
const (
	maxHeldData, maxHeldManagement = 64, 32     // for one peer, or in the outbox
	maxHeldDataTotal, maxHeldTotal = 1024, 1536 // for all together
)

// class is a kind of traffic.
type class uint8

const (
	data class = iota
	management
	// fleeting is a broadcast that a sleeper can do without.
	fleeting
	// nearby is management that is neither repeated nor worth holding for a sleeper.
	nearby
)

type heldFrame struct {
	frame []byte
	kind  class
	// hop is the next station of a sealed frame in the outbox, or nil for all.
	hop   *peer
	plain bool
}

// transmit sends a sealed frame to its next station, or with nil to all, once both
// ends are awake. It reports false if the frame had to be dropped.
func (n *network) transmit(hop *peer, frame []byte, kind class) bool {
	if n.sleep.held > 0 && n.s.due(n.sleep.release) {
		n.releaseHeld() // or this frame would overtake them
	}
	switch {
	case !n.maySend():
		return n.hold(&n.sleep.outbox, n.sleep.schedule, heldFrame{frame: frame, kind: kind, hop: hop})
	case hop == nil:
		n.s.emit(frame)
		if n.sleep.pssi != 0 && kind < fleeting {
			n.holdCopies(frame, kind)
		}
	case !n.listens(hop):
		return n.hold(&hop.held, hop.schedule, heldFrame{frame: frame, kind: kind})
	default:
		n.flush(hop)
		n.s.emit(frame)
	}
	return true
}

// holdCopies keeps a broadcast for each neighbour that sleeps through it.
func (n *network) holdCopies(frame []byte, kind class) {
	for _, p := range n.roster.peers {
		if p != n.self && !n.listens(p) && n.nextHop(p) == p && n.hold(&p.held, p.schedule, heldFrame{frame: frame, kind: kind}) {
			copy(p.held[len(p.held)-1].frame, p.mac[:])
		}
	}
}

// holdPlain keeps a frame in clear for the station's own window.
func (n *network) holdPlain(frame []byte) {
	n.hold(&n.sleep.outbox, n.sleep.schedule, heldFrame{frame: frame, kind: data, plain: true})
}

func (n *network) hold(queue *[]heldFrame, schedule mme.PSS, f heldFrame) bool {
	alike := 0
	for i := range *queue {
		if ((*queue)[i].kind == data) == (f.kind == data) {
			alike++
		}
	}
	each, total := maxHeldManagement, maxHeldTotal
	if f.kind == data {
		each, total = maxHeldData, maxHeldDataTotal
	}
	if alike >= each || n.sleep.held >= total {
		n.s.drop(dropHoldFull)
		return false
	}
	f.frame = slices.Clone(f.frame)
	*queue = append(*queue, f)
	n.sleep.held++
	n.awaitWindow(schedule)
	return true
}

func (n *network) awaitWindow(schedule mme.PSS) {
	n.sleep.release = earliest(n.sleep.release, n.clock.next(n.s.now, max(schedule.Periods(), 1)))
}

// releaseHeld sends what can be sent now, and sets the time for the rest.
func (n *network) releaseHeld() {
	n.sleep.release = time.Time{}
	if n.sleep.held == 0 {
		return
	}
	if !n.maySend() {
		n.awaitWindow(n.sleep.schedule)
		return
	}
	for _, p := range n.roster.peers {
		if len(p.held) > 0 && n.listens(p) {
			n.flush(p)
		} else if len(p.held) > 0 {
			n.awaitWindow(p.schedule)
		}
	}
	outbox := n.sleep.outbox
	n.sleep.outbox, n.sleep.held = nil, n.sleep.held-len(outbox)
	for _, f := range outbox {
		if f.plain {
			n.s.emit(f.frame)
		} else {
			n.transmit(f.hop, f.frame, f.kind)
		}
	}
}

func (n *network) flush(p *peer) {
	for _, f := range p.held {
		n.s.emit(f.frame)
	}
	n.sleep.held, p.held = n.sleep.held-len(p.held), nil
}

// dropHeld gives up what waits for a station that has left or restarted.
func (n *network) dropHeld(p *peer) {
	n.s.drops[dropHoldFull] += uint64(len(p.held))
	n.sleep.held, p.held, p.schedule = n.sleep.held-len(p.held), nil, mme.Awake
}
