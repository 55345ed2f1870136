package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	socketMode = 0o660
	lockSuffix = ".lock"
	maxPathLen = len(unix.RawSockaddrUnix{}.Path) - 1
)

// Listen makes the control socket, for its owner and group only. It replaces a
// socket that nobody listens on, and nothing else.
func Listen(path string) (net.Listener, error) {
	l, err := listen(path)
	switch {
	case errors.Is(err, fs.ErrPermission), errors.Is(err, unix.EROFS), errors.Is(err, unix.ENOSPC):
		return nil, fmt.Errorf("control.socket: %w (choose a folder that this user can write to)", err)
	case err != nil:
		return nil, fmt.Errorf("control.socket: %w", err)
	}
	return l, nil
}

func listen(path string) (net.Listener, error) {
	if err := checkPath(path); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	lock, err := lockSocket(path)
	if err != nil {
		return nil, err
	}
	l := &listener{lock: lock}
	if err = removeStale(path); err == nil {
		l.Listener, err = bind(path)
	}
	if err != nil {
		l.unlock()
		return nil, err
	}
	return l, nil
}

func checkPath(path string) error {
	switch {
	case path == "" || path[0] == '@' || path[0] == 0:
		// An abstract socket has no permissions to guard it.
		return fmt.Errorf("%q is not the path of a file", path)
	case len(path) > maxPathLen:
		return fmt.Errorf("%s is too long for a socket (use at most %d characters)", path, maxPathLen)
	}
	return nil
}

// lockSocket decides between daemons that start at once, which would otherwise
// both find the socket stale.
func lockSocket(path string) (*os.File, error) {
	for {
		lock, err := os.OpenFile(path+lockSuffix, os.O_RDONLY|os.O_CREATE|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0o600)
		if err != nil {
			return nil, err
		}
		if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
			_ = lock.Close()
			if errors.Is(err, unix.EWOULDBLOCK) {
				return nil, fmt.Errorf("%s is in use by another gpstad (stop that one, or give each its own control.socket)", path)
			}
			return nil, fmt.Errorf("locking %s: %w", lock.Name(), err)
		}
		held, err := lock.Stat()
		if err != nil {
			_ = lock.Close()
			return nil, err
		}
		if named, err := os.Stat(lock.Name()); err == nil && os.SameFile(held, named) {
			return lock, nil
		}
		_ = lock.Close() // its last owner removed it meanwhile
	}
}

// SocketOf returns the control socket of a running daemon, by the lock that it holds open. The
// configuration may not tell: the file may be broken by now, or name another socket.
func SocketOf(pid int) (string, error) {
	folder := fmt.Sprintf("/proc/%d/fd", pid)
	descriptors, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no process %d", pid)
	}
	for _, descriptor := range descriptors {
		file, linkErr := os.Readlink(filepath.Join(folder, descriptor.Name()))
		if errors.Is(linkErr, fs.ErrPermission) {
			err = linkErr
		}
		if path, isLock := strings.CutSuffix(file, lockSuffix); isLock {
			if info, err := os.Stat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
				return path, nil
			}
		}
	}
	if err != nil {
		return "", fmt.Errorf("looking for the control socket of process %d: %w (run as root, or use --socket)", pid, err)
	}
	return "", fmt.Errorf("process %d has no control socket (give the ID of gpstad run, or use --socket)", pid)
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket (remove it, or choose another path)", path)
	}
	conn, err := net.DialTimeout("unix", path, time.Second)
	switch {
	case errors.Is(err, unix.ECONNREFUSED):
		return os.Remove(path)
	case errors.Is(err, fs.ErrPermission):
		return err
	case err == nil:
		_ = conn.Close()
	}
	return fmt.Errorf("%s is in use by another program (stop that, or choose another path)", path)
}

func bind(path string) (net.Listener, error) {
	// The file takes the socket's mode less the umask, so it is never open to all.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = unix.Fchmod(int(fd), socketMode) })
	}}
	l, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, socketMode); err != nil {
		_ = l.Close()
		return nil, err
	}
	return l, nil
}

type listener struct {
	net.Listener
	lock   *os.File
	closed sync.Once
}

// Close removes the socket and its lock.
func (l *listener) Close() (err error) {
	l.closed.Do(func() {
		err = l.Listener.Close()
		l.unlock()
	})
	return err
}

func (l *listener) unlock() {
	_ = os.Remove(l.lock.Name())
	_ = l.lock.Close()
}
