package link

import (
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/link/internal/offload"
)

// A sender writes to a packet socket in batches.
type sender struct {
	mu       sync.Mutex
	messages [batch]mmsghdr
	iovs     [batch][2]unix.Iovec    // the offload header, if any, and the frame
	finished [offload.HeaderLen]byte // the offload header that asks for nothing

	// A closure for each write would allocate, so one is kept, with its
	// argument and results.
	call    func(fd uintptr) bool
	pending []mmsghdr
	sent    int
	errno   syscall.Errno
}

func newSender(withOffload bool) *sender {
	s := new(sender)
	s.call = s.sendmmsg
	for i := range s.messages {
		iovs := s.iovs[i][1:]
		if withOffload {
			iovs = s.iovs[i][:]
			iovs[0].Base = &s.finished[0]
			iovs[0].SetLen(len(s.finished))
		}
		s.messages[i].Iov = &iovs[0]
		s.messages[i].SetIovlen(len(iovs))
	}
	return s
}

func (s *sender) send(conn syscall.RawConn, frames [][]byte) (dropped int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dropped = len(frames)
	for len(frames) > 0 && err == nil {
		n := 0
		for ; n < batch && len(frames) > 0; frames = frames[1:] {
			if frame := frames[0]; len(frame) >= headerLen {
				s.iovs[n][1].Base = &frame[0]
				s.iovs[n][1].SetLen(len(frame))
				n++
			}
		}
		s.pending, s.sent, s.errno = s.messages[:n], 0, 0
		if err = conn.Write(s.call); err == nil && s.errno != 0 {
			err = s.errno
		}
		dropped -= s.sent
		for i := range n {
			s.iovs[i][1].Base = nil
		}
	}
	return dropped, err
}

func (s *sender) sendmmsg(fd uintptr) (done bool) {
	for len(s.pending) > 0 {
		n, _, errno := unix.Syscall6(unix.SYS_SENDMMSG, fd,
			uintptr(unsafe.Pointer(&s.pending[0])), uintptr(len(s.pending)), unix.MSG_DONTWAIT, 0, 0)
		switch errno {
		case 0:
			s.sent += int(n)
			s.pending = s.pending[n:]
		case unix.EINTR:
		case unix.EMSGSIZE, unix.EINVAL, unix.ENOBUFS, unix.ENOMEM, unix.EAGAIN:
			s.pending = s.pending[1:] // the fault of this frame or this moment
		default:
			s.errno = errno
			return true
		}
	}
	return true
}
