package daemon_test

import (
	"encoding/binary"
	"log"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// Under this name, the test binary runs the program in its arguments on a kernel that looks old.
const oldKernel = "linux-4.9"

func init() {
	if os.Args[0] != oldKernel {
		return
	}
	filter, err := bpf.Assemble(refuseWhatIsNewer())
	if err == nil {
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: (*unix.SockFilter)(unsafe.Pointer(&filter[0]))}
		if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, 0, uintptr(unsafe.Pointer(&program))); errno != 0 {
			log.Fatal(errno)
		}
		err = unix.Exec(os.Args[1], os.Args[1:], os.Environ())
	}
	log.Fatal(err)
}

// refuseWhatIsNewer is a seccomp filter that answers as Linux 4.9 does to the calls and options added since.
func refuseWhatIsNewer() (filter []bpf.Instruction) {
	// A field of struct seccomp_data, which must lie between two values.
	type within struct{ offset, least, most uint32 }
	argument := func(i uint32) uint32 { // its low half
		return 16 + 8*i + 4*uint32(binary.NativeEndian.Uint16([]byte{0, 1})&1)
	}
	call := func(number uint32) within { return within{0, number, number} }
	is := func(i, value uint32) within { return within{argument(i), value, value} }
	after := func(i, newest uint32) within { return within{argument(i), newest + 1, math.MaxUint32} }
	refuse := func(errno unix.Errno, all ...within) {
		for i, w := range all {
			rest := uint8(3*(len(all)-i) - 2)
			filter = append(filter, bpf.LoadAbsolute{Off: w.offset, Size: 4},
				bpf.JumpIf{Cond: bpf.JumpLessThan, Val: w.least, SkipTrue: rest + 1},
				bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: w.most, SkipTrue: rest})
		}
		filter = append(filter, bpf.RetConstant{Val: unix.SECCOMP_RET_ERRNO | uint32(errno)})
	}
	refuse(unix.ENOSYS, within{0, unix.SYS_PKEY_FREE + 1, 0xffff})
	for level, newest := range map[uint32]uint32{
		unix.SOL_SOCKET: unix.SO_CNX_ADVICE, unix.SOL_PACKET: unix.PACKET_FANOUT_DATA,
		unix.SOL_NETLINK: unix.NETLINK_CAP_ACK, unix.SOL_TCP: unix.TCP_REPAIR_WINDOW,
	} {
		refuse(unix.ENOPROTOOPT, call(unix.SYS_SETSOCKOPT), is(1, level), after(2, newest))
		refuse(unix.ENOPROTOOPT, call(unix.SYS_GETSOCKOPT), is(1, level), after(2, newest))
	}
	refuse(unix.EINVAL, call(unix.SYS_SOCKET), is(2, unix.IPPROTO_MPTCP))
	refuse(unix.EINVAL, call(unix.SYS_MADVISE), after(2, unix.MADV_DODUMP))
	refuse(unix.EINVAL, call(unix.SYS_PRCTL), after(0, unix.PR_CAP_AMBIENT))
	refuse(unix.EINVAL, call(unix.SYS_IOCTL), within{argument(1), unix.TUNSETSTEERINGEBPF, unix.TUNSETFILTEREBPF})
	refuse(unix.EINVAL, call(unix.SYS_IOCTL), is(1, unix.TUNSETCARRIER))
	refuse(unix.EINVAL, call(unix.SYS_IOCTL), is(1, unix.TUNSETOFFLOAD), after(2, 2*unix.TUN_F_UFO-1))
	return append(filter, bpf.RetConstant{Val: unix.SECCOMP_RET_ALLOW})
}

func startOnOldKernel(t *testing.T, ns *testbed.Namespace, args ...string) *testbed.Process {
	self, err := os.Executable()
	must(t, err)
	return ns.StartCommand(&exec.Cmd{Path: self, Args: append([]string{oldKernel}, args...)})
}

func TestTheOldKernelLacksNewerOptions(t *testing.T) {
	t.Parallel()
	// ip asks netlink for extended acknowledgements, of Linux 4.12, and carries on without.
	trace := startOnOldKernel(t, testbed.NewNamespace(t), need.Tool(t, "strace"), "-e", "trace=setsockopt", "ip", "link").Succeed()
	if !strings.Contains(trace, "NETLINK_EXT_ACK, [1], 4) = -1 ENOPROTOOPT") {
		t.Errorf("the kernel does not look old:\n%s", trace)
	}
}

// A charger in station mode matches a vehicle in agent mode, whose modem is a station with its host on a veth.
func TestBothModesRunOnLinux49(t *testing.T) {
	t.Parallel()
	const patient = "timers: {takeover: 10s, cco_lost: 20s, member_lost: 30s}"
	p1 := testbed.NewSegment(t, 1500)
	charger, modem := p1.AddNode(testbed.TAP), p1.AddNode(testbed.Veth)
	var daemons []*testbed.Daemon
	for ns, configs := range map[*testbed.Namespace][]string{
		charger.Station: {interfaces, patient, "{slac: {role: evse}, metrics: {address: 127.0.0.1:9188}}"},
		modem.Station:   {"{powerline: {interface: pl0}, host: {interface: " + testbed.H1 + "}}", patient},
		modem.Host:      {"{mode: agent, modem: {interface: plc0, timers: {lost: 10s, key_reply: 5s}}, slac: {role: pev}}"},
	} {
		d := ns.NewDaemon(configs...)
		d.Process = startOnOldKernel(t, ns, testbed.Binary(t), "run", "-c", d.ConfigFile)
		d.WaitOutput("event=started")
		daemons = append(daemons, d)
	}
	for _, n := range []*testbed.Node{charger, modem} {
		n.Host.WaitRunning(testbed.HostSide)
		n.Host.AddAddresses(testbed.HostSide, n.IPv6.String()+"/64")
	}
	testbed.Eventually(t, func() error { return testbed.Ping(modem.Host, charger.IPv6, 1500, 300*time.Millisecond) })
	if metrics := charger.Station.Run("curl", "-sS", "--noproxy", "*", "http://127.0.0.1:9188/metrics"); !strings.Contains(metrics, "gpstad_") {
		t.Errorf("the metrics are %q", metrics)
	}
	for _, d := range daemons {
		startOnOldKernel(t, modem.Host, testbed.Binary(t), "status", "--socket", d.Socket).Succeed()
	}
	for _, d := range daemons {
		if d.Stop(); strings.Contains(d.Output(), "ERROR") {
			t.Errorf("%v logs an error:\n%s", d, d.Output())
		}
	}
}
