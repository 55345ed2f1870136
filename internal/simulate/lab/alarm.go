package lab

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// alarm is a timer of the kernel. The runtime's timers are up to a millisecond
// late in an idle process, which is ten times a channel's default delay.
type alarm struct {
	fd   int
	file *os.File
	// at is when it was last set to ring.
	at time.Time
}

func newAlarm() (*alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("making a timer: %w", err)
	}
	return &alarm{fd: fd, file: os.NewFile(uintptr(fd), "timer")}, nil
}

// ringBy has the alarm ring at a time, unless it is about to ring earlier.
func (a *alarm) ringBy(at time.Time) {
	now := time.Now()
	if a.at.After(now) && !a.at.After(at) {
		return
	}
	wait := min(max(at.Sub(now), 1), time.Hour)
	a.at = now.Add(wait)
	_ = unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}, nil) // fails only on a bad argument
}

// wait blocks until the alarm rings, or returns false once it is closed.
func (a *alarm) wait() bool {
	var count [8]byte
	_, err := a.file.Read(count[:])
	return err == nil
}

func (a *alarm) close() error { return a.file.Close() }
