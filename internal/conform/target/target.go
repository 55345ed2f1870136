// Package target puts a charger or a vehicle at the far end of a cable, for a
// caller that plays the near end frame by frame. It knows nothing of what is played.
//
// The caller is the host of a modem of its own, the tester's. Start returns once the
// target is ready and not yet plugged in; a command without a hook takes its start
// as plug-in. All times count from the start, on the target's clock, which for
// gpstad's own role is virtual and moves only while the caller waits.
//
// A Target is not safe for concurrent use, but any number may run side by side.
package target

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/sim"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// ErrTimeout is Receive's answer when no frame came.
var ErrTimeout = errors.New("no frame came in time")

// maxQueued bounds the frames that wait for Receive. Further ones are lost.
const maxQueued = 4096

// Target is one charger or vehicle, freshly started.
type Target struct {
	ctx   context.Context
	spec  Spec
	world world
	host  mme.MAC
	// output is what the target prints.
	output output

	// mu guards what follows, which a lab's goroutines change. It is never held while the world is called.
	mu        sync.Mutex
	queue     []Frame
	recording Recording
	modem     modem
	profile   []uint8
	// ready is true once the target has set its key or begun to match.
	ready bool
	// firstKey is when it set its key, if that made it ready.
	firstKey time.Duration
}

// world is the clock and the cable, virtual or real.
type world interface {
	now() time.Duration
	// pass lets time pass until something happens, or at most until the time given.
	pass(until time.Duration) error
	send(frame []byte) error
	setPilot(change pilot.Signal) error
	lag(from, to time.Duration) time.Duration
	exit() *ExitError
	close() error
}

// Start starts a target, which the caller must Close. A command that ends at once is no
// error here: Exit tells of it, and Output says why. When ctx ends, every wait does.
func Start(ctx context.Context, spec Spec) (*Target, error) {
	s, err := spec.scenario()
	if err != nil {
		return nil, err
	}
	t := &Target{ctx: ctx, spec: spec, host: s.Stations[testerStation].Host}
	options := sim.Options{Timeline: &t.output, ToHost: t.toHost, Filter: t.filter, OnPilot: t.onPilot}
	if spec.Kind() == Own {
		err = t.startVirtual(s, options)
	} else {
		err = t.startReal(s, options)
	}
	if err != nil {
		if t.world != nil {
			err = errors.Join(err, t.Close())
		}
		return nil, &StartError{err, t.Output()}
	}
	return t, nil
}

// StartError is a failure to set a target up.
type StartError struct {
	Err error
	// Output is what the target and its hook had printed.
	Output string
}

func (e *StartError) Error() string { return e.Err.Error() }

func (e *StartError) Unwrap() error { return e.Err }

// awaitReady waits until the target has set its key or sent a SLAC frame, or has had its time.
func (t *Target) awaitReady() error {
	err := t.wait(t.Now()+cmp.Or(t.spec.Ready, DefaultReady), func() bool { return t.ready })
	if errors.Is(err, ErrTimeout) {
		err = nil
	}
	if err == nil && (t.spec.Role == slac.EVSE || t.spec.HasPilot()) { // a vehicle that takes its start as plug-in does not wait
		err = t.Sleep(t.Now() + t.spec.Settle)
	}
	if _, ended := errors.AsType[*ExitError](err); ended {
		return nil
	}
	return err
}

// LateKey returns when a command set its key, if it began with that but only after Spec.Ready. Otherwise it is zero.
func (t *Target) LateKey() (at time.Duration) {
	if t.locked(func() { at = t.firstKey }); at <= cmp.Or(t.spec.Ready, DefaultReady) {
		return 0
	}
	return at
}

// Now returns the time since the start.
func (t *Target) Now() time.Duration { return t.world.now() }

// Host returns the tester's address. Frames from further addresses cross the cable too.
func (t *Target) Host() mme.MAC { return t.host }

// Send gives the tester's modem a frame.
func (t *Target) Send(frame []byte) error {
	if t.spec.Kind() == Interface {
		t.locked(func() { t.record(ToTarget, frame) })
	}
	return t.world.send(frame)
}

// Receive returns the next HomePlug frame that the tester's modem has given it by the
// time until, or ErrTimeout. Those include that modem's own attenuation profiles.
// Once a command has failed and its frames have been read, the error is an *ExitError.
func (t *Target) Receive(until time.Duration) (f Frame, err error) {
	err = t.wait(until, func() bool {
		if len(t.queue) == 0 || t.queue[0].At > until {
			return false
		}
		f, t.queue = t.queue[0], t.queue[1:]
		return true
	})
	return f, err
}

// Sleep lets time pass until the time given. Frames that come meanwhile wait for Receive.
func (t *Target) Sleep(until time.Duration) error {
	if err := t.wait(until, func() bool { return false }); !errors.Is(err, ErrTimeout) {
		return err
	}
	return nil
}

// wait calls done, under the lock, until it is true.
func (t *Target) wait(until time.Duration, done func() bool) error {
	for {
		now, over := t.Now(), false
		if t.locked(func() { over = done() }); over {
			return nil
		}
		if err := t.ctx.Err(); err != nil {
			return err
		}
		if exit := t.Exit(); exit != nil && exit.Failed {
			return exit
		}
		if now >= until {
			return ErrTimeout
		}
		wake, err := t.pollLink(now, until)
		if err == nil {
			err = t.world.pass(wake)
		}
		if err != nil {
			return err
		}
	}
}

// PlugIn sets the pilot to state B, and for a vehicle to 5% duty.
func (t *Target) PlugIn() error {
	if t.spec.Role == slac.EVSE {
		return t.SetPilot(pilot.Signal{State: pilot.B})
	}
	return t.SetPilot(pilot.Signal{Duty: pilot.Digital})
}

// SetPilot changes the pilot, and returns once the hook, if there is one, has run.
func (t *Target) SetPilot(change pilot.Signal) error { return t.world.setPilot(t.spec.seen(change)) }

// SetAttenuation sets the dB that the target's modem reports for the tester's sounds from now on:
// one value for all groups of carriers, one for each, or none for a modem that measures nothing.
// Behind an interface the attenuation is the cable's, and the error is errors.ErrUnsupported.
func (t *Target) SetAttenuation(groups ...uint8) error {
	const carrierGroups = 58
	if t.spec.Kind() == Interface {
		return errors.ErrUnsupported
	}
	if len(groups) == 1 {
		groups = slices.Repeat(groups, carrierGroups)
	}
	t.locked(func() { t.profile = append([]uint8{}, groups...) })
	return nil
}

// Lag returns the longest that a busy machine kept the tester waiting between two
// times, plus the longest that it kept a command waiting. In virtual time it is zero.
func (t *Target) Lag(from, to time.Duration) time.Duration { return t.world.lag(from, to) }

// Exit returns how a command has ended by itself, or nil.
func (t *Target) Exit() *ExitError { return t.world.exit() }

// Output returns the end of what a command and the hook have printed, or the log of
// gpstad's own role. It is complete after Close, and may hold any octets.
func (t *Target) Output() string { return t.output.String() }

// Close ends the target and removes all that was made for it. Recording, Output and Exit still work.
func (t *Target) Close() error { return t.world.close() }

func (t *Target) locked(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f()
}

// filter sees what passes between the target and its modem.
func (t *Target) filter(station int, fromHost bool, frame []byte, pass func([]byte)) {
	if station != targetStation {
		pass(frame)
		return
	}
	h, body, err := mme.ParseHeader(frame)
	note := func(direction Direction, frame []byte) {
		if !errors.Is(err, mme.ErrNotHomePlug) {
			t.locked(func() { t.record(direction, frame) })
		}
	}
	if !fromHost {
		frame = t.withProfile(h, body, frame)
		note(ToTarget, frame)
	}
	onward := func(frame []byte) {
		if fromHost {
			note(FromTarget, frame)
		}
		pass(frame)
		if h.Type == mme.TypeSetKeyCnf || fromHost && slac.Handles(h.Type) {
			t.locked(func() {
				if !t.ready && !fromHost {
					t.firstKey = t.Now()
				}
				t.ready = true
			})
			t.wake()
		}
	}
	if v, virtual := t.world.(*virtual); virtual && t.spec.Tamper != nil && v.run != nil {
		t.spec.Tamper(fromHost, slices.Clone(frame), func(delay time.Duration, frame []byte) { v.run.After(delay, func() { onward(frame) }) })
	} else {
		onward(frame)
	}
}

// withProfile gives a modem's attenuation profile the values of SetAttenuation.
func (t *Target) withProfile(h mme.Header, body, frame []byte) []byte {
	var groups []uint8
	if t.locked(func() { groups = t.profile }); groups == nil || h.Type != mme.TypeAttenProfileInd || len(body) < len(mme.MAC{}) {
		return frame
	}
	if changed, err := mme.Encode(h, &mme.AttenProfileInd{PEV: mme.MAC(body), Groups: groups}); err == nil {
		return changed
	}
	return frame
}

// toHost takes the frames that a simulated modem gives a host without a device.
func (t *Target) toHost(station int, frame []byte) {
	if station == testerStation {
		t.arrive(frame)
	}
}

// arrive takes a frame from the tester's modem.
func (t *Target) arrive(frame []byte) {
	h, body, err := mme.ParseHeader(frame)
	if errors.Is(err, mme.ErrNotHomePlug) {
		return
	}
	defer t.wake()
	t.locked(func() {
		if t.fromModem(h, body, frame) {
			return
		}
		direction := FromTarget
		if h.Type == mme.TypeAttenProfileInd || h.Type.IsVendor() && h.Src == t.modem.mac {
			direction = OwnModem
		}
		if t.spec.Kind() == Interface {
			t.record(direction, frame)
		}
		if len(t.queue) < maxQueued {
			t.queue = append(t.queue, Frame{t.Now(), direction, slices.Clone(frame)})
		}
	})
}

func (t *Target) onPilot(station int, _, now pilot.Signal) {
	if station == targetStation {
		t.locked(func() {
			if r := &t.recording; len(r.Pilot) < maxRecorded {
				r.Pilot = append(r.Pilot, PilotChange{t.Now(), now})
			}
		})
	}
}

// wake ends a pass of real time.
func (t *Target) wake() {
	if r, isReal := t.world.(*realTime); isReal {
		select {
		case r.woken <- struct{}{}:
		default:
		}
	}
}
