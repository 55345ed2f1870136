package link_test

import (
	"errors"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

const nobody = 65534

// A confinement is how a service might find the machine.
type confinement struct {
	tunMode      uint32 // of /dev/net/tun; 0 if it is missing
	capabilities uint32
}

// open opens and closes a port as the user nobody. Credentials and mounts
// belong to a thread, so it uses one that ends afterwards.
func (c confinement) open(t *testing.T, ns *testbed.Namespace, opener func(string) (link.Port, error), name string) (openErr error) {
	t.Helper()
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := c.enter(ns)
		if err == nil {
			var port link.Port
			if port, openErr = opener(name); openErr == nil {
				err = port.Close()
			}
		}
		done <- err
	}()
	must(t, <-done)
	return openErr
}

func (c confinement) enter(ns *testbed.Namespace) error {
	file, err := os.Open(ns.Path())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := errors.Join(unix.Setns(int(file.Fd()), unix.CLONE_NEWNET), unix.Unshare(unix.CLONE_NEWNS)); err != nil {
		return err
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	if err := unix.Mount("tmpfs", "/dev/net", "tmpfs", 0, ""); err != nil {
		return err
	}
	if c.tunMode != 0 {
		unix.Umask(0)
		if err := unix.Mknod("/dev/net/tun", unix.S_IFCHR|c.tunMode, int(unix.Mkdev(10, 200))); err != nil {
			return err
		}
	}
	if err := unix.Prctl(unix.PR_SET_KEEPCAPS, 1, 0, 0, 0); err != nil {
		return err
	}
	// unix.Setresuid would change every thread.
	if _, _, errno := unix.RawSyscall(unix.SYS_SETRESUID, nobody, nobody, nobody); errno != 0 {
		return errno
	}
	sets := [2]unix.CapUserData{{Effective: c.capabilities, Permitted: c.capabilities}}
	return unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
}

// This test is not parallel: a thread that ends takes with it the programs that
// the test bed started from it.
func TestPrivileges(t *testing.T) {
	const raw, admin = 1 << unix.CAP_NET_RAW, 1 << unix.CAP_NET_ADMIN
	ns := cabled(t)
	ns.IP("tuntap add ready mode tap user %d\nlink set ready up\ntuntap add unready mode tap user %[1]d", nobody)

	wantError(t, confinement{0o666, admin}.open(t, ns, link.OpenPowerline, "near"), link.ErrPermission, `"near" needs CAP_NET_RAW`, "setcap")
	wantError(t, confinement{0o666, raw}.open(t, ns, openTAP, "plc0"), link.ErrPermission, `"plc0" needs CAP_NET_ADMIN`, "setcap")
	wantError(t, confinement{0o666, raw}.open(t, ns, openTAP, "unready"), link.ErrPermission, `"unready" needs CAP_NET_ADMIN`)
	wantError(t, confinement{0o600, admin}.open(t, ns, openTAP, "plc0"), link.ErrPermission, "mode 0600", "chmod 0666 /dev/net/tun")
	wantError(t, confinement{0, admin}.open(t, ns, openTAP, "plc0"), nil, "/dev/net/tun, which is missing", "modprobe tun")

	// The least that is documented is enough.
	must(t, confinement{0, raw}.open(t, ns, link.OpenPowerline, "near"))
	must(t, confinement{0, raw}.open(t, ns, link.OpenHost, "near"))
	must(t, confinement{0o666, admin}.open(t, ns, openTAP, "plc0"))
	must(t, confinement{0o666, 0}.open(t, ns, openTAP, "ready"))
}
