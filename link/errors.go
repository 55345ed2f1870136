package link

import (
	"errors"
	"fmt"
)

// The kinds of failure, for errors.Is. The errors that ports return are one
// line that also names the interface and the cure. An error of none of these
// kinds, such as an interface that is not Ethernet, does not pass by waiting.
var (
	ErrNoInterface = errors.New("no such interface")
	ErrDown        = errors.New("interface is down")
	ErrChanged     = errors.New("interface changed its MTU or address")
	ErrPermission  = errors.New("permission denied")
	ErrClosed      = errors.New("port is closed")
)

// A kindError matches its kind without repeating the kind's text.
type kindError struct {
	kind error
	text string
}

func (e *kindError) Error() string { return e.text }
func (e *kindError) Unwrap() error { return e.kind }

func errorOf(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Sprintf(format, args...)}
}

func errClosed(name string) error {
	return errorOf(ErrClosed, "port %q is closed", name)
}

func errDown(name string) error {
	return errorOf(ErrDown, "interface %q is down (bring it up: ip link set %s up)", name, name)
}

func errRemoved(name string) error {
	return errorOf(ErrNoInterface, "interface %q was removed", name)
}

func errCapability(action, name, capability string) error {
	return errorOf(ErrPermission,
		"%s %q needs %s (run as root, or grant it: setcap cap_net_raw,cap_net_admin+ep PROGRAM, or AmbientCapabilities=%[3]s in a systemd unit)",
		action, name, capability)
}
