package agent

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// maxRestores is how often in a row a restored key may be followed by silence
// before the agent concludes that this modem restarts on every key.
const maxRestores = 2

// keeper keeps one key in the modem.
//
// ISO 15118-3 fixes the nonces at zero, so a confirmation does not say which
// request it answers. Only one request is ever outstanding.
type keeper struct {
	Network
	wanted, held bool
	heldSince    time.Time
	sent         bool // a request awaits its answer
	outdated     bool // and is for an earlier key
	due          time.Time
	attempts     int
	failed       bool
	fault        string // why the last attempt failed
	resetNext    bool
	restores     int
}

func (a *Agent) wantKey(network Network, reset bool) {
	k := &a.key
	k.Network, k.wanted, k.held, k.attempts = network, true, false, 0
	k.resetNext = k.resetNext || reset
	if k.restores < maxRestores {
		k.restores = 0
	}
	if k.outdated = k.sent; !k.sent {
		k.due = a.now
	}
	a.setLink(false)
}

func (a *Agent) tickKey() {
	k := &a.key
	if k.sent && a.isDue(k.due) {
		k.sent = false
		a.watch.urgent = true
		// The silence of a modem that answers nothing at all is not about the key.
		if !k.outdated && !a.watch.silent {
			a.keyNotTaken("no answer", 0)
		}
	}
	if k.sent || !a.modem.present || !a.isDue(k.due) {
		return
	}
	k.sent, k.outdated, k.due = true, false, a.after(a.cfg.Timers.KeyReply)
	a.counters.KeyRequests++
	a.send(a.modem.mac, &mme.SetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE, NID: k.NID, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: k.NMK.Key})
}

func (a *Agent) keySuccess() []mme.Result {
	if len(a.cfg.KeySuccess) > 0 {
		return a.cfg.KeySuccess
	}
	return []mme.Result{a.modem.vendor.keySuccess()}
}

func (a *Agent) onKeyConfirm(cnf *mme.SetKeyCnf) {
	k := &a.key
	if !k.sent {
		a.counters.Ignored++
		return
	}
	k.sent, k.due = false, a.now
	switch success := a.keySuccess(); {
	case k.outdated:
	case !slices.Contains(success, cnf.Result):
		a.counters.KeyRefusals++
		a.keyNotTaken(fmt.Sprintf("result %d, where success is %d", cnf.Result, success[0]), a.cfg.Timers.KeyRetry)
	case k.resetNext && a.reset():
		// The old key is gone already. The new one is set again once the modem is back.
		k.resetNext = false
	default:
		k.held, k.heldSince, k.due, k.attempts = true, a.now, time.Time{}, 0
		k.failed, k.fault, k.resetNext = false, "", false
		a.watch.urgent, a.watch.suspect = true, time.Time{}
		a.emit(Event{Kind: EventKeySet, NID: k.NID})
		a.confirmKey()
	}
}

func (a *Agent) confirmKey() {
	a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyConfirmed(a.now, a.key.NID, o) })
}

func (a *Agent) keyNotTaken(fault string, pause time.Duration) {
	k := &a.key
	k.fault, k.due = fault, a.after(pause)
	if k.attempts++; k.attempts < a.cfg.KeyAttempts {
		return
	}
	k.due = a.after(a.cfg.Timers.KeyRest)
	a.askVersions(a.modem.mac) // its vendor, and so its success code, may have been mistaken
	if !k.failed {
		k.failed = true
		a.emit(Event{Kind: EventKeyFailed, NID: k.NID, Detail: fault})
		a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyFailed(a.now, k.NID, o) })
		if a.modem.vendor != Standard && !a.watch.vendorAnswers {
			a.modem = modem{} // nothing bears the vendor out, so find it afresh
			a.search()
		}
	}
}

// checkKey sets the key again if what the modem shows gives reason to.
// SilentSince is zero unless it has just come back from a silence.
func (a *Agent) checkKey(v view, link bool, silentSince time.Time) {
	k := &a.key
	if !k.held {
		return
	}
	settling := func(t time.Time) bool { return t.Before(k.heldSince.Add(a.cfg.Timers.Settle)) }
	switch elsewhere := a.elsewhere(v); {
	case elsewhere && (!settling(a.now) || !silentSince.IsZero()):
		a.restoreKey(fmt.Sprintf("the modem is in network %v", v.nid))
	case silentSince.IsZero():
	case link, v.role != RoleNone, settling(silentSince) && k.restores >= maxRestores:
		a.confirmKey()
	default:
		if k.restores++; !settling(silentSince) {
			k.restores = 1
		}
		a.restoreKey("the modem was silent and may have restarted")
	}
}

// elsewhere reports whether the modem is in a network other than the one wanted.
func (a *Agent) elsewhere(v view) bool {
	return a.key.wanted && v.role != RoleNone && v.nid.Canonical() != a.key.NID.Canonical()
}

func (a *Agent) restoreKey(why string) {
	k := &a.key
	k.held, k.due = false, a.now
	a.counters.KeyRestores++
	a.emit(Event{Kind: EventKeyLost, NID: k.NID, Detail: why})
	a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyLost(a.now, o) })
}
