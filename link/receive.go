package link

import (
	"encoding/binary"
	"syscall"
	"unsafe"

	"github.com/mdlayher/ethernet"
	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/link/internal/offload"
)

// The most frames that one system call moves. Merged frames need 64 KiB each.
const (
	batch       = 64
	mergedBatch = 16
)

// mmsghdr is the kernel's struct of that name, for recvmmsg and sendmmsg.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// A slot holds one received frame.
type slot struct {
	buf     []byte // room for a VLAN tag, then what the kernel wrote
	iov     unix.Iovec
	control struct {
		unix.Cmsghdr
		aux unix.TpacketAuxdata
	}
}

// A receiver reads a packet socket in batches.
type receiver struct {
	offload  bool
	slots    []slot
	messages []mmsghdr

	// A closure for each read would allocate, so one is kept, with its results.
	call  func(fd uintptr) bool
	count int
	errno syscall.Errno
}

func newReceiver(mtu int, withOffload bool) *receiver {
	// Interfaces take in somewhat more than their MTU, some a lot more.
	count, size := batch, max(mtu+headerLen+maxTags*tagLen, 2048)
	if withOffload {
		count, size = mergedBatch, offload.BufferLen
	}
	size += tagLen
	r := &receiver{offload: withOffload, slots: make([]slot, count), messages: make([]mmsghdr, count)}
	r.call = r.recvmmsg
	memory := make([]byte, count*size)
	for i := range r.slots {
		s, m := &r.slots[i], &r.messages[i]
		s.buf = memory[i*size:][:size]
		s.iov.Base = &s.buf[tagLen]
		s.iov.SetLen(size - tagLen)
		m.Iov = &s.iov
		m.SetIovlen(1)
		m.Control = (*byte)(unsafe.Pointer(&s.control))
		m.SetControllen(int(unsafe.Sizeof(s.control)))
	}
	return r
}

func (r *receiver) recvmmsg(fd uintptr) (done bool) {
	n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, fd,
		uintptr(unsafe.Pointer(&r.messages[0])), uintptr(len(r.messages)), unix.MSG_DONTWAIT, 0, 0)
	r.count, r.errno = int(n), errno
	return errno != unix.EAGAIN
}

func (r *receiver) receive(conn syscall.RawConn, deliver func([]byte)) (lost int, err error) {
	if err := conn.Read(r.call); err != nil {
		return 0, err
	}
	if r.errno == unix.EINVAL && r.offload {
		return 1, nil // merged in a way that the offload header cannot describe
	}
	if r.errno != 0 {
		return 0, r.errno
	}
	for i := range r.count {
		s, m := &r.slots[i], &r.messages[i]
		if m.Flags&unix.MSG_TRUNC != 0 || !r.unpack(s, int(m.length), deliver) {
			lost++
		}
		m.SetControllen(int(unsafe.Sizeof(s.control)))
	}
	return lost, nil
}

func (r *receiver) unpack(s *slot, length int, deliver func([]byte)) bool {
	start, end := tagLen, tagLen+length
	var header offload.Header
	if r.offload {
		header = offload.ParseHeader([offload.HeaderLen]byte(s.buf[start:]))
		start += offload.HeaderLen
	}
	if end-start < headerLen {
		return false
	}
	if aux := &s.control.aux; aux.Status&unix.TP_STATUS_VLAN_VALID != 0 {
		tpid := uint16(ethernet.EtherTypeVLAN)
		if aux.Status&unix.TP_STATUS_VLAN_TPID_VALID != 0 {
			tpid = aux.Vlan_tpid
		}
		copy(s.buf[start-tagLen:], s.buf[start:start+addressesLen])
		start -= tagLen
		binary.BigEndian.PutUint16(s.buf[start+addressesLen:], tpid)
		binary.BigEndian.PutUint16(s.buf[start+addressesLen+2:], aux.Vlan_tci)
		header.ChecksumStart += tagLen
	}
	return offload.Split(header, s.buf[start:end], deliver)
}
