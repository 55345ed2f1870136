package daemon

import (
	"context"
	"net"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/link"
)

// A system is what the daemon needs of the machine it runs on. Tests replace it
// with in-memory ports.
type system struct {
	openPowerline, openHost func(name string) (link.Port, error)
	openTAP                 func(name string, mac net.HardwareAddr) (link.Port, error)
	wait                    func(ctx context.Context, name string) error
	// address returns that of an interface, up or down, or nil if there is none.
	address    func(name string) net.HardwareAddr
	hasCarrier func(name string) bool
	manager    manager
}

func realSystem() system {
	return system{
		openPowerline: link.OpenPowerline,
		openHost:      link.OpenHost,
		openTAP:       link.OpenTAP,
		wait:          link.Wait,
		address: func(name string) net.HardwareAddr {
			if ifi, err := net.InterfaceByName(name); err == nil {
				return ifi.HardwareAddr
			}
			return nil
		},
		hasCarrier: control.HasCarrier,
		manager:    findManager(),
	}
}

// existing attaches a side to an interface that someone else makes.
func (sys system) existing(s side, key, name string, open func(string) (link.Port, error)) attachment {
	return attachment{
		side: s, key: key, name: name,
		open: func() (link.Port, error) { return open(name) },
		wait: func(ctx context.Context) error { return sys.wait(ctx, name) },
	}
}
