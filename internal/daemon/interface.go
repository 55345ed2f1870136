package daemon

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/agent"
	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/link"
)

// reopenPause keeps an interface that fails as soon as it opens from using a core.
const reopenPause = 50 * time.Millisecond

// errNotYet is from an open that waits for something other than its interface,
// which has had its own warning.
var errNotYet = errors.New("not yet")

// An attachment says how one side gets its port.
type attachment struct {
	side side
	key  string // in the configuration
	name string
	// makes is true if open makes the interface, so that its loss needs no cure.
	makes bool
	open  func() (link.Port, error)
	// wait returns once open is worth another try.
	wait func(ctx context.Context) error
	// hasCarrier is set for the interface that leads to a hardware modem.
	hasCarrier func() bool
}

// A keeper holds one side's port open while its interface comes and goes.
type keeper struct {
	attachment
	loop *loop

	mu    sync.Mutex
	port  link.Port
	state control.InterfaceState
	why   string // it is not up
	lost  uint64 // by earlier ports
}

// try opens the port once. It returns only an error that waiting does not cure.
func (k *keeper) try() error {
	port, err := k.open()
	if err != nil {
		return k.failed(err)
	}
	k.mu.Lock()
	k.port = port
	k.mu.Unlock()

	info := port.Info()
	k.loop.outlets[k.side].attach(port)
	k.loop.step(func(now time.Time, out *output) {
		if err = k.loop.machine.opened(now, k.side, info, out); err == nil {
			k.enter(control.InterfaceUp, fmt.Sprintf("%s: using %q, address %v, MTU %d", k.key, k.name, info.MAC, info.MTU))
		}
	})
	if err != nil {
		k.loop.outlets[k.side].attach(nil)
		k.enter(control.InterfaceUnusable, fmt.Sprintf("%s: %v; waiting for that", k.key, err))
	}
	return nil
}

// failed records why there is no port. It returns an error that waiting does not cure.
func (k *keeper) failed(err error) error {
	switch {
	case errors.Is(err, link.ErrDown):
		k.enter(control.InterfaceDown, fmt.Sprintf("%s: %v; waiting for it", k.key, err))
	case errors.Is(err, link.ErrNoInterface) && k.makes:
		k.enter(control.InterfaceMissing, fmt.Sprintf("%s: %v; making it again", k.key, err))
	case errors.Is(err, link.ErrNoInterface):
		k.enter(control.InterfaceMissing, fmt.Sprintf("%s: %v; waiting for it (make it, or correct %[1]s)", k.key, err))
	case !errors.Is(err, link.ErrChanged) && !errors.Is(err, errNotYet):
		return fmt.Errorf("%s: %w", k.key, err)
	}
	return nil
}

// enter records a state. An outage gets one warning, whatever states it passes through.
func (k *keeper) enter(state control.InterfaceState, message string) {
	k.mu.Lock()
	was := k.state
	k.state, k.why = state, message
	k.mu.Unlock()

	event := control.Event{Time: time.Now(), Event: eventInterfaceUp, Level: control.Info, Message: message, Interface: k.name}
	if state != control.InterfaceUp {
		if was != "" && was != control.InterfaceUp && state != control.InterfaceUnusable {
			return
		}
		event.Event, event.Level, event.Reason = eventInterfaceWait, control.Warning, string(state)
	}
	k.loop.journal.add(event)
}

// keep reads the port, and opens it again after each failure, until ctx ends.
// The first try comes before it.
func (k *keeper) keep(ctx context.Context) error {
	defer k.release()
	for {
		if k.port != nil {
			err := k.serve(ctx)
			k.release()
			if ctx.Err() != nil {
				return nil
			}
			if err := k.failed(err); err != nil {
				return err
			}
		} else if err := k.wait(ctx); err != nil && ctx.Err() == nil {
			return fmt.Errorf("%s: %w", k.key, err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(reopenPause):
		}
		if err := k.try(); err != nil {
			return err
		}
	}
}

func (k *keeper) serve(ctx context.Context) error {
	port := k.port
	defer context.AfterFunc(ctx, func() { _ = port.Close() })()
	if k.state == control.InterfaceUp {
		return k.loop.read(k.side, port)
	}
	for {
		err := port.Read(func([]byte) {
			k.mu.Lock()
			k.lost++
			k.mu.Unlock()
		})
		if err != nil {
			return err
		}
	}
}

func (k *keeper) release() {
	port := k.port
	if port == nil {
		return
	}
	k.loop.outlets[k.side].attach(nil)
	k.mu.Lock()
	k.lost += port.Lost()
	k.port = nil
	k.mu.Unlock()
	_ = port.Close()
}

func (k *keeper) describe(status *control.Status) {
	name, _, _ := strings.Cut(k.key, ".")
	notRead, notSent := control.DropP1NotRead, control.DropP1NotSent
	if k.side == host {
		notRead, notSent = control.DropH1NotRead, control.DropH1NotSent
	}
	noCarrier := k.lacksCarrier(status)
	k.mu.Lock()
	defer k.mu.Unlock()
	described := control.Interface{Side: name, Name: k.name, State: k.state}
	if k.state == "" {
		described.State = control.InterfaceMissing
	}
	if k.state != control.InterfaceUp {
		status.Link = status.Link && name == "host" // a machine takes seconds to miss its peers
		if status.Diagnosis.Fault != control.FaultNoInterface {
			status.Diagnosis = control.NoInterface(k.why)
		}
	}
	if noCarrier && k.state == control.InterfaceUp {
		described.State, status.Diagnosis = control.InterfaceNoCarrier, control.NoCarrier(k.name)
	}
	lost := k.lost
	if k.port != nil {
		described.MTU = k.port.Info().MTU
		lost += k.port.Lost()
	}
	status.Interfaces = append(status.Interfaces, described)
	status.AddDrops(notRead, lost)
	status.AddDrops(notSent, k.loop.outlets[k.side].notSent.Load())
}

// lacksCarrier asks only while the modem does not answer, since some drivers never report a carrier.
func (k *keeper) lacksCarrier(status *control.Status) bool {
	m := status.Modem
	return k.hasCarrier != nil && m != nil && (m.State == agent.Searching || m.State == agent.Silent) && !k.hasCarrier()
}

// watchCarrier gives one warning for each time that the carrier is missing, until ctx ends.
func (k *keeper) watchCarrier(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for warned := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		status := control.NewStatus()
		k.loop.describe(&status)
		k.describe(&status)
		d := status.Diagnosis
		missing := d.Fault == control.FaultNoCarrier && status.Modem.State == agent.Searching
		if missing && !warned {
			k.loop.journal.add(control.Event{Time: time.Now(), Event: eventInterfaceWait, Level: control.Warning,
				Message: k.key + ": " + d.Finding + ". " + d.Cure, Interface: k.name, Reason: string(control.InterfaceNoCarrier)})
		}
		warned = missing
	}
}
