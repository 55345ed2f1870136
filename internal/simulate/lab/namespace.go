package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// namespaceFolder is where ip(8) looks for named namespaces.
	namespaceFolder = "/run/netns"
	threadNamespace = "/proc/thread-self/ns/net"
)

// namespace is a network namespace that the lab made. A private one has no path.
type namespace struct {
	path string
	file *os.File
}

// newNamespace makes a namespace as "ip netns add" does. It refuses a name that is taken.
func newNamespace(name string, private bool) (*namespace, error) {
	n := new(namespace)
	create := func() error { return n.unshare(func() error { return nil }) }
	if !private {
		n.path, create = filepath.Join(namespaceFolder, name), n.make
	}
	switch err := create(); {
	case errors.Is(err, fs.ErrExist):
		return nil, fmt.Errorf("network namespace %s exists, and the lab uses only its own (choose another name, or remove it: ip netns delete %[1]s)", name)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("network namespace %s: %w (run as root; a container needs --privileged)", name, err)
	case err != nil:
		return nil, fmt.Errorf("network namespace %s: %w", name, err)
	}
	return n, nil
}

func (n *namespace) make() error {
	if err := prepareFolder(); err != nil {
		return err
	}
	placeholder, err := os.OpenFile(n.path, os.O_RDONLY|os.O_CREATE|os.O_EXCL, 0)
	if err != nil {
		return err
	}
	_ = placeholder.Close()
	err = n.unshare(func() error {
		return os.NewSyscallError("mount", unix.Mount(threadNamespace, n.path, "", unix.MS_BIND, ""))
	})
	if err != nil {
		_ = os.Remove(n.path)
	}
	return err
}

// unshare creates the namespace and calls inside there.
func (n *namespace) unshare(inside func() error) error {
	return onThread(func() error { return os.NewSyscallError("unshare", unix.Unshare(unix.CLONE_NEWNET)) }, func() (err error) {
		if n.file, err = os.Open(threadNamespace); err != nil {
			return err
		}
		if err = inside(); err != nil {
			_ = n.file.Close()
		}
		return err
	})
}

// processes returns those that run in the namespace, whatever their parent or group.
func (n *namespace) processes() (pids []int) {
	ours, err := n.file.Stat()
	if err != nil {
		return nil
	}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		// A thread of this process may be visiting.
		if pid, err := strconv.Atoi(entry.Name()); err == nil && pid != os.Getpid() {
			if its, err := os.Stat("/proc/" + entry.Name() + "/ns/net"); err == nil && os.SameFile(ours, its) {
				pids = append(pids, pid)
			}
		}
	}
	return pids
}

// empty kills all that runs in the namespace.
func (n *namespace) empty() error {
	for deadline := time.Now().Add(grace); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		pids := n.processes()
		if len(pids) == 0 {
			return nil
		}
		for _, pid := range pids {
			_ = unix.Kill(pid, unix.SIGKILL) // it may have gone
		}
	}
	return fmt.Errorf("the processes %v cannot be killed", n.processes())
}

// prepareFolder makes the folder a shared mount. Otherwise ip(8) would do so
// later, and hide the lab's mounts under copies that keep them from being removed.
func prepareFolder() error {
	if err := os.MkdirAll(namespaceFolder, 0o755); err != nil {
		return err
	}
	lock, err := os.Open(namespaceFolder) // as ip(8) locks it
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return os.NewSyscallError("flock", err)
	}
	share := func() error { return unix.Mount("", namespaceFolder, "", unix.MS_SHARED|unix.MS_REC, "") }
	if err = share(); errors.Is(err, unix.EINVAL) { // not a mount yet
		if err = unix.Mount(namespaceFolder, namespaceFolder, "", unix.MS_BIND|unix.MS_REC, ""); err == nil {
			err = share()
		}
	}
	return os.NewSyscallError("mount", err)
}

// do calls f inside the namespace, or for nil in the lab's own.
func (n *namespace) do(f func() error) error {
	if n == nil {
		return f()
	}
	return onThread(func() error { return os.NewSyscallError("setns", unix.Setns(int(n.file.Fd()), unix.CLONE_NEWNET)) }, f)
}

// onThread calls f on a thread that enter has moved to another namespace.
func onThread(enter, f func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		home, err := os.Open(threadNamespace)
		if err == nil {
			defer home.Close()
			err = enter()
		}
		if err == nil {
			err = f()
			if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) != nil {
				result <- err
				return // still locked, so the thread ends with this goroutine
			}
		}
		runtime.UnlockOSThread()
		result <- err
	}()
	return <-result
}

// remove takes the name away, unless someone has deleted it or given it to another namespace.
func (n *namespace) remove() error {
	defer n.file.Close()
	if n.path == "" {
		return n.empty()
	}
	ours, err := n.file.Stat()
	if err != nil {
		return err
	}
	if named, err := os.Stat(n.path); err != nil || !os.SameFile(ours, named) {
		return nil
	}
	if err := unix.Unmount(n.path, unix.MNT_DETACH); err != nil {
		return fmt.Errorf("removing network namespace %s: %w", filepath.Base(n.path), err)
	}
	return os.Remove(n.path)
}
