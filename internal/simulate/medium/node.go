package medium

import (
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/station"
)

// ErrOff is the outcome of a command to a node that is, or goes, off.
var ErrOff = errors.New("the station is switched off")

// Node is a station on the medium, with the disk that outlasts it.
type Node struct {
	Name string
	// Config takes effect at the next Start or Reconfigure.
	Config station.Config
	// Disk holds the settings that the station has stored, and starts from.
	Disk station.Settings
	// Storing takes DiskDelay, and fails with DiskError if that is set.
	DiskDelay time.Duration
	DiskError error
	// OnHost and OnEvent, if set, get what the station gives its host and what it
	// reports. They may call any node. OnHost must not keep frame.
	OnHost  func(frame []byte)
	OnEvent func(station.Event)

	medium  *Medium
	index   uint64
	boots   uint64
	station *station.Station
	// spare are outputs to use again. A callback that steps the station takes another.
	spare []*station.Output
	// alarm is the earliest timer in the task queue, if armed.
	alarm time.Duration
	armed bool
	// spins counts the ticks at one instant, to catch a deadline that never moves.
	spins    int
	lastTick time.Duration
	commands []*Outcome
	issued   station.CommandID
}

// Outcome is the result of a command, once Done.
type Outcome struct {
	Done bool
	Err  error
	id   station.CommandID
}

// Add puts a node on the medium, switched off.
func (m *Medium) Add(name string, cfg station.Config, settings station.Settings) *Node {
	n := &Node{Name: name, Config: cfg, Disk: settings, DiskDelay: time.Millisecond, medium: m, index: uint64(len(m.nodes))}
	m.nodes, m.byMAC[cfg.MAC] = append(m.nodes, n), n
	return n
}

// Running reports whether the node is switched on.
func (n *Node) Running() bool { return n.station != nil }

// Station returns the running station, or nil. Stepping it directly bypasses the medium.
func (n *Node) Station() *station.Station { return n.station }

// Start switches the node on, as after a power cut if it was running.
func (n *Node) Start() {
	n.Kill()
	n.boots++
	n.station = station.New(n.Config, n.Disk, n.medium.Random(n.index, n.boots))
	n.step(n.station.Start)
}

// Kill switches the node off without warning.
func (n *Node) Kill() {
	n.station = nil
	for _, outcome := range n.commands {
		outcome.Done, outcome.Err = true, ErrOff
	}
	n.commands = nil
}

// Stop has the station leave properly, and switches the node off once it has.
func (n *Node) Stop() {
	if n.Running() {
		n.step(n.station.Stop)
	}
}

// Reconfigure applies Config to the running station.
func (n *Node) Reconfigure() {
	if n.Running() {
		n.step(func(now time.Time, out *station.Output) { n.station.Reconfigure(now, n.Config, out) })
	}
}

// FromHost gives the station a frame from its host.
func (n *Node) FromHost(frame []byte) {
	if n.Running() {
		n.step(func(now time.Time, out *station.Output) { n.station.FromHost(now, frame, out) })
	}
}

// Do starts a command.
func (n *Node) Do(command station.Command) *Outcome {
	if !n.Running() {
		return &Outcome{Done: true, Err: ErrOff}
	}
	n.issued++
	outcome := &Outcome{id: n.issued}
	n.commands = append(n.commands, outcome)
	n.step(func(now time.Time, out *station.Output) { n.station.Do(now, outcome.id, command, out) })
	return outcome
}

// Status returns the station's status, which holds only the address while it is off.
func (n *Node) Status() station.Status {
	if !n.Running() {
		return station.Status{MAC: n.Config.MAC}
	}
	return n.station.Status()
}

func (n *Node) fromPowerline(frame []byte) {
	if n.Running() {
		n.step(func(now time.Time, out *station.Output) { n.station.FromPowerline(now, frame, out) })
	}
}

func (n *Node) wake(at time.Duration) {
	const maxSpins = 1000
	if !n.armed || at != n.alarm {
		return
	}
	n.armed = false
	if n.spins++; n.lastTick != n.medium.elapsed {
		n.spins, n.lastTick = 0, n.medium.elapsed
	}
	if n.spins > maxSpins {
		panic(fmt.Sprintf("medium: the deadline of %s stays at %v", n.Name, n.lastTick))
	}
	switch {
	case !n.Running():
	case n.station.Deadline().After(n.medium.Now()):
		n.arm()
	default:
		n.step(n.station.Tick)
	}
}

// arm sets a timer unless an earlier one is set, which will set the next.
func (n *Node) arm() {
	deadline := n.station.Deadline()
	if deadline.IsZero() {
		return
	}
	if at := max(deadline.Sub(Epoch), n.medium.elapsed); !n.armed || at < n.alarm {
		n.alarm, n.armed = at, true
		n.medium.tasks.push(at, task{node: n})
	}
}

func (n *Node) step(input func(time.Time, *station.Output)) {
	if len(n.spare) == 0 {
		n.spare = append(n.spare, new(station.Output))
	}
	out, s := n.spare[len(n.spare)-1], n.station
	n.spare = n.spare[:len(n.spare)-1]
	input(n.medium.Now(), out)
	n.arm()
	for _, frame := range out.Powerline {
		n.medium.send(n, frame)
	}
	if out.Store != nil {
		n.store(s, *out.Store)
	}
	for _, result := range out.Results {
		n.settle(result)
	}
	for i := 0; i < len(out.Events) && n.OnEvent != nil; i++ {
		n.OnEvent(out.Events[i])
	}
	for i := 0; i < len(out.Host) && n.OnHost != nil; i++ {
		n.OnHost(out.Host[i])
	}
	out.Reset()
	n.spare = append(n.spare, out)
	if n.station == s && s.Stopped() {
		n.Kill()
	}
}

func (n *Node) store(s *station.Station, settings station.Settings) {
	n.medium.After(n.DiskDelay, func() {
		if n.station != s {
			return
		}
		if n.DiskError == nil {
			n.Disk = settings
		}
		n.step(func(now time.Time, out *station.Output) { s.Stored(now, n.DiskError, out) })
	})
}

func (n *Node) settle(result station.Result) {
	for i, outcome := range n.commands {
		if outcome.id == result.ID {
			outcome.Done, outcome.Err = true, result.Err
			n.commands = append(n.commands[:i], n.commands[i+1:]...)
			return
		}
	}
}
