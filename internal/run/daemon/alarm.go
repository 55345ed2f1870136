package daemon

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// An alarm is a timer of the kernel. The runtime's timers are up to a
// millisecond late in an idle process, and an awake window may last 1.5 ms.
type alarm struct {
	fd    int
	file  *os.File
	count [8]byte
}

func newAlarm() (*alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	return &alarm{fd: fd, file: os.NewFile(uintptr(fd), "timer")}, nil
}

// set replaces the time at which the alarm rings; the zero time means never.
// It must not be called after close.
func (a *alarm) set(at time.Time) {
	var spec unix.ItimerSpec
	if !at.IsZero() {
		// The upper bound fits a 32-bit timespec; ringing early is harmless.
		spec.Value = unix.NsecToTimespec(int64(min(max(time.Until(at), 1), 24*time.Hour)))
	}
	_ = unix.TimerfdSettime(a.fd, 0, &spec, nil) // fails only on a bad argument
}

// wait blocks until the alarm rings, or returns false once it is closed.
func (a *alarm) wait() bool {
	_, err := a.file.Read(a.count[:])
	return err == nil
}

func (a *alarm) close() { _ = a.file.Close() }
