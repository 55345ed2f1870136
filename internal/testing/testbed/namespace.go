// Package testbed runs the real gpstad binary, and other programs, in network
// namespaces that a test makes. Nothing it does reaches the machine's own
// network. A test that uses a namespace skips without root.
//
//	p1 := testbed.NewSegment(t, 1500)
//	a, b := p1.AddNode(testbed.TAP), p1.AddNode(testbed.Veth)
//	a.Start("network: {password: a-long-password}")
//	b.Start("network: {password: a-long-password}")
//	testbed.WaitNetwork(a, b)
//	err := testbed.TCP(a.Host, b.Host, b.IPv4, 1<<20)
//
// Everything ends with the test that made it. Functions that return no error
// fail that test, so call them from its own goroutine.
package testbed

import (
	"fmt"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/need"
)

const threadNamespace = "/proc/thread-self/ns/net"

// A Namespace is a network namespace with its loopback up. It has no name, only
// a descriptor, so it collides with nothing and goes away even if the test is
// killed. Programs run in it still see the machine's /sys/class/net.
type Namespace struct {
	tb   testing.TB
	file *os.File

	mu      sync.Mutex
	senders map[string]*packet.Conn // by interface name and index
}

// NewNamespace makes a namespace in which IPv6 addresses are usable at once.
func NewNamespace(tb testing.TB) *Namespace {
	tb.Helper()
	need.Root(tb)
	need.Tool(tb, "ip")
	n := &Namespace{tb: tb, senders: map[string]*packet.Conn{}}
	var openErr error
	err := onThread(func() error { return unix.Unshare(unix.CLONE_NEWNET) },
		func() { n.file, openErr = os.Open(threadNamespace) })
	if err != nil {
		need.Missing(tb, fmt.Sprintf("the right to make network namespaces (%v)", err))
	}
	check(tb, openErr)
	tb.Cleanup(func() {
		for _, conn := range n.senders {
			_ = conn.Close()
		}
		_ = n.file.Close()
	})
	n.Sysctl("net/ipv6/conf/default/accept_dad", "0")
	n.IP("link set lo up")
	return n
}

// onThread calls f on a thread that enter has moved to another namespace.
func onThread(enter func() error, f func()) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := os.Open(threadNamespace)
	if err != nil {
		return err
	}
	defer home.Close()
	if err := enter(); err != nil {
		return err
	}
	defer func() {
		if err := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET); err != nil {
			panic(fmt.Sprintf("testbed: a thread cannot leave a namespace: %v", err))
		}
	}()
	f()
	return nil
}

// Do calls f inside the namespace. Sockets that f opens and programs that it
// starts stay there; goroutines that it starts are outside. f may fail the test.
func (n *Namespace) Do(f func()) {
	n.tb.Helper()
	check(n.tb, onThread(func() error { return unix.Setns(int(n.file.Fd()), unix.CLONE_NEWNET) }, f))
}

// Path names the namespace for other programs, as in "ip link set X netns PATH"
// or "nsenter --net=PATH".
func (n *Namespace) Path() string {
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.file.Fd())
}

// IP runs ip(8) with the formatted arguments. Several lines are several commands.
func (n *Namespace) IP(format string, args ...any) string {
	n.tb.Helper()
	script := fmt.Sprintf(format, args...)
	p := n.StartWithInput(strings.NewReader(script+"\n"), "ip", "-batch", "-")
	if p.Wait() != 0 {
		n.tb.Fatalf("ip %s: %s", script, p.Output())
	}
	return p.Output()
}

// Sysctl sets a key such as "net/ipv4/ip_forward".
func (n *Namespace) Sysctl(key, value string) {
	n.tb.Helper()
	if !strings.HasPrefix(key, "net/") {
		n.tb.Fatalf("sysctl %s does not belong to a network namespace", key)
	}
	n.Do(func() { check(n.tb, os.WriteFile("/proc/sys/"+key, []byte(value), 0)) })
}

// Interface describes an interface, which must exist.
func (n *Namespace) Interface(name string) *net.Interface {
	n.tb.Helper()
	ifi, err := n.lookUp(name)
	check(n.tb, err)
	return ifi
}

func (n *Namespace) lookUp(name string) (ifi *net.Interface, err error) {
	n.Do(func() { ifi, err = net.InterfaceByName(name) })
	if err != nil {
		return nil, fmt.Errorf("interface %s: %w", name, err)
	}
	return ifi, nil
}

// WaitRunning waits until an interface exists, is up and has a carrier.
func (n *Namespace) WaitRunning(name string) {
	n.tb.Helper()
	Eventually(n.tb, func() error {
		// Asking for this one interface makes the kernel act on a new carrier
		// at once, where it might otherwise take a second.
		p := n.Start("ip", "-o", "link", "show", "dev", name)
		p.Wait()
		if out := p.Output(); !strings.Contains(out, "LOWER_UP") || strings.Contains(out, "NO-CARRIER") {
			return fmt.Errorf("interface %s is not running: %s", name, out)
		}
		return nil
	})
}

// Cable joins two namespaces, or one to itself, with a veth pair that is up.
// Both ends have IPv6 off, so they send nothing by themselves.
func Cable(a *Namespace, aName string, b *Namespace, bName string) {
	a.tb.Helper()
	a.IP("link add %s type veth peer name %s netns %s", aName, bName, b.Path())
	a.Sysctl("net/ipv6/conf/"+aName+"/disable_ipv6", "1")
	b.Sysctl("net/ipv6/conf/"+bName+"/disable_ipv6", "1")
	a.IP("link set %s up", aName)
	b.IP("link set %s up", bName)
	a.WaitRunning(aName)
	b.WaitRunning(bName)
}

// AddAddresses gives an interface addresses such as "192.0.2.1/24", turning
// IPv6 on if one of them needs it.
func (n *Namespace) AddAddresses(name string, prefixes ...string) {
	n.tb.Helper()
	var script strings.Builder
	for _, prefix := range prefixes {
		fmt.Fprintf(&script, "address replace %s dev %s", prefix, name)
		if strings.Contains(prefix, ":") {
			n.Sysctl("net/ipv6/conf/"+name+"/disable_ipv6", "0")
			script.WriteString(" nodad")
		}
		script.WriteByte('\n')
	}
	n.IP("%s", script.String())
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
