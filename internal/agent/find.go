package agent

import (
	"strings"
	"time"
	"unicode"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/slac"
)

// aliasProbes is how many probes go to the alias alone. A broadcast also reaches
// the other modems of a network, so it is the last resort.
const aliasProbes = 2

// modem is the one that was last found. It is remembered while it is silent.
type modem struct {
	present  bool
	mac      mme.MAC
	vendor   Vendor
	version  string
	measures bool // it has sent a profile under its own address

	due    time.Time // of the next probe, while not present
	probes int
	// candidate gave the standard answer, and has until due to give a vendor's.
	candidate mme.MAC
	// resetting is true from a reset until the first probe, so that a late
	// answer is not taken for the modem's return.
	resetting bool
}

func (a *Agent) search() {
	m := &a.modem
	m.present, m.due, m.probes, m.candidate = false, a.now, 0, mme.MAC{}
	a.key.sent, a.key.attempts = false, 0
}

func (a *Agent) mayBeModem(from mme.MAC) bool {
	switch m := &a.modem; {
	case m.present:
		return from == m.mac
	case m.resetting:
		return false
	case !a.cfg.Modem.IsZero():
		return from == a.cfg.Modem
	case !m.candidate.IsZero():
		return from == m.candidate
	default:
		return !from.IsGroup() && !from.IsZero()
	}
}

func (a *Agent) tickSearch() {
	m := &a.modem
	if m.present || !a.isDue(m.due) {
		return
	}
	if !m.candidate.IsZero() {
		a.found(m.candidate, Standard, "")
		return
	}
	if m.probes++; m.mac.IsZero() && m.probes == int(a.cfg.Timers.Lost/a.cfg.Timers.Probe)+2 {
		a.emit(Event{Kind: EventNoModem})
	}
	m.due, m.resetting = a.after(a.cfg.Timers.Probe), false
	to := a.cfg.Modem
	if to.IsZero() {
		to = qualcomm.LocalAddress
	}
	a.askVersions(to)
	a.send(to, &mme.NWInfoReq{})
	if a.cfg.Modem.IsZero() && m.probes > aliasProbes && m.vendor != Qualcomm {
		a.askVersions(mme.Broadcast)
		a.send(mme.Broadcast, &mme.NWInfoReq{})
	}
}

func (a *Agent) onStandardAnswer(from mme.MAC) {
	switch m := &a.modem; {
	case from == m.mac:
		a.found(from, m.vendor, m.version)
	case m.candidate.IsZero():
		m.candidate, m.due = from, a.after(a.cfg.Timers.Identify)
		a.askVersions(from)
	}
}

func (a *Agent) onVersion(from mme.MAC, vendor Vendor, version string) {
	version = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, version)
	if m := &a.modem; !m.present || m.vendor != vendor && (m.vendor == Standard || a.key.failed) {
		a.found(from, vendor, version)
	}
}

func (a *Agent) found(mac mme.MAC, vendor Vendor, version string) {
	same := mac == a.modem.mac
	a.modem = modem{present: true, mac: mac, vendor: vendor, version: version, measures: same && a.modem.measures}
	a.emit(Event{Kind: EventModemFound, Peer: mac, Detail: strings.TrimSpace(string(vendor) + " " + version)})
	a.watch.modemFound()
	if !same {
		a.key.held, a.key.restores = false, 0
	}
	if a.key.wanted && !a.key.held && !a.key.sent {
		a.key.due = a.now
	}
}

func (a *Agent) lose() {
	a.counters.ModemLosses++
	a.emit(Event{Kind: EventModemLost, Peer: a.modem.mac})
	a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyLost(a.now, o) })
	a.show(view{}, false)
	a.search()
}

// reset restarts the modem, and reports whether it could.
func (a *Agent) reset() bool {
	if !a.askReset() {
		return false
	}
	a.counters.Resets++
	a.emit(Event{Kind: EventModemReset, Peer: a.modem.mac})
	a.show(view{}, false)
	a.search()
	a.modem.due, a.modem.resetting = a.after(a.cfg.Timers.Probe), true
	return true
}
