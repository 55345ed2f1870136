package target

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// The tester looks at the clock every stallProbe. Waking later than leastDelay is a stall.
	stallProbe, leastDelay = 5 * time.Millisecond, 2 * time.Millisecond
	// ProcessProbe is the time between two looks at a command's scheduling, and so how late Lag may learn of it.
	ProcessProbe = 200 * time.Millisecond
	maxDelays    = 1 << 15
)

// A delay is so much time lost, somewhere between two instants.
type delay struct {
	from, to time.Time
	lost     time.Duration
}

// delays are the latest maxDelays.
type delays struct {
	mu   sync.Mutex
	list []delay
}

func (d *delays) add(from, to time.Time, lost time.Duration) {
	if lost < leastDelay {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.list = append(d.list[max(len(d.list)+1-maxDelays, 0):], delay{from, to, lost})
}

// between returns the longest delay that touches a span.
func (d *delays) between(from, to time.Time) (longest time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, one := range d.list {
		if one.to.After(from) && one.from.Before(to) {
			longest = max(longest, one.lost)
		}
	}
	return longest
}

// stalls are the times for which this process did not run, whether for load, a signal or its virtual machine.
type stalls struct {
	delays
	watching sync.Mutex
	users    int
	stop     chan struct{}
}

// ownStalls serves all targets, since they share the process.
var ownStalls stalls

// watch measures stalls until the function that it returns is called.
func (s *stalls) watch() func() error {
	s.watching.Lock()
	defer s.watching.Unlock()
	if s.users++; s.users == 1 {
		s.stop = make(chan struct{})
		go every(stallProbe, s.stop, func(from, to time.Time) { s.add(from, to, to.Sub(from)-stallProbe) })
	}
	return func() error {
		s.watching.Lock()
		defer s.watching.Unlock()
		if s.users--; s.users == 0 {
			close(s.stop)
		}
		return nil
	}
}

// every calls f with each span of time, which lasts for pause or longer.
func every(pause time.Duration, stop <-chan struct{}, f func(from, to time.Time)) {
	timer := time.NewTimer(pause)
	defer timer.Stop()
	for from := time.Now(); ; timer.Reset(pause) {
		select {
		case <-stop:
			return
		case <-timer.C:
		}
		to := time.Now()
		f(from, to)
		from = to
	}
}

// waits are the times for which a command was ready to run, but had no processor.
type waits struct {
	delays
	// pids are its process, or those that it has left running, as the launcher of a daemon does.
	pids     atomic.Pointer[[]int]
	sampling sync.Mutex
	// totals are those of each thread at the last sample.
	totals map[string]time.Duration
}

// sample returns the most that a thread of the processes or their descendants has waited since the last sample.
func (w *waits) sample() (longest time.Duration) {
	w.sampling.Lock()
	defer w.sampling.Unlock()
	totals := map[string]time.Duration{}
	for _, pid := range *w.pids.Load() {
		readWaits(fmt.Sprint(pid), totals)
	}
	for thread, waited := range totals {
		longest = max(longest, waited-w.totals[thread])
	}
	w.totals = totals
	return longest
}

func (w *waits) watch(stop <-chan struct{}) {
	every(ProcessProbe, stop, func(from, to time.Time) {
		longest := w.sample()
		w.add(from.Add(min(to.Sub(from)-longest, 0)), to, longest) // the kernel counts a wait when it is over
	})
}

// forget drops the waits so far. An interpreter waits for long while it starts, which changes no case.
func (w *waits) forget() {
	w.sample()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.list = nil
}

// readWaits finds nothing for a process that has gone, or on a kernel that keeps no such statistics.
func readWaits(pid string, waits map[string]time.Duration) {
	threads, _ := os.ReadDir(filepath.Join("/proc", pid, "task"))
	for _, entry := range threads {
		thread := filepath.Join("/proc", pid, "task", entry.Name())
		var ran, waited int64
		text, _ := os.ReadFile(thread + "/schedstat")
		if _, err := fmt.Sscan(string(text), &ran, &waited); err == nil {
			waits[thread] = time.Duration(waited)
		}
		children, _ := os.ReadFile(thread + "/children")
		for child := range strings.FieldsSeq(string(children)) {
			readWaits(child, waits)
		}
	}
}
