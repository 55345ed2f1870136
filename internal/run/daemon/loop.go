package daemon

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gpstad/gpstad/internal/alarm"
	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/station"
)

const (
	// maxBatch bounds the frames that a reader steps before it writes, and so how
	// long it holds the lock.
	maxBatch = 128
	// maxCommands bounds the commands that wait for a result.
	maxCommands = 64
)

// A loop drives one machine. It has no goroutine of its own for frames: whoever
// has an input takes the lock, steps the machine, and writes the frames after
// letting go. Nothing under the lock waits for a port, the disk or a reader.
type loop struct {
	writers [sides]*orderedWriter
	journal *journal
	stores  chan station.Settings // the machine asks for one at a time
	stopped chan struct{}         // closed once the machine has stopped
	turns   atomic.Uint64         // of the timer

	mu       sync.Mutex
	machine  machine
	alarm    *alarm.Alarm
	armed    time.Time
	lastID   station.CommandID
	waiting  map[station.CommandID]chan<- error
	stopping bool
	closed   bool
}

func newLoop(m machine, j *journal) (*loop, error) {
	a, err := alarm.New()
	if err != nil {
		return nil, err
	}
	return &loop{
		writers: [sides]*orderedWriter{newOrderedWriter(), newOrderedWriter()},
		journal: j,
		stores:  make(chan station.Settings, 1),
		stopped: make(chan struct{}),
		machine: m,
		alarm:   a,
		waiting: make(map[station.CommandID]chan<- error),
	}, nil
}

// begin takes the lock. The time is read inside it, so it never goes back.
func (l *loop) begin() time.Time {
	l.mu.Lock()
	return time.Now()
}

// end releases the lock and carries out the output.
func (l *loop) end(now time.Time, out *output) {
	var tickets [sides]ticket
	if !l.closed {
		l.dispatch(now, out)
		for s := range sides {
			if len(out.frames(s)) > 0 {
				tickets[s] = l.writers[s].take()
			}
		}
	}
	l.mu.Unlock()
	for s, t := range tickets {
		if t != 0 {
			l.writers[s].write(t, out.frames(side(s)))
		}
	}
	out.reset()
}

// dispatch hands on all of an output but its frames.
func (l *loop) dispatch(now time.Time, out *output) {
	for _, event := range out.published {
		l.journal.add(event)
	}
	for _, event := range out.Events {
		l.journal.add(stationEvent(now, event))
	}
	for _, result := range out.Results {
		if done, ok := l.waiting[result.ID]; ok {
			delete(l.waiting, result.ID)
			done <- result.Err
		}
	}
	if out.Store != nil {
		l.stores <- *out.Store
	}
	if deadline := l.machine.deadline(); !deadline.Equal(l.armed) {
		l.armed = deadline
		l.alarm.Set(deadline)
	}
	if l.stopping && l.machine.stopped() {
		l.stopping = false
		close(l.stopped)
	}
}

// step runs one input that is neither a frame nor the timer.
func (l *loop) step(input func(now time.Time, out *output)) {
	var out output
	now := l.begin()
	input(now, &out)
	l.end(now, &out)
}

// read steps the machine with a port's frames until the port fails.
func (l *loop) read(from side, port link.Port) error {
	var (
		out   output
		now   time.Time
		batch int // frames stepped since the lock was taken
	)
	deliver := func(frame []byte) {
		if batch == 0 {
			now = l.begin()
		}
		l.machine.receive(now, from, frame, &out)
		if batch++; batch == maxBatch {
			batch = 0
			l.end(now, &out)
		}
	}
	for {
		err := port.Read(deliver)
		if batch > 0 {
			batch = 0
			l.end(now, &out)
		}
		if err != nil {
			return err
		}
	}
}

// runTimer ticks the machine at its deadlines until the loop is closed.
func (l *loop) runTimer() {
	var out output
	for l.alarm.Wait() {
		now := l.begin()
		l.armed = time.Time{}
		l.machine.tick(now, &out)
		l.end(now, &out)
		l.turns.Add(1)
	}
}

// runStores saves what the machine asks for until the loop is closed.
func (l *loop) runStores(save func(station.Settings) error) {
	for settings := range l.stores {
		err := save(settings)
		l.step(func(now time.Time, out *output) { l.machine.stored(now, err, out) })
	}
}

// forceTurn makes a healthy loop turn. It blocks if the lock or a port is stuck.
func (l *loop) forceTurn() {
	var tickets [sides]ticket
	now := l.begin()
	for s := range sides {
		tickets[s] = l.writers[s].take()
	}
	if !l.closed {
		l.armed = now
		l.alarm.Set(now)
	}
	l.mu.Unlock()
	for s, t := range tickets {
		l.writers[s].write(t, nil)
	}
}

// turn is forceTurn, and reports whether the loop then turned in good time.
func (l *loop) turn() bool {
	const limit, pause = time.Second, time.Millisecond
	before := l.turns.Load()
	l.forceTurn()
	for waited := time.Duration(0); l.turns.Load() == before && waited < limit; waited += pause {
		time.Sleep(pause)
	}
	return l.turns.Load() != before
}

// do runs a command and waits for its result. If ctx ends first, pairing is
// cancelled, so that no key is offered with nobody watching; anything else goes on.
func (l *loop) do(ctx context.Context, command station.Command) error {
	done := make(chan error, 1)
	var id station.CommandID
	l.step(func(now time.Time, out *output) {
		switch {
		case l.closed:
			done <- errStopping
		case len(l.waiting) >= maxCommands:
			done <- control.Unavailable("too many commands are under way (try again)")
		default:
			id = l.nextID()
			l.waiting[id] = done
			l.machine.do(now, id, command, out)
		}
	})
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	if _, pairing := command.(station.Pair); pairing {
		l.step(func(now time.Time, out *output) {
			if _, underWay := l.waiting[id]; underWay {
				l.machine.do(now, l.nextID(), station.CancelPairing{}, out)
			}
		})
	}
	return ctx.Err()
}

// match runs a SLAC command.
func (l *loop) match(_ context.Context, command control.SLACCommand) (err error) {
	l.step(func(now time.Time, out *output) {
		if err = errStopping; !l.closed && !l.stopping {
			err = l.machine.match(now, command, out)
		}
	})
	return err
}

const errStopping = control.Unavailable("the daemon is stopping")

func (l *loop) nextID() station.CommandID {
	l.lastID++
	return l.lastID
}

func (l *loop) describe(status *control.Status) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.machine.describe(status)
}

// stop has the machine leave its network, and reports whether it did in time.
func (l *loop) stop(limit time.Duration) bool {
	l.step(func(now time.Time, out *output) {
		l.stopping = true
		l.machine.stop(now, out)
	})
	select {
	case <-l.stopped:
		return true
	case <-time.After(limit):
		return false
	}
}

// close ends runTimer and runStores. Later steps have no effect outside the machine.
func (l *loop) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	l.closed = true
	_ = l.alarm.Close()
	close(l.stores)
	for id, done := range l.waiting {
		delete(l.waiting, id)
		done <- errStopping
	}
}
