package daemon

import (
	"context"
	"fmt"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/gpstad/gpstad/internal/control"
)

// statusPause is the least time between two status lines.
const statusPause = 100 * time.Millisecond

// A manager is the service manager that started the daemon, if one did.
type manager struct {
	notify func(state string)
	// watchdog is the silence after which the manager kills the daemon, or zero.
	watchdog time.Duration
}

func findManager() manager {
	watchdog, _ := systemd.SdWatchdogEnabled(false) // zero if it is not set as it should be
	return manager{notify: func(state string) { _, _ = systemd.SdNotify(false, state) }, watchdog: watchdog}
}

func (m manager) ready(status control.Status) {
	m.notify(systemd.SdNotifyReady + "\nSTATUS=" + status.Summary())
}

func (m manager) reloading() {
	m.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
}

func (m manager) stopping() { m.notify(systemd.SdNotifyStopping) }

func (m manager) failed(err error) { m.notify(fmt.Sprintf("STATUS=%v", err)) }

// showStatus keeps the status line true until ctx ends.
func (m manager) showStatus(ctx context.Context, changed <-chan struct{}, status func() control.Status) {
	var shown string
	for {
		select {
		case <-ctx.Done():
			return
		case <-changed:
		}
		if line := status().Summary(); line != shown {
			shown = line
			m.notify("STATUS=" + line)
		}
		select {
		case <-ctx.Done():
		case <-time.After(statusPause):
		}
	}
}

// feedWatchdog feeds the watchdog for as long as the loop keeps turning.
func (m manager) feedWatchdog(ctx context.Context, l *loop) {
	if m.watchdog == 0 {
		return
	}
	ticker := time.NewTicker(max(m.watchdog/4, time.Millisecond))
	defer ticker.Stop()
	for {
		before := l.turns.Load()
		l.forceTurn()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if l.turns.Load() != before {
			m.notify(systemd.SdNotifyWatchdog)
		}
	}
}
