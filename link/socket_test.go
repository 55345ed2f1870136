package link_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

func TestWhatEachSocketSees(t *testing.T) {
	t.Parallel()
	var (
		own      = frame(homePlug, 1, 60)
		outgoing = frame(vlan+homePlug, 2, 64)
		other    = frame(experimental, 3, 60)
		otherTag = frame(vlan+experimental, 4, 64)
		tagged   = frame(vlan+homePlug, 5, 64)
		plain    = frame(homePlug, 6, 60)
	)
	for name, test := range map[string]struct {
		open func(string) (link.Port, error)
		want [][]byte
	}{
		"powerline": {link.OpenPowerline, [][]byte{tagged, plain}},
		"monitor":   {link.OpenMonitor, [][]byte{outgoing, tagged, plain}},
		"host":      {link.OpenHost, [][]byte{other, otherTag, tagged, plain}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ns := cabled(t)
			port, wire := open(t, ns, test.open, "near"), ns.Capture("far")
			write(t, port, 0, own)
			sameFrames(t, [][]byte{wire.Next("the port's frame", func(testbed.Frame) bool { return true }).Data}, own)
			ns.Send("near", other, outgoing)
			ns.Send("far", other, otherTag, tagged, plain)
			sameFrames(t, read(t, port, len(test.want)), test.want...)
		})
	}
}

func TestSocketDescribesItsInterfaceAndLeavesNoTrace(t *testing.T) {
	t.Parallel()
	ns := cabled(t)
	ns.IP("link set near mtu 9000\nlink set far mtu 9000")
	port, ifi := open(t, ns, link.OpenPowerline, "near"), ns.Interface("near")
	if diff := cmp.Diff(link.Info{Name: "near", Index: ifi.Index, MAC: ifi.HardwareAddr, MTU: 9000}, port.Info()); diff != "" {
		t.Error(diff)
	}
	jumbo := frame(vlan+homePlug, 0, 9018)
	ns.Send("far", jumbo)
	sameFrames(t, read(t, port, 1), jumbo)

	for _, want := range []string{"promiscuity 1", "promiscuity 0"} {
		// A child of another test holds a copy of the socket between its fork and its exec.
		testbed.Eventually(t, func() error {
			if out := ns.Run("ip", "-details", "link", "show", "near"); !strings.Contains(out, want) {
				return fmt.Errorf("no %q in %s", want, out)
			}
			return nil
		})
		must(t, port.Close())
	}
}

func TestOpeningAnUnusableInterface(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	try := func(name string) (err error) {
		ns.Do(func() { _, err = link.OpenPowerline(name) })
		return err
	}
	wantError(t, try("eth9"), link.ErrNoInterface, "no Ethernet interface at all")
	ns.IP("link add pl0 type veth peer name eth0")
	wantError(t, try("eth9"), link.ErrNoInterface, `no interface "eth9" (have: eth0, pl0)`)
	wantError(t, try("pl0"), link.ErrDown, "ip link set pl0 up")
	wantError(t, try("lo"), nil, `"lo" is not Ethernet`)
	for _, name := range []string{"", "sixteen-letters!", "a b", "a/b", "tap%d", "a\nb"} {
		wantError(t, try(name), nil, "cannot name an interface")
	}
	for i := range 6 {
		ns.IP("link add x%d type veth peer name y%[1]d", i)
	}
	wantError(t, try("eth9"), link.ErrNoInterface, "y3, and 2 more)")
}

func TestSocketFailsWhenItsInterfaceDoes(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		command string
		kind    error
		text    string
	}{
		{"link set near down", link.ErrDown, "ip link set near up"},
		{"link delete near", link.ErrNoInterface, `"near" was removed`},
		{"link delete far", link.ErrNoInterface, `"near" was removed`},
		{"link set near mtu 1400", link.ErrChanged, "from 1500 to 1400"},
		{"link set near address 02:00:00:00:00:07", link.ErrChanged, "to 02:00:00:00:00:07"},
	} {
		t.Run(test.command, func(t *testing.T) {
			t.Parallel()
			ns := cabled(t)
			port := open(t, ns, link.OpenHost, "near")
			blocked := readError(t, port)
			ns.IP("%s", test.command)
			wantError(t, blocked(), test.kind, test.text)
			must(t, port.Close())
			_, err := port.Write([][]byte{frame(homePlug, 0, 60)})
			wantError(t, err, test.kind, test.text)
		})
	}
}

func TestSocketOutlivesItsCarrier(t *testing.T) {
	t.Parallel()
	ns := cabled(t)
	port, f := open(t, ns, link.OpenPowerline, "near"), frame(homePlug, 0, 60)
	ns.IP("link set far down")
	if _, err := port.Write([][]byte{f}); err != nil {
		t.Errorf("writing without a carrier: %v", err)
	}
	ns.IP("link set far up")
	ns.WaitRunning("far")
	ns.Send("far", f)
	sameFrames(t, read(t, port, 1), f)
}

func TestWait(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	wait := func(ctx context.Context, name string) <-chan error {
		result := make(chan error, 1)
		go ns.Do(func() { result <- link.Wait(ctx, name) })
		return result
	}
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	near, far := wait(ctx, "near"), wait(ctx, "far")
	testbed.Eventually(t, func() error {
		// The fourth column is a socket's groups, of which 1 is the links.
		if out := ns.Run("cat", "/proc/self/net/netlink"); strings.Count(out, " 00000001 ") != 2 {
			return fmt.Errorf("Wait is not listening:\n%s", out)
		}
		return nil
	})
	ns.IP("link add near type veth peer name far\nlink set near up")
	must(t, <-near)
	must(t, <-wait(ctx, "near"))
	cancel()
	if err := <-far; !errors.Is(err, context.Canceled) {
		t.Errorf("waiting for an interface that stays down: %v", err)
	}
	wantError(t, <-wait(t.Context(), "a/b"), nil, "cannot name an interface")
}
