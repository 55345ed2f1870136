// Package player plays the vehicle or the charger of a recorded run of SLAC against a live other end.
//
// [Load] makes a [Script] of a recording. A [Player] does no I/O and is not safe for
// concurrent use. Its caller gives it the time and one input, carries out the
// [Output], and calls Tick when the Deadline has come. Times count from any start.
package player

import (
	"bytes"
	"io"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

// maxPending bounds the takes that wait to be sent, whatever the other end floods the player with.
const maxPending = 256

// Output is what a player wants done.
type Output struct {
	// Network, if not nil, is to be set in the modem before the frames are sent.
	Network *Network
	Frames  [][]byte
}

// Network is an AVLN and its key.
type Network struct {
	NMK security.NMK
	NID mme.NID
}

// Status is a snapshot of a player. The state is Matched once the key is handed over, with or without a link.
type Status struct {
	State slac.State
	// Peer is the other end of the match.
	Peer mme.MAC
	// Reason is why the state is Failed. Only a vehicle gives up.
	Reason string
}

// Player is the host of a modem that does as a script says.
type Player struct {
	script *Script
	host   mme.MAC
	random io.Reader

	status  Status
	network Network
	pending []*cued
	vehicle vehicle
	// visits are a charger's runs, one for each vehicle.
	visits []*visit
}

// An exchange is the player's part in one live run.
type exchange struct {
	names
	// taken counts the cues of each turn.
	taken [confirmation + 1]int
}

// cued is what is left to send of a take.
type cued struct {
	*exchange
	turn  turn
	lines take
	// from is when the cue came, or the line before was due.
	from time.Duration
}

func (c *cued) due() time.Duration { return c.from + c.lines[0].after }

// New returns an unplugged player that sends from the address host. Random must never fail.
func New(script *Script, host mme.MAC, random io.Reader) *Player {
	return &Player{script: script, host: host, random: random, status: Status{State: slac.Idle}}
}

// Status returns a snapshot.
func (p *Player) Status() Status { return p.status }

// PlugIn has a vehicle begin its run, and a charger set a fresh key and answer. It does nothing if they already have.
func (p *Player) PlugIn(now time.Duration) (out Output) {
	if p.status.State != slac.Idle && p.status.State != slac.Failed {
		return out
	}
	if p.status = (Status{State: slac.Waiting}); p.script.Role == slac.EVSE {
		out.Network = p.newNetwork()
	} else {
		p.beginRun(now)
	}
	return p.flush(now, out)
}

// Unplug ends whatever is under way, and leaves the network.
func (p *Player) Unplug() Output {
	p.status, p.pending, p.visits = Status{State: slac.Idle}, nil, nil
	return Output{Network: p.newNetwork()}
}

// Receive takes any frame from the modem, and does not retain it.
func (p *Player) Receive(now time.Duration, frame []byte) Output {
	var out Output
	h, body, err := mme.ParseHeader(frame)
	if err == nil && (h.Dst == p.host || h.Dst.IsGroup()) && p.status.State != slac.Idle && p.status.State != slac.Failed {
		if msg, err := mme.Decode(h, body); err == nil && p.script.Role == slac.PEV {
			out.Network = p.asVehicle(now, h, runIn(h.Type, body), msg)
		} else if err == nil {
			p.asCharger(now, h, runIn(h.Type, body), msg)
		}
	}
	return p.flush(now, out)
}

// Tick does what is due. Calling it early is harmless.
func (p *Player) Tick(now time.Duration) Output { return p.flush(now, Output{}) }

// Deadline returns when Tick is next due, if it is.
func (p *Player) Deadline() (at time.Duration, ok bool) {
	if c := p.next(); c != nil {
		return c.due(), true
	}
	return p.vehicle.givesUp, p.isTrying()
}

func (p *Player) next() (first *cued) {
	for _, c := range p.pending {
		if first == nil || c.due() < first.due() {
			first = c
		}
	}
	return first
}

// cue schedules the next take of a turn, if the script has that turn.
func (p *Player) cue(e *exchange, t turn, at time.Duration) {
	if takes := p.script.turns[t]; takes != nil && len(p.pending) < maxPending {
		p.pending = append(p.pending, &cued{e, t, takes[min(e.taken[t], len(takes)-1)], at})
	}
	e.taken[t]++
}

// answered ends the repeats of a turn.
func (p *Player) answered(e *exchange, t turn) {
	for _, c := range p.pending {
		if c.exchange == e && c.turn == t {
			c.lines = slices.DeleteFunc(slices.Clone(c.lines), func(l line) bool { return l.repeat })
		}
	}
	p.drop(func(c *cued) bool { return len(c.lines) == 0 })
}

func (p *Player) drop(unwanted func(*cued) bool) { p.pending = slices.DeleteFunc(p.pending, unwanted) }

// flush adds the frames that are due.
func (p *Player) flush(now time.Duration, out Output) Output {
	for c := p.next(); c != nil && c.due() <= now; c = p.next() {
		l := c.lines[0]
		out.Frames = append(out.Frames, p.frame(c.exchange, l))
		if c.from, c.lines = c.due(), c.lines[1:]; len(c.lines) == 0 {
			p.drop(func(other *cued) bool { return other == c })
		}
		if p.script.Role == slac.PEV {
			p.vehicleSent(now, c.turn)
		} else if c.turn == confirmation {
			p.status = Status{State: slac.Matched, Peer: c.vehicle}
		}
	}
	if p.isTrying() && len(p.pending) == 0 && now >= p.vehicle.givesUp {
		p.status = Status{State: slac.Failed, Reason: p.whyGivenUp()}
	}
	return out
}

// frame returns a line as it is sent in a live run.
func (p *Player) frame(e *exchange, l line) []byte {
	h, body := l.Header, rewrite(l.Type, l.body, p.script.names, e.names)
	if h.Type == mme.TypeSLACMatchCnf {
		put(body, nidOffset, p.network.NID[:])
		put(body, nmkOffset, p.network.NMK.Key[:])
	}
	switch t := turnOf(h.Type); {
	case h.Dst.IsGroup():
	case t == request || t == sounding && h.Dst.IsZero():
		h.Dst = mme.Broadcast
	case p.script.Role == slac.PEV:
		h.Dst = e.charger
	default:
		h.Dst = e.vehicle
	}
	h.Src = p.host
	frame := append(h.Append(nil), body...)
	// A log may show a frame before the interface padded it.
	return append(frame, bytes.Repeat([]byte{0}, max(mme.MinFrame-len(frame), 0))...)
}

// newNetwork makes a key, and a NID that derives from it if the recorded one did.
func (p *Player) newNetwork() *Network {
	n := Network{NMK: security.NMK{Key: security.RandomKey(p.random)}}
	if n.NID = n.NMK.NID(security.SimpleConnect); p.script.freeNID {
		other := security.RandomKey(p.random)
		n.NID = mme.NID(append(other[:len(n.NID)-1], p.script.nidTop))
	}
	p.network = n
	return &n
}
