package agenttest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Node is a host and its modem.
type Node struct {
	Name  string
	Host  mme.MAC
	Modem *Modem
	Agent *agent.Agent // nil in a script
	// Config is that of the agent, and Record what it last gave to keep.
	Config agent.Config
	Record agent.Record
	// Role makes the modem of a charger measure sounds.
	Role slac.Role
	// State is the SLAC state that the agent last announced.
	State  slac.State
	Events []Event
	// Sent and Received are the host's frames.
	Sent, Received []Frame
	// OnSend sees each frame that the host sends, OnReceive each that it gets,
	// OnTransmit each that its modem puts on the powerline, and OnEvent each event.
	OnSend, OnReceive, OnTransmit func(frame []byte)
	OnEvent                       func(agent.Event)

	bench   *Bench
	started bool
	due     time.Duration
	out     agent.Output
}

// Event is an agent's event and its time.
type Event struct {
	At time.Duration
	agent.Event
}

// Frame is a frame and its time.
type Frame struct {
	At     time.Duration
	Octets []byte
}

// TypeOf returns the MMTYPE of a frame.
func TypeOf(frame []byte) mme.Type {
	h, _, _ := mme.ParseHeader(frame)
	return h.Type
}

// Step gives the agent one input and carries out its output.
func (n *Node) Step(input func(time.Time, *agent.Output)) {
	b := n.bench
	input(b.Began.Add(b.Now), &n.out)
	n.started, n.due = true, n.Agent.Deadline().Sub(b.Began)
	for _, frame := range n.out.Frames {
		n.SendOctets(frame)
	}
	for _, e := range n.out.Events {
		if !b.Quiet {
			n.Events = append(n.Events, Event{b.Now, e})
		}
		if e.SLAC != nil && e.SLAC.Kind == slac.EventState {
			n.State = e.SLAC.State
		}
		if n.OnEvent != nil {
			later := e // so that only this copy goes to the heap
			b.After(0, func() { n.OnEvent(later) })
		}
	}
	if n.out.Record != nil {
		n.Record = *n.out.Record
	}
	n.out.Reset()
}

func (n *Node) newAgent() {
	var err error
	if n.Agent, err = agent.New(n.Config, n.bench.Source); err != nil {
		n.bench.tb.Fatal(err)
	}
}

// Kill ends the agent without warning. The modem runs on.
func (n *Node) Kill() { n.started, n.State = false, "" }

// Revive starts a new agent, with the Record if there is one.
func (n *Node) Revive() {
	if n.newAgent(); n.Record.Session == nil {
		n.Step(n.Agent.Start)
	} else {
		n.Step(func(now time.Time, out *agent.Output) { n.Agent.TakeOver(now, n.Record, out) })
	}
}

// Alive reports whether the node has a running agent.
func (n *Node) Alive() bool { return n.started }

// Try gives the agent a command.
func (n *Node) Try(command func(time.Time, *agent.Output) error) (err error) {
	n.Step(func(now time.Time, out *agent.Output) { err = command(now, out) })
	return err
}

// Do gives the agent a command that must succeed.
func (n *Node) Do(command func(time.Time, *agent.Output) error) {
	n.bench.tb.Helper()
	if err := n.Try(command); err != nil {
		n.bench.tb.Fatalf("%s: %v", n.Name, err)
	}
}

// PlugIn plugs the cable in at this end.
func (n *Node) PlugIn() { n.Do(n.Agent.PlugIn) }

// Unplug pulls it out.
func (n *Node) Unplug() { n.Do(n.Agent.Unplug) }

// Receive hands the host a frame at once.
func (n *Node) Receive(frame []byte) {
	if !n.bench.Quiet {
		n.Received = append(n.Received, Frame{n.bench.Now, frame})
	}
	if n.started {
		n.Step(func(now time.Time, out *agent.Output) { n.Agent.Receive(now, frame, out) })
	}
	if n.OnReceive != nil {
		n.OnReceive(frame)
	}
}

// Send sends a message in the host's name.
func (n *Node) Send(to mme.MAC, msg mme.Message) {
	frame, err := mme.Encode(mme.Header{Dst: to, Src: n.Host, Version: mme.Version1}, msg)
	if err != nil {
		n.bench.tb.Fatal(err)
	}
	n.SendOctets(frame)
}

// SendOctets hands the modem a frame.
func (n *Node) SendOctets(frame []byte) {
	if !n.bench.Quiet {
		n.Sent = append(n.Sent, Frame{n.bench.Now, frame})
	}
	if n.OnSend != nil {
		n.OnSend(frame)
	}
	n.Modem.fromHost(frame)
}

// SentOf returns the frames of one type that the host has sent.
func (n *Node) SentOf(t mme.Type) (frames []Frame) {
	for _, f := range n.Sent {
		if TypeOf(f.Octets) == t {
			frames = append(frames, f)
		}
	}
	return frames
}

// EventsOf returns the agent's events of one kind.
func (n *Node) EventsOf(kind agent.EventKind) (events []Event) {
	for _, e := range n.Events {
		if e.Kind == kind {
			events = append(events, e)
		}
	}
	return events
}

// SLAC returns the SLAC machine's events of one kind.
func (n *Node) SLAC(kind slac.EventKind) (events []slac.Event) {
	for _, e := range n.EventsOf(agent.EventKind(kind)) {
		events = append(events, *e.SLAC)
	}
	return events
}

// Causes returns why each failed run failed.
func (n *Node) Causes() (causes []slac.Cause) {
	for _, e := range n.SLAC(slac.EventFailed) {
		causes = append(causes, e.Cause)
	}
	return causes
}

// Transcript lists every event, SLAC message and key request in order of time.
func (b *Bench) Transcript() string {
	type line struct {
		at   time.Duration
		text string
	}
	var lines []line
	names := []string{mme.Broadcast.String(), "all"}
	for _, n := range b.Nodes {
		names = append(names, n.Host.String(), n.Name, n.Modem.MAC.String(), n.Name+".modem")
		for _, f := range n.Sent {
			if h, _, _ := mme.ParseHeader(f.Octets); slac.Handles(h.Type) || h.Type == mme.TypeSetKeyReq {
				lines = append(lines, line{f.At, fmt.Sprintf("%s > %v %v", n.Name, h.Dst, h.Type)})
			}
		}
		for _, e := range n.Events {
			lines = append(lines, line{e.At, fmt.Sprintf("%s: %v", n.Name, e.Event)})
		}
	}
	slices.SortStableFunc(lines, func(a, b line) int { return cmp.Compare(a.at, b.at) })
	var text strings.Builder
	for _, l := range lines {
		fmt.Fprintf(&text, "%6d %s\n", l.at.Milliseconds(), l.text)
	}
	return strings.NewReplacer(names...).Replace(text.String())
}
