// Package alarm is a timer of the kernel. The runtime's timers are up to a
// millisecond late in an idle process. That is too much for an awake window of
// 1.5 ms, or for a lab channel's delay of 0.1 ms.
package alarm

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// An Alarm rings once at the time last set.
type Alarm struct {
	fd    int
	file  *os.File
	count [8]byte
}

// New returns an alarm that is not set.
func New() (*Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	return &Alarm{fd: fd, file: os.NewFile(uintptr(fd), "timer")}, nil
}

// Set replaces the time at which the alarm rings; the zero time means never.
// It must not be called after Close.
func (a *Alarm) Set(at time.Time) {
	var spec unix.ItimerSpec
	if !at.IsZero() {
		// The upper bound fits a 32-bit timespec; ringing early is harmless.
		spec.Value = unix.NsecToTimespec(int64(min(max(time.Until(at), 1), 24*time.Hour)))
	}
	_ = unix.TimerfdSettime(a.fd, 0, &spec, nil) // fails only on a bad argument
}

// Wait blocks until the alarm rings, or returns false once it is closed.
func (a *Alarm) Wait() bool {
	_, err := a.file.Read(a.count[:])
	return err == nil
}

// Close ends Wait.
func (a *Alarm) Close() error { return a.file.Close() }
