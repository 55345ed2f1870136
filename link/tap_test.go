package link_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

func TestTAPIsMadeAndRemoved(t *testing.T) {
	t.Parallel()
	ns, mac := testbed.NewNamespace(t), net.HardwareAddr{2, 0, 0, 0, 0, 7}
	port := open(t, ns, func(name string) (link.Port, error) { return link.OpenTAP(name, mac) }, "plc0")
	ifi := ns.Interface("plc0")
	if ifi.Flags&net.FlagUp == 0 || ifi.MTU != 1500 || ifi.HardwareAddr.String() != mac.String() {
		t.Errorf("the device is %+v", ifi)
	}
	if diff := cmp.Diff(link.Info{Name: "plc0", Index: ifi.Index, MAC: mac, MTU: 1500}, port.Info()); diff != "" {
		t.Error(diff)
	}
	must(t, port.Close())
	if out := ns.IP("link show"); strings.Contains(out, "plc0") {
		t.Errorf("the device is still there:\n%s", out)
	}
}

func TestPersistentTAPStaysWithoutOffloads(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	ns.IP("tuntap add plc0 mode tap\nlink set plc0 mtu 1400")
	port := open(t, ns, openTAP, "plc0")
	if mtu := ns.Interface("plc0").MTU; mtu != 1500 {
		t.Errorf("the MTU is %d", mtu)
	}
	for _, want := range []string{"tcp-segmentation-offload: on", "tcp-segmentation-offload: off"} {
		if out := ns.Run("ethtool", "-k", "plc0"); !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
		must(t, port.Close())
	}
}

func TestTAPBelongsToTheHostUntilDeleted(t *testing.T) {
	t.Parallel()
	ns, elsewhere := testbed.NewNamespace(t), testbed.NewNamespace(t)
	port, f := quietTAP(t, ns, "plc0"), frame(experimental, 0, 60)
	ns.IP("link set plc0 down")
	write(t, port, 1, f)

	elsewhere.Sysctl("net/ipv6/conf/default/disable_ipv6", "1")
	ns.IP("link set plc0 netns %s", elsewhere.Path())
	elsewhere.IP("link set plc0 name eth1 address 02:00:00:00:00:08 up")
	elsewhere.WaitRunning("eth1")
	host := elsewhere.Capture("eth1")
	write(t, port, 0, f)
	sameFrames(t, [][]byte{host.Next("the port's frame", func(testbed.Frame) bool { return true }).Data}, f)
	elsewhere.Send("eth1", f)
	sameFrames(t, read(t, port, 1), f)

	blocked := readError(t, port)
	elsewhere.IP("link delete eth1")
	wantError(t, blocked(), link.ErrNoInterface, `"plc0" was removed`)
	_, err := port.Write([][]byte{f})
	wantError(t, err, link.ErrNoInterface, `"plc0" was removed`)
}

// Any other error would end a daemon that is making its device again. The test
// runs alone, since another's child process would keep the device for a moment.
func TestTAPDeletedWhileItIsSetUp(t *testing.T) {
	ns := testbed.NewNamespace(t)
	var (
		rtnl *rtnetlink.Conn
		err  error
	)
	ns.Do(func() { rtnl, err = rtnetlink.Dial(nil) })
	must(t, err)
	defer rtnl.Close()
	ctx, cancel := context.WithCancel(t.Context())
	var deleting sync.WaitGroup
	defer deleting.Wait()
	defer cancel()
	deleting.Go(func() {
		for ctx.Err() == nil {
			request := &rtnetlink.LinkMessage{Attributes: &rtnetlink.LinkAttributes{Name: "plc0"}}
			_, _ = rtnl.Execute(request, unix.RTM_DELLINK, netlink.Request|netlink.Acknowledge)
		}
	})
	for range 50 {
		var port link.Port
		ns.Do(func() { port, err = link.OpenTAP("plc0", net.HardwareAddr{2, 0, 0, 0, 0, 7}) })
		if err == nil {
			_ = port.Close()
		} else if !errors.Is(err, link.ErrNoInterface) {
			t.Fatal(err)
		}
	}
}

func TestUnusableTAP(t *testing.T) {
	t.Parallel()
	ns := cabled(t)
	open(t, ns, openTAP, "taken")
	try := func(name string, mac net.HardwareAddr) (err error) {
		ns.Do(func() { _, err = link.OpenTAP(name, mac) })
		return err
	}
	wantError(t, try("taken", nil), nil, `"taken" is in use`, "choose another name")
	wantError(t, try("near", nil), nil, `"near" exists`, "choose another name")
	wantError(t, try("plc%d", nil), nil, "cannot name an interface")
	for _, mac := range []net.HardwareAddr{{}, {2, 0}, {1, 0, 0, 0, 0, 1}, {0, 0, 0, 0, 0, 0}} {
		wantError(t, try("plc0", mac), nil, "use a unicast one")
	}
}
