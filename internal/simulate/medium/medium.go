// Package medium runs stations on an in-memory powerline in virtual time. It is
// the engine under the simulator and the protocol tests: the same seed and the
// same calls give the same run.
package medium

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// Epoch is when every run begins.
var Epoch = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)

// Channel is what happens to frames on their way from one node to another.
type Channel struct {
	// Cut puts the nodes out of earshot.
	Cut bool
	// Loss and Duplicate are probabilities.
	Loss, Duplicate float64
	// A frame takes Delay, and at random up to Jitter more, which reorders frames.
	Delay, Jitter time.Duration
}

// Medium is a segment with its nodes and its clock.
type Medium struct {
	// Default is the channel between nodes that have none of their own.
	Default Channel
	// OnFrame, if set, sees every frame that is sent, and loses it for all by
	// returning false. From is nil for an injected frame. It must not keep frame.
	OnFrame func(from *Node, frame []byte) bool
	// Airtime, if set, is asked once for each frame how much later than its channel's delay it arrives.
	Airtime func(frame []byte) time.Duration

	elapsed  time.Duration
	seed     uint64
	random   *rand.Rand
	tasks    taskQueue
	nodes    []*Node
	byMAC    map[mme.MAC]*Node
	channels map[[2]*Node]Channel
}

// New returns an empty medium on which frames take 100 µs.
func New(seed uint64) *Medium {
	return &Medium{
		Default: Channel{Delay: 100 * time.Microsecond},
		seed:    seed, random: rand.New(rand.NewPCG(seed, 0)),
		byMAC: map[mme.MAC]*Node{}, channels: map[[2]*Node]Channel{},
	}
}

// Now returns the virtual time.
func (m *Medium) Now() time.Time { return Epoch.Add(m.elapsed) }

// Elapsed returns the virtual time since Epoch.
func (m *Medium) Elapsed() time.Duration { return m.elapsed }

// Nodes returns the nodes in the order in which they were added.
func (m *Medium) Nodes() []*Node { return m.nodes }

// SetChannel sets the channel between two nodes, both ways.
func (m *Medium) SetChannel(a, b *Node, c Channel) {
	m.channels[[2]*Node{a, b}], m.channels[[2]*Node{b, a}] = c, c
}

// ResetChannels puts every pair back on Default.
func (m *Medium) ResetChannels() { clear(m.channels) }

// Channel returns the channel from one node to another.
func (m *Medium) Channel(from, to *Node) Channel {
	if len(m.channels) > 0 {
		if c, found := m.channels[[2]*Node{from, to}]; found {
			return c
		}
	}
	return m.Default
}

// Random returns a stream of octets that depends only on the seed and its arguments.
func (m *Medium) Random(owner, stream uint64) *rand.ChaCha8 {
	var key [32]byte
	for i, word := range []uint64{m.seed, owner, stream} {
		binary.LittleEndian.PutUint64(key[8*i:], word)
	}
	return rand.NewChaCha8(key)
}

// After calls f once so much virtual time has passed.
func (m *Medium) After(d time.Duration, f func()) { m.tasks.push(m.elapsed+d, task{call: f}) }

// Inject puts a frame on the segment from no node, as anyone with access to it can.
func (m *Medium) Inject(frame []byte) { m.send(nil, frame) }

// Next returns when the next thing is due, as Elapsed counts, or false if nothing is.
func (m *Medium) Next() (at time.Duration, ok bool) {
	if len(m.tasks.entries) == 0 {
		return 0, false
	}
	return m.tasks.entries[0].at, true
}

// Run lets virtual time pass.
func (m *Medium) Run(d time.Duration) {
	end := m.elapsed + d
	for m.step(end) {
	}
	m.elapsed = end
}

// RunUntil lets at most limit pass, and reports whether done came true. It asks
// once for each instant at which something has happened.
func (m *Medium) RunUntil(limit time.Duration, done func() bool) bool {
	end := m.elapsed + limit
	for !done() {
		if !m.step(end) {
			m.elapsed = end
			return done()
		}
		for m.step(m.elapsed) {
		}
	}
	return true
}

// step does the next thing that is due by end, and reports whether there was one.
func (m *Medium) step(end time.Duration) bool {
	at, t, ok := m.tasks.pop(end)
	if !ok {
		return false
	}
	m.elapsed = max(m.elapsed, at)
	switch {
	case t.call != nil:
		t.call()
	case t.frame != nil:
		t.node.fromPowerline(t.frame)
	default:
		t.node.wake(at)
	}
	return true
}

// send delivers like a switch: a frame for a station's own address goes to it alone.
func (m *Medium) send(from *Node, frame []byte) {
	if m.OnFrame != nil && !m.OnFrame(from, frame) {
		return
	}
	frame, sent := append([]byte{}, frame...), m.elapsed
	if m.Airtime != nil {
		sent += m.Airtime(frame)
	}
	if len(frame) >= len(mme.MAC{}) {
		if to := m.byMAC[mme.MAC(frame)]; to != nil {
			m.carry(from, to, frame, sent)
			return
		}
	}
	for _, to := range m.nodes {
		m.carry(from, to, frame, sent)
	}
}

func (m *Medium) carry(from, to *Node, frame []byte, sent time.Duration) {
	if to == from || !to.Running() {
		return
	}
	c, copies := m.Channel(from, to), 1
	switch {
	case c.Cut && from != nil || c.Loss > 0 && m.random.Float64() < c.Loss:
		return
	case c.Duplicate > 0 && m.random.Float64() < c.Duplicate:
		copies++
	}
	for range copies {
		delay := c.Delay
		if c.Jitter > 0 {
			delay += time.Duration(m.random.Int64N(int64(c.Jitter)))
		}
		m.tasks.push(sent+delay, task{node: to, frame: frame})
	}
}

// Running returns the nodes that are switched on.
func (m *Medium) Running() []*Node {
	return slices.DeleteFunc(slices.Clone(m.nodes), func(n *Node) bool { return !n.Running() })
}
