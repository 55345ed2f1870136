package agent

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// keySetter keeps one key in the modem.
type keySetter struct {
	Network
	wanted   bool
	standing standing
	// due is when to send the key while it is lacking, and when to stop waiting while it is sent.
	due        time.Time
	sentAt     time.Time
	answeredAt time.Time
	everHeld   bool
	told       bool // the SLAC machine takes the key as confirmed

	attempts int
	wasReset bool // the modem has been reset since this key was wanted
	failed   bool
	fault    string // why the last attempt failed

	readsBack bool // the modem has shown, by CM_GET_KEY, a key that it should hold
	namesNID  bool // or at least some other key
	requests  keyRequests
}

// standing is what the agent last learnt about the key in the modem.
type standing uint8

const (
	lacking   standing = iota
	sent               // a request awaits its answer
	refused            // the answer was not success, or did not come
	accepted           // the answer was success, and no poll has followed
	held               // a poll has borne that out, or at least not contradicted it
	inherited          // only the session record says so
)

// keyRequests keeps a late answer about one key from confirming the next.
//
// ISO 15118-3 fixes the nonce at zero, so as a rule an answer does not name its
// request. Only while answers about earlier keys are owed does a request get a
// nonce, which modems return. For one that does not, the answers are counted.
type keyRequests struct {
	owed, stale int // answers about this key, and about earlier ones
	nonce       mme.Nonce
}

func (a *Agent) wantKey(network Network) {
	k, r := &a.key, &a.key.requests
	if r.stale, r.owed = r.stale+r.owed, 0; a.now.Sub(k.sentAt) > restartLimit {
		r.stale = 0
	}
	if r.nonce++; r.stale == 0 {
		r.nonce = 0
	}
	k.Network, k.wanted, k.everHeld, k.told, k.attempts, k.wasReset = network, true, false, false, 0, false
	a.link.old, a.link.withdrawn, a.link.alone = a.link.up || a.link.reported, false, false
	a.offer, a.result.repeats = offer{}, 0
	a.setLink(false)
	a.sendKeyAfter(0)
}

func (a *Agent) sendKeyAfter(pause time.Duration) {
	a.key.standing, a.key.due = lacking, a.after(pause)
	// A modem that has just been found is asked first: it may hold the key already.
	if s := a.modem.state; s == Ready || s == Checking && a.restarts.polled {
		a.enter(Keying)
	}
}

func (a *Agent) keyDeadline() time.Time {
	if a.modem.state != Keying {
		return time.Time{}
	}
	return a.key.due
}

func (a *Agent) tickKey() {
	k := &a.key
	switch {
	case a.modem.state == Ready:
		a.resetIfDue()
	case !a.isDue(a.keyDeadline()):
	case k.standing == sent:
		k.fault = "no answer"
		a.keyAnswered(refused)
	case a.restarts.inARow > 0 && !a.now.Equal(a.poll.heard):
		// While restarts are being timed, a key goes out only on an answer that shows the modem to be up.
		a.poll.urgent = true
		a.enter(Checking)
	default:
		k.standing, k.sentAt, k.due = sent, a.now, a.after(max(a.cfg.Timers.KeyReply, a.patience()))
		k.requests.owed++
		a.counters.KeyRequests++
		a.poll.reading.key = nil
		a.keySent()
		a.send(a.modem.mac, &mme.SetKeyReq{
			KeyType: mme.KeyNMK, MyNonce: k.requests.nonce, PID: mme.PIDHLE, NID: k.NID, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: k.NMK.Key,
		})
	}
}

func (a *Agent) onKeyConfirm(cnf *mme.SetKeyCnf) {
	k, r := &a.key, &a.key.requests
	switch {
	case r.stale > 0 && cnf.YourNonce != r.nonce:
		r.stale--
		return
	case r.owed == 0:
		a.counters.Ignored++
		return
	}
	if r.owed--; k.standing >= accepted {
		return
	}
	if a.meansSuccess(cnf.Result) {
		a.keyAnswered(accepted)
		return
	}
	a.counters.KeyRefusals++
	k.fault = fmt.Sprintf("result %d, where success is %d", cnf.Result, a.successCodes()[0])
	a.keyAnswered(refused)
}

// keyAnswered has the next poll decide, since a result code can mislead and the modem may be restarting.
func (a *Agent) keyAnswered(outcome standing) {
	a.key.standing, a.key.answeredAt, a.poll.urgent = outcome, a.now, true
	if a.modem.state == Keying {
		a.enter(Checking)
	}
	a.resetIfDue()
}

// judgeKey takes the modem from a reading to state Ready or Keying, or leaves it in Checking for now.
func (a *Agent) judgeKey(shown evidence, r reading) {
	k := &a.key
	a.restarts.polled = true
	settling := a.now.Sub(latest(k.answeredAt, a.restarts.upSince)) < a.cfg.Timers.Settle
	restarted := a.restarts.possible
	switch {
	case !k.wanted:
		a.restarts.possible, a.restarts.likely = false, false
		a.enter(Ready)
	case k.standing == inherited:
		a.judgeRecord(shown, r.link)
	case shown == holds && (k.standing >= accepted || (k.standing != sent || restarted) && a.evidenceSuffices(r)):
		a.keyShown()
		a.confirmKey()
	case k.standing == sent && restarted && (shown == lacks || a.restarts.inARow == 0):
		a.keyNotTaken("no answer")
	case k.standing == lacking, k.standing == sent && !restarted:
		a.enter(Keying)
	case shown == blank && a.loading() && (k.standing < held || a.restarts.expected || !k.readsBack),
		shown == unseen && r.key == nil && a.poll.missedKey() && (k.standing < held || restarted):
		a.enter(Checking) // the next answer will tell
	case k.standing == refused && shown == unseen && a.assumeSuccess():
		k.standing = accepted
		a.judgeKey(shown, r)
	case k.standing == refused:
		a.keyNotTaken(k.fault)
	case k.standing == accepted && shown != unseen && settling && !restarted:
		a.enter(Checking) // it may take a moment to leave its old network
	case k.standing == accepted && shown != unseen:
		a.keyNotTaken("it confirms the key, but shows another or none")
	case shown != unseen:
		if !a.restarts.likely && !a.elsewhere(r.view) { // a restart too short to be counted by its silence
			a.countRestart(a.now)
		}
		a.restoreKey("the modem has lost it")
	case restarted && !a.restarts.expected:
		a.restoreKey("the modem was silent and may have restarted")
	default:
		a.confirmKey()
	}
}

func (a *Agent) confirmKey() {
	k := &a.key
	if k.standing < held {
		a.emit(Event{Kind: EventKeySet, NID: k.NID})
	}
	k.standing, k.everHeld, k.attempts, k.failed, k.fault = held, true, 0, false, ""
	a.restarts.possible, a.restarts.likely, a.result.repeats = false, false, 0
	a.enter(Ready)
	if !k.told {
		k.told = true
		a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyConfirmed(a.now, k.NID, o) })
	}
}

// doubtKey has the SLAC machine offer no key, and keep its session waiting, until confirmKey.
func (a *Agent) doubtKey() {
	if a.key.told {
		a.key.told = false
		a.setLink(false)
		a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyLost(a.now, o) })
	}
}

func (a *Agent) restoreKey(why string) {
	a.counters.KeyRestores++
	a.emit(Event{Kind: EventKeyLost, NID: a.key.NID, Detail: why})
	a.sendKeyAfter(a.restorePause())
	a.doubtKey()
}

func (a *Agent) keyNotTaken(fault string) {
	k := &a.key
	k.fault = fault
	if k.attempts++; k.attempts < a.cfg.KeyAttempts {
		a.sendKeyAfter(a.cfg.Timers.KeyRetry)
		return
	}
	a.sendKeyAfter(a.cfg.Timers.KeyRest)
	a.restarts.due = a.restarts.due || a.cfg.ResetAfterSession && !k.wasReset
	if !k.failed {
		k.failed = true
		a.emit(Event{Kind: EventKeyFailed, NID: k.NID, Detail: fault})
		a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyFailed(a.now, k.NID, o) })
	}
}

// replaceModem starts afresh with a modem that has never had the key. It gets no session's key.
func (a *Agent) replaceModem() {
	if a.inSession && a.key.standing >= held {
		a.tell(func(m *slac.Machine, o *slac.Output) { m.DropSession(a.now, o) })
	} else if a.key.wanted {
		a.wantKey(a.key.Network)
	}
}
