// Package agenttest runs agents in virtual time, each in front of a mock modem,
// on one powerline. It is for tests only.
package agenttest

import (
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Latency is the time that any frame takes.
const Latency = time.Millisecond

// Epoch is the time at which a bench starts.
var Epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// Bench is a powerline with hosts on it.
type Bench struct {
	// Now is the time since Began, which is Epoch unless changed before the first run.
	Began time.Time
	Now   time.Duration
	Nodes []*Node
	// Attenuation gives the dB between two nodes. By default it is 5.
	Attenuation func(from, to *Node) uint8
	// Lose, if set, decides for each receiver whether a frame on the powerline is lost.
	Lose func(from, to *Node, frame []byte) bool
	// Quiet stops the recording of frames and events.
	Quiet bool
	Rand  *rand.Rand
	// Source is the randomness of the agents that are added.
	Source io.Reader

	tb testing.TB
	// inFlight is in order of time, since all take the same. Those before arrived have been handed over.
	inFlight []delivery
	arrived  int
	actions  []action // in order of time
}

type delivery struct {
	at    time.Duration
	to    *Node
	frame []byte
}

type action struct {
	at time.Duration
	do func()
}

// New returns an empty bench whose randomness all comes from seed.
func New(tb testing.TB, seed int) *Bench {
	source := rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)})
	return &Bench{Began: Epoch, tb: tb, Source: source, Rand: rand.New(source), Attenuation: func(_, _ *Node) uint8 { return 5 }}
}

// Script adds a host that has no agent, behind a Qualcomm modem. The test speaks for it.
func (b *Bench) Script(name string) *Node {
	i := byte(len(b.Nodes) + 1)
	n := &Node{Name: name, Host: mme.MAC{2, 0, 0, 0, 0, i}, bench: b}
	n.Modem = &Modem{MAC: modemAddress(int(i)), Vendor: agent.Qualcomm, Timing: Timing{JoinTime: 100 * time.Millisecond}, node: n}
	b.Nodes = append(b.Nodes, n)
	return n
}

// Add adds an agent, which starts when the bench next runs.
func (b *Bench) Add(name string, cfg agent.Config) *Node {
	n := b.Script(name)
	if cfg.Host.IsZero() {
		cfg.Host = n.Host
	}
	n.Host, n.Role = cfg.Host, ""
	if cfg.SLAC != nil {
		n.Role = cfg.SLAC.Role
	}
	n.Config = cfg
	n.newAgent()
	b.After(0, func() { n.Step(n.Agent.Start) })
	return n
}

// named adds an agent that is told its modem's address, and so waits for no other.
func (b *Bench) named(name string, cfg slac.Config) *Node {
	return b.Add(name, agent.Config{Modem: modemAddress(len(b.Nodes) + 1), SLAC: &cfg})
}

func modemAddress(node int) mme.MAC { return mme.MAC{2, 0, 0, 0, 1, byte(node)} }

// Charger adds an agent in the EVSE role.
func (b *Bench) Charger(name string, cfg slac.Config) *Node {
	cfg.Role = slac.EVSE
	return b.named(name, cfg)
}

// Vehicle adds an agent in the PEV role.
func (b *Bench) Vehicle(name string, cfg slac.Config) *Node {
	cfg.Role = slac.PEV
	return b.named(name, cfg)
}

// After has the bench do something later.
func (b *Bench) After(d time.Duration, do func()) {
	at := b.Now + d
	i := len(b.actions)
	for i > 0 && b.actions[i-1].at > at {
		i--
	}
	b.actions = slices.Insert(b.actions, i, action{at, do})
}

// Run lets time pass.
func (b *Bench) Run(d time.Duration) { b.Until(d, func() bool { return false }) }

// Await runs until done, and fails the test if that takes longer than limit.
func (b *Bench) Await(what string, limit time.Duration, done func() bool) {
	b.tb.Helper()
	if !b.Until(limit, done) {
		b.tb.Fatalf("not within %v: %s\n%s", limit, what, b.Transcript())
	}
}

// AwaitMatch runs until all the nodes are matched.
func (b *Bench) AwaitMatch(limit time.Duration, nodes ...*Node) {
	b.tb.Helper()
	b.Await("matched", limit, func() bool {
		return !slices.ContainsFunc(nodes, func(n *Node) bool { return n.State != slac.Matched })
	})
}

// Until runs until done or for limit, and reports whether it was done.
func (b *Bench) Until(limit time.Duration, done func() bool) bool {
	end := b.Now + limit
	for !done() {
		if !b.step(end) {
			b.Now = end
			return false
		}
	}
	return true
}

func (b *Bench) step(end time.Duration) bool {
	if b.arrived < len(b.inFlight) && b.inFlight[b.arrived].at <= b.Now {
		d := b.inFlight[b.arrived]
		b.arrived++
		d.to.Receive(d.frame)
		return true
	}
	b.inFlight, b.arrived = slices.Delete(b.inFlight, 0, b.arrived), 0
	if len(b.actions) > 0 && b.actions[0].at <= b.Now {
		a := b.actions[0]
		b.actions = b.actions[1:]
		a.do()
		return true
	}
	next := end + 1
	for _, n := range b.Nodes {
		if n.Modem.Vendor == agent.Lumissil {
			n.Modem.announceLink()
		}
		if n.started && n.due <= b.Now {
			if n.Step(n.Agent.Tick); n.due <= b.Now {
				b.tb.Fatalf("%s: after Tick at %v the deadline is %v", n.Name, b.Now, n.due)
			}
			return true
		}
		if n.started {
			next = min(next, n.due)
		}
	}
	if len(b.inFlight) > 0 {
		next = min(next, b.inFlight[0].at)
	}
	if len(b.actions) > 0 {
		next = min(next, b.actions[0].at)
	}
	if next > end {
		return false
	}
	b.Now = next
	return true
}

func (b *Bench) deliver(to *Node, frame []byte) {
	b.inFlight = append(b.inFlight, delivery{b.Now + Latency, to, frame})
}

// LoseFirst loses the first count frames of a type that one node sends.
func (b *Bench) LoseFirst(count int, sender *Node, t mme.Type) {
	others := b.Lose
	b.Lose = func(from, to *Node, frame []byte) bool {
		if from == sender && TypeOf(frame) == t && count > 0 {
			count--
			return true
		}
		return others != nil && others(from, to, frame)
	}
}
