package link

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/link/internal/offload"
)

const tunPath = "/dev/net/tun"

// OpenTAP creates a TAP device, or attaches to a persistent one, and sets it up
// with an MTU of 1500. The host gets the address mac; with nil, the kernel
// picks a random one for a new device. A created device goes away on Close.
//
// It needs CAP_NET_ADMIN, unless a persistent device belongs to the user and
// is already set up that way.
//
// The device is the host's to change, set down or move to another network
// namespace. While it is down, frames written are dropped. The port fails,
// with [ErrNoInterface], only when the device is deleted.
func OpenTAP(name string, mac net.HardwareAddr) (Port, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	if mac != nil && (len(mac) != 6 || mac[0]&1 != 0 || [6]byte(mac) == [6]byte{}) {
		return nil, fmt.Errorf("TAP device %q cannot have the address %q (use a unicast one, such as 02:00:00:00:00:01)", name, mac)
	}
	fd, err := unix.Open(tunPath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, errTunDriver(name, err)
	}
	if err := attachTAP(fd, name); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	// Only an attached descriptor can be polled, so the File comes second.
	t := &tap{
		file: os.NewFile(uintptr(fd), name),
		in:   make([]byte, offload.BufferLen),
		out:  make([]byte, 0, offload.BufferLen),
	}
	if t.device, err = openDevice(name); err != nil {
		_ = t.file.Close()
		return nil, err
	}
	if err := t.configure(mac); err != nil {
		_ = t.Close()
		return nil, err
	}
	return t, nil
}

func errTunDriver(name string, err error) error {
	switch {
	case errors.Is(err, unix.EACCES):
		var st unix.Stat_t
		if unix.Stat(tunPath, &st) == nil && st.Mode&0o006 != 0o006 {
			return errorOf(ErrPermission, "TAP device %q needs %s, which has mode %04o (allow it: chmod 0666 %[2]s; making a device still takes CAP_NET_ADMIN)", name, tunPath, st.Mode&0o777)
		}
		fallthrough
	case errors.Is(err, unix.EPERM):
		return errorOf(ErrPermission, "TAP device %q needs %s, which this process may not open (allow it: DeviceAllow=%[2]s rw in a systemd unit, --device %[2]s for a container)", name, tunPath)
	case errors.Is(err, unix.ENOENT), errors.Is(err, unix.ENODEV), errors.Is(err, unix.ENXIO):
		return fmt.Errorf("TAP device %q needs %s, which is missing (modprobe tun, or --device %[2]s for a container)", name, tunPath)
	}
	return fmt.Errorf("TAP device %q: opening %s: %w", name, tunPath, err)
}

func attachTAP(fd int, name string) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return fmt.Errorf("TAP device %q: %w", name, err)
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	switch err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); {
	case errors.Is(err, unix.EPERM):
		return errCapability("making TAP device", name, "CAP_NET_ADMIN")
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("TAP device %q is in use by another program (stop that, or choose another name)", name)
	case errors.Is(err, unix.EINVAL):
		return fmt.Errorf("interface %q exists and is not a single-queue TAP device (choose another name)", name)
	case err != nil:
		return fmt.Errorf("making TAP device %q: %w", name, err)
	}
	// A persistent device remembers the header size of its last user.
	if err := unix.IoctlSetPointerInt(fd, unix.TUNSETVNETHDRSZ, offload.HeaderLen); err != nil {
		return errSetUp(name, "setting the header size", err)
	}
	// With these the host's TCP hands over up to 64 KiB a read, not one frame.
	if err := unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_TSO4|unix.TUN_F_TSO6); err != nil {
		return errSetUp(name, "turning on offloads", err)
	}
	return nil
}

// errSetUp explains a failed step. The device can be deleted between any two.
func errSetUp(name, step string, err error) error {
	if errors.Is(err, unix.EBADFD) || errors.Is(err, unix.ENODEV) {
		return errRemoved(name)
	}
	return fmt.Errorf("TAP device %q: %s: %w", name, step, err)
}

// A tap is a Port on a TAP device.
type tap struct {
	*device
	file   *os.File
	closed atomic.Bool

	in []byte

	writing sync.Mutex
	out     []byte

	lost atomic.Uint64 // by Read

	counting      sync.Mutex
	droppedBefore uint64 // by the kernel, before this port
	droppedSince  uint64
}

// configure asks only for what differs, since any request takes CAP_NET_ADMIN.
func (t *tap) configure(mac net.HardwareAddr) error {
	m, err := t.state()
	if err != nil {
		return err
	}
	if stats := m.Attributes.Stats64; stats != nil {
		t.droppedBefore = stats.TXDropped
	}
	want := &rtnetlink.LinkAttributes{MTU: ethernetMTU}
	if mac != nil && !bytes.Equal(mac, t.info.MAC) {
		want.Address = mac
		t.info.MAC = bytes.Clone(mac)
	}
	if m.Flags&unix.IFF_UP != 0 && t.info.MTU == ethernetMTU && want.Address == nil {
		return nil
	}
	t.info.MTU = ethernetMTU
	err = t.rtnl.Link.Set(&rtnetlink.LinkMessage{Index: m.Index, Flags: unix.IFF_UP, Change: unix.IFF_UP, Attributes: want})
	if errors.Is(err, unix.EPERM) {
		return errCapability("setting up TAP device", t.info.Name, "CAP_NET_ADMIN")
	}
	if err != nil {
		return errSetUp(t.info.Name, "setting it up", err)
	}
	return nil
}

func (t *tap) Read(deliver func(frame []byte)) error {
	n, err := t.file.Read(t.in)
	if err != nil {
		return t.failure()
	}
	// A read that fills the buffer was cut short.
	if n < offload.HeaderLen+headerLen || n >= len(t.in) ||
		!offload.Split(offload.ParseHeader([offload.HeaderLen]byte(t.in)), t.in[offload.HeaderLen:n], deliver) {
		t.lost.Add(1)
	}
	return nil
}

func (t *tap) Write(frames [][]byte) (dropped int, err error) {
	t.writing.Lock()
	defer t.writing.Unlock()
	for len(frames) > 0 {
		if !fits(frames[0], ethernetMTU) {
			dropped++
			frames = frames[1:]
			continue
		}
		// The kernel takes the frame in at once, so this write never waits.
		merged, n := offload.Merge(t.out, frames)
		if _, err := t.file.Write(merged); err != nil {
			if t.closed.Load() || errors.Is(err, unix.EBADFD) {
				return dropped + len(frames), t.failure()
			}
			dropped += n // the device is down, or memory is short
		}
		frames = frames[n:]
	}
	return dropped, nil
}

// failure explains an error from the file. Deletion shows as EBADFD, EFAULT or
// a poll error, depending on the moment.
func (t *tap) failure() error {
	if t.closed.Load() {
		return errClosed(t.info.Name)
	}
	return errRemoved(t.info.Name)
}

func (t *tap) Lost() uint64 {
	t.counting.Lock()
	defer t.counting.Unlock()
	// What the host sends is the device's transmit side. Once the device has
	// left the namespace, the last count stands.
	if m, err := t.state(); err == nil && m.Attributes.Stats64 != nil {
		t.droppedSince = max(m.Attributes.Stats64.TXDropped, t.droppedBefore+t.droppedSince) - t.droppedBefore
	}
	return t.lost.Load() + t.droppedSince
}

func (t *tap) Close() error {
	if t.closed.Swap(true) {
		return nil
	}
	// The next user of a persistent device may not expect offloads.
	if raw, err := t.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.IoctlSetInt(int(fd), unix.TUNSETOFFLOAD, 0) })
	}
	return errors.Join(t.file.Close(), t.rtnl.Close())
}
