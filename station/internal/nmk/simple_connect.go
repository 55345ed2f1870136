package nmk

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
)

var (
	errSecureNetwork = errors.New("this network's security level is Secure, so its key is not given by push button; provision the station by its device password")
	errPairingBusy   = errors.New("pairing is already under way")
	errNotPairing    = errors.New("pairing is not under way")
	errCancelled     = errors.New("pairing was cancelled")
	errNoPartner     = errors.New("no station paired within the time limit")
)

// pairing is the time for which the push button is pressed. An adder gives its NMK, and a joiner asks for one.
type pairing struct {
	adding       bool
	until, again time.Time
	// partner has answered or asked, from first until last.
	partner     mme.MAC
	first, last time.Time
	// otherJoiner has been heard since otherSince, and this station outranks it.
	otherJoiner mme.MAC
	otherSince  time.Time
	// founding is set while a key for two joiners is being stored.
	founding bool
}

func isSimpleConnect(nid mme.NID) bool { return security.LevelOf(nid) == security.SimpleConnect }

// Pair presses the button, as an adder or a joiner. Unless it returns an error, a PairingDone follows.
func (e *Exchange) Pair(local Local, add bool, limit time.Duration) error {
	switch {
	case e.pairing != nil:
		return errPairingBusy
	case add && !isSimpleConnect(local.NID):
		return errSecureNetwork
	}
	e.pairing = &pairing{adding: add, until: e.step.After(limit)}
	if !add {
		e.pairing.again = e.step.Now
	}
	e.step.Report(event.Event{Kind: event.Pairing})
	e.tickPairing(local)
	return nil
}

// Pairing reports whether the button is pressed.
func (e *Exchange) Pairing() bool { return e.pairing != nil }

// CancelPairing releases the button.
func (e *Exchange) CancelPairing() error {
	if e.pairing == nil {
		return errNotPairing
	}
	e.step.Report(event.Event{Kind: event.KeyNotGiven, Reason: event.ReasonUser})
	e.endPairing(errCancelled)
	return nil
}

func (e *Exchange) endPairing(err error) {
	if e.pairing == nil {
		return
	}
	e.abortRuns(mme.PIDNMKByUKE)
	if e.provider != nil && e.provider.pid == mme.PIDNMKByUKE {
		e.provider = nil
	}
	e.pairing = nil
	e.queue(PairingDone{err})
}

func (e *Exchange) tickPairing(local Local) {
	switch p, announce := e.pairing, e.step.Config.Timers.Announce; {
	case e.step.Due(p.until):
		e.step.Report(event.Event{Kind: event.KeyNotGiven, Reason: event.ReasonTimeLimit})
		e.endPairing(errNoPartner)
	case !e.step.Due(p.again):
	case p.adding:
		e.startUKE(local)
	default:
		p.again = e.step.Within(announce/2, announce)
		e.send(mme.Broadcast, &mme.SCJoinReq{})
	}
}

// hasPartner reports whether a partner has been heard lately.
func (e *Exchange) hasPartner() bool {
	return e.step.Since(e.pairing.last) < 3*e.step.Config.Timers.Announce
}

// choosePartner makes a station the partner, unless another is and has not fallen silent.
func (e *Exchange) choosePartner(mac mme.MAC) bool {
	p := e.pairing
	if p.partner != mac {
		if e.hasPartner() || e.provider != nil {
			return false
		}
		p.partner, p.first = mac, e.step.Now
	}
	p.last = e.step.Now
	return true
}

// OnSCJoinReq takes a joiner's request.
func (e *Exchange) OnSCJoinReq(local Local, r *message.Request, req *mme.SCJoinReq) {
	switch p := e.pairing; {
	case p == nil || p.founding:
		e.step.Drop(drop.Unexpected)
	case p.adding:
		if e.limits.AllowOrDrop(ratelimit.PlainAnswers) {
			e.offerAVLN(local, r.Src)
		}
	case join.Outranks(r.Src, req.CCoCapability, e.step.Config.MAC) || e.hasPartner():
	case p.otherJoiner != r.Src:
		p.otherJoiner, p.otherSince = r.Src, e.step.Now
	case e.step.Since(p.otherSince) >= e.step.Config.Timers.Announce:
		// Nobody has offered either joiner an AVLN in this time, so the winner becomes an adder.
		// Its key is new, as the button was not pressed to give away the one that it has.
		key := security.NMK{Key: security.RandomKey(e.step.Random)}
		p.founding, p.again = true, time.Time{}
		e.queue(StoreKey{Credentials: message.Credentials{NMK: key, NID: key.NID(security.SimpleConnect)}, Reason: event.ReasonUKE, pairing: p})
	}
}

// becomeAdder takes the outcome of storing the key for two joiners.
func (e *Exchange) becomeAdder(p *pairing, err error) {
	p.founding, p.adding = false, true
	if err != nil && e.pairing == p {
		e.endPairing(err)
	}
}

func (e *Exchange) offerAVLN(local Local, to mme.MAC) {
	switch {
	case !isSimpleConnect(local.NID):
		e.endPairing(errSecureNetwork) // the key has changed since the button was pressed
	case !e.choosePartner(to):
		e.step.Drop(drop.Unexpected)
	default:
		e.send(to, &mme.SCJoinCnf{NID: local.NID.Canonical(), Authenticated: local.Stations != nil, Roles: local.Roles})
		e.pairing.again = e.step.After(e.step.Config.Timers.BeaconPeriod)
	}
}

// startUKE begins once the joiner is in the TEI map. One that cannot associate,
// as it does not hear the CCo, is given the key all the same.
func (e *Exchange) startUKE(local Local) {
	p, t := e.pairing, &e.step.Config.Timers
	associated := local.Stations != nil && local.Stations.ByMAC(p.partner) != nil
	p.again = time.Time{}
	switch {
	case e.provider != nil || !isSimpleConnect(local.NID):
	case !associated && e.step.Since(p.first) < t.Announce:
		p.again = e.step.After(t.BeaconPeriod)
	default:
		e.startProviding(local, &providerRun{run: run{pid: mme.PIDNMKByUKE, peer: p.partner, hashKey: e.newHashKey()}, Credentials: local.Credentials})
	}
}

// OnSCJoinCnf takes an adder's offer, and has the station associate with its AVLN.
func (e *Exchange) OnSCJoinCnf(_ Local, r *message.Request, cnf *mme.SCJoinCnf) {
	if p := e.pairing; p == nil || p.adding || p.founding || r.Dst.IsGroup() || !isSimpleConnect(cnf.NID) || !e.choosePartner(r.Src) {
		e.step.Drop(drop.Unexpected)
	} else if e.limits.AllowOrDrop(ratelimit.PlainAnswers) {
		e.send(mme.Broadcast, e.codec.AssocReq(mme.AssocNew, cnf.NID))
	}
}
