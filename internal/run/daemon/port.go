package daemon

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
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

// A portSupervisor holds one side's port open while its interface comes and goes.
type portSupervisor struct {
	attachment
	loop *loop

	mu    sync.Mutex
	port  link.Port
	state control.InterfaceState
	why   string // it is not up
	lost  uint64 // by earlier ports
}

// try opens the port once. It returns only an error that waiting does not cure.
func (p *portSupervisor) try() error {
	port, err := p.open()
	if err != nil {
		return p.failed(err)
	}
	p.mu.Lock()
	p.port = port
	p.mu.Unlock()

	info := port.Info()
	p.loop.writers[p.side].attach(port)
	p.loop.step(func(now time.Time, out *output) {
		if err = p.loop.machine.opened(now, p.side, info, out); err == nil {
			p.enter(control.InterfaceUp, fmt.Sprintf("%s: using %q, address %v, MTU %d", p.key, p.name, info.MAC, info.MTU))
		}
	})
	if err != nil {
		p.loop.writers[p.side].attach(nil)
		p.enter(control.InterfaceUnusable, fmt.Sprintf("%s: %v; waiting for that", p.key, err))
	}
	return nil
}

// failed records why there is no port. It returns an error that waiting does not cure.
func (p *portSupervisor) failed(err error) error {
	switch {
	case errors.Is(err, link.ErrDown):
		p.enter(control.InterfaceDown, fmt.Sprintf("%s: %v; waiting for it", p.key, err))
	case errors.Is(err, link.ErrNoInterface) && p.makes:
		p.enter(control.InterfaceMissing, fmt.Sprintf("%s: %v; making it again", p.key, err))
	case errors.Is(err, link.ErrNoInterface):
		p.enter(control.InterfaceMissing, fmt.Sprintf("%s: %v; waiting for it (make it, or correct %[1]s)", p.key, err))
	case !errors.Is(err, link.ErrChanged) && !errors.Is(err, errNotYet):
		return fmt.Errorf("%s: %w", p.key, err)
	}
	return nil
}

// enter records a state. An outage gets one warning, whatever states it passes through.
func (p *portSupervisor) enter(state control.InterfaceState, message string) {
	p.mu.Lock()
	was := p.state
	p.state, p.why = state, message
	p.mu.Unlock()

	event := control.Event{Time: time.Now(), Event: eventInterfaceUp, Level: control.Info, Message: message, Interface: p.name}
	if state != control.InterfaceUp {
		if was != "" && was != control.InterfaceUp && state != control.InterfaceUnusable {
			return
		}
		event.Event, event.Level, event.Reason = eventInterfaceWait, control.Warning, string(state)
	}
	p.loop.journal.add(event)
}

// run reads the port, and opens it again after each failure, until ctx ends.
// The first try comes before it.
func (p *portSupervisor) run(ctx context.Context) error {
	defer p.release()
	for {
		if p.port != nil {
			err := p.serve(ctx)
			p.release()
			if ctx.Err() != nil {
				return nil
			}
			if err := p.failed(err); err != nil {
				return err
			}
		} else if err := p.wait(ctx); err != nil && ctx.Err() == nil {
			return fmt.Errorf("%s: %w", p.key, err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(reopenPause):
		}
		if err := p.try(); err != nil {
			return err
		}
	}
}

func (p *portSupervisor) serve(ctx context.Context) error {
	port := p.port
	defer context.AfterFunc(ctx, func() { _ = port.Close() })()
	if p.state == control.InterfaceUp {
		return p.loop.read(p.side, port)
	}
	for {
		err := port.Read(func([]byte) {
			p.mu.Lock()
			p.lost++
			p.mu.Unlock()
		})
		if err != nil {
			return err
		}
	}
}

func (p *portSupervisor) release() {
	port := p.port
	if port == nil {
		return
	}
	p.loop.writers[p.side].attach(nil)
	p.mu.Lock()
	p.lost += port.Lost()
	p.port = nil
	p.mu.Unlock()
	_ = port.Close()
}

func (p *portSupervisor) describe(status *control.Status) {
	name, _, _ := strings.Cut(p.key, ".")
	notRead, notSent := control.DropP1NotRead, control.DropP1NotSent
	if p.side == host {
		notRead, notSent = control.DropH1NotRead, control.DropH1NotSent
	}
	noCarrier := p.lacksCarrier(status)
	p.mu.Lock()
	defer p.mu.Unlock()
	described := control.Interface{Side: name, Name: p.name, State: p.state}
	if p.state == "" {
		described.State = control.InterfaceMissing
	}
	if p.state != control.InterfaceUp {
		status.Link = status.Link && name == "host" // a machine takes seconds to miss its peers
		if status.Diagnosis.Fault != control.FaultNoInterface {
			status.Diagnosis = control.NoInterface(p.why)
		}
	}
	if noCarrier && p.state == control.InterfaceUp {
		described.State, status.Diagnosis = control.InterfaceNoCarrier, control.NoCarrier(p.name)
	}
	lost := p.lost
	if p.port != nil {
		described.MTU = p.port.Info().MTU
		lost += p.port.Lost()
	}
	status.Interfaces = append(status.Interfaces, described)
	status.AddDrops(notRead, lost)
	status.AddDrops(notSent, p.loop.writers[p.side].notSent.Load())
}

// lacksCarrier asks only while the modem does not answer, since some drivers never report a carrier.
func (p *portSupervisor) lacksCarrier(status *control.Status) bool {
	m := status.Modem
	return p.hasCarrier != nil && m != nil && (m.State == agent.Searching || m.State == agent.Silent) && !p.hasCarrier()
}

// watchCarrier gives one warning for each time that the carrier is missing, until ctx ends.
func (p *portSupervisor) watchCarrier(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for warned := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		status := control.NewStatus()
		p.loop.describe(&status)
		p.describe(&status)
		d := status.Diagnosis
		missing := d.Fault == control.FaultNoCarrier && status.Modem.State == agent.Searching
		if missing && !warned {
			p.loop.journal.add(control.Event{Time: time.Now(), Event: eventInterfaceWait, Level: control.Warning,
				Message: p.key + ": " + d.Finding + ". " + d.Cure, Interface: p.name, Reason: string(control.InterfaceNoCarrier)})
		}
		warned = missing
	}
}
