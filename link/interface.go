package link

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// maxListed bounds the interfaces that an error suggests.
const maxListed = 12

// Wait returns once the interface exists and is up, or with the context's
// error. Up means set up, with or without a carrier.
func Wait(ctx context.Context, name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	events, err := subscribe() // before the first look, so that no change is missed
	if err != nil {
		return err
	}
	defer events.Close()
	defer context.AfterFunc(ctx, func() { _ = events.Close() })()

	for {
		ifi, err := find(name)
		if err == nil && ifi.Flags&net.FlagUp != 0 {
			return nil
		}
		if err != nil && !errors.Is(err, ErrNoInterface) {
			return err
		}
		_, err = events.Receive()
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil && !errors.Is(err, unix.ENOBUFS) {
			return fmt.Errorf("waiting for interface %q: %w", name, err)
		}
	}
}

// checkName applies the kernel's rule for names. It also refuses %, which the
// kernel would take as a pattern to number.
func checkName(name string) error {
	if name == "" || name == "." || name == ".." || len(name) >= unix.IFNAMSIZ ||
		strings.ContainsAny(name, "/:% \t\n\v\f\r\x00") {
		return fmt.Errorf("%q cannot name an interface (use 1 to %d characters, without spaces, /, : or %%)", name, unix.IFNAMSIZ-1)
	}
	return nil
}

func find(name string) (*net.Interface, error) {
	all, err := net.Interfaces()
	if err != nil {
		return nil, errNetlink(err)
	}
	var have []string
	for _, ifi := range all {
		if ifi.Name == name {
			return &ifi, nil
		}
		if len(ifi.HardwareAddr) == 6 {
			have = append(have, ifi.Name)
		}
	}
	if len(have) == 0 {
		return nil, errorOf(ErrNoInterface, "no interface %q (there is no Ethernet interface at all)", name)
	}
	slices.Sort(have)
	if more := len(have) - maxListed; more > 0 {
		have = append(have[:maxListed], fmt.Sprintf("and %d more", more))
	}
	return nil, errorOf(ErrNoInterface, "no interface %q (have: %s)", name, strings.Join(have, ", "))
}

func subscribe() (*netlink.Conn, error) {
	c, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_LINK})
	if err != nil {
		return nil, errNetlink(err)
	}
	return c, nil
}

func errNetlink(err error) error {
	if errors.Is(err, unix.EAFNOSUPPORT) {
		return errorOf(ErrPermission, "netlink sockets are forbidden (add AF_NETLINK to RestrictAddressFamilies= in the systemd unit)")
	}
	return fmt.Errorf("asking the kernel about interfaces: %w", err)
}

// A device is one interface with a netlink socket in its network namespace,
// through which any thread can ask about it.
type device struct {
	info Info
	rtnl *rtnetlink.Conn
}

func openDevice(name string) (*device, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	ifi, err := find(name)
	if err != nil {
		return nil, err
	}
	rtnl, err := rtnetlink.Dial(nil)
	if err != nil {
		return nil, errNetlink(err)
	}
	return &device{Info{name, ifi.Index, ifi.HardwareAddr, ifi.MTU}, rtnl}, nil
}

// Info returns a copy, so that callers cannot change what check compares with.
func (d *device) Info() Info {
	info := d.info
	info.MAC = slices.Clone(info.MAC)
	return info
}

func (d *device) state() (*rtnetlink.LinkMessage, error) {
	// Link.Get would hide the error number.
	replies, err := d.rtnl.Execute(&rtnetlink.LinkMessage{Index: uint32(d.info.Index)}, unix.RTM_GETLINK, netlink.Request)
	if errors.Is(err, unix.ENODEV) {
		return nil, errRemoved(d.info.Name)
	}
	if err != nil {
		return nil, errNetlink(err)
	}
	for _, reply := range replies {
		if m, ok := reply.(*rtnetlink.LinkMessage); ok && m.Attributes != nil {
			return m, nil
		}
	}
	return nil, errRemoved(d.info.Name)
}

// check returns why a packet socket cannot use the interface as d.info
// describes it, or nil.
func (d *device) check() error {
	m, err := d.state()
	if err != nil {
		return err
	}
	was, now := d.info, m.Attributes
	switch {
	case m.Type != unix.ARPHRD_ETHER:
		return fmt.Errorf("interface %q is not Ethernet (use a network card, veth, bridge or TAP device)", was.Name)
	case now.Name != was.Name:
		return errorOf(ErrNoInterface, "interface %q was renamed to %q", was.Name, now.Name)
	case m.Flags&unix.IFF_UP == 0:
		return errDown(was.Name)
	case int(now.MTU) != was.MTU:
		return errorOf(ErrChanged, "interface %q changed its MTU from %d to %d", was.Name, was.MTU, now.MTU)
	case !bytes.Equal(now.Address, was.MAC):
		return errorOf(ErrChanged, "interface %q changed its address from %s to %s", was.Name, was.MAC, now.Address)
	}
	return nil
}

// watch blocks until check fails or events is closed.
func (d *device) watch(events *netlink.Conn) error {
	concernsUs := func(m netlink.Message) bool {
		return len(m.Data) >= unix.SizeofIfInfomsg && int(binary.NativeEndian.Uint32(m.Data[4:])) == d.info.Index
	}
	for {
		messages, err := events.Receive()
		missed := errors.Is(err, unix.ENOBUFS)
		if err != nil && !missed {
			return fmt.Errorf("watching interface %q: %w", d.info.Name, err)
		}
		if missed || slices.ContainsFunc(messages, concernsUs) {
			if err := d.check(); err != nil {
				return err
			}
		}
	}
}
