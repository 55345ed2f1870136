package nmk

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
)

// providerTries is how often each of the provider's two messages is sent.
const providerTries = 15

var (
	errProviderBusy = errors.New("another key is being given; try again when that has ended")
	errNoRecipient  = errors.New("no station answered; check the device password, and that the station has one configured")
	errNotConfirmed = errors.New("the other station did not confirm the key")
	errNotStored    = errors.New("the other station could not store the key")
)

// providerRun is a run in which this station gives an NMK.
type providerRun struct {
	run
	message.Credentials
	dak security.DAK
	// agreed is set once message 2 has come.
	agreed bool
	again  time.Time
	left   int
}

// Provision gives credentials to the station that has the DAK, whose address may
// be given as broadcast. Unless it returns an error, a ProvisionDone follows.
func (e *Exchange) Provision(local Local, to mme.MAC, dak security.DAK, c message.Credentials) error {
	tek := message.PayloadKey{PEKS: mme.PEKSFirstTEK, Key: security.RandomKey(e.step.Random)}
	if e.provider != nil {
		return errProviderBusy
	}
	e.startProviding(local, &providerRun{run: run{pid: mme.PIDNMKByDAK, peer: to, tek: tek}, Credentials: c, dak: dak})
	return nil
}

func (e *Exchange) startProviding(local Local, p *providerRun) {
	p.prn, p.ours, p.left = mme.PRN(e.step.Uint64()), e.step.Nonce(), providerTries
	e.provider = p
	e.sendProviderMessage(local)
}

// sendProviderMessage sends message 1 or 3, or ends a run that has used up its tries.
func (e *Exchange) sendProviderMessage(local Local) {
	p := e.provider
	if p.left == 0 {
		if p.agreed {
			e.sendAbort(&p.run)
			e.endProviding(errNotConfirmed)
		} else {
			e.endProviding(errNoRecipient)
		}
		return
	}
	p.left, p.again = p.left-1, e.step.After(e.step.Config.Timers.Reply)
	req := &mme.SetKeyReq{
		KeyType: mme.KeyNMK, MyNonce: p.ours, YourNonce: p.theirs, PID: p.pid, PRN: p.prn, PMN: 3,
		NID: p.NID, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: p.NMK.Key,
	}
	switch {
	case p.pid == mme.PIDNMKByDAK:
		if !p.agreed {
			req.KeyType, req.PMN, req.NewEKS, req.NewKey = mme.KeyTEK, 1, mme.EKS(p.tek.PEKS), p.tek.Key
		}
		e.send(p.peer, e.codec.Wrap(p.peer, message.UnderDAK(p.dak), local.Status, req))
	case p.agreed:
		e.send(p.peer, e.codec.Wrap(p.peer, p.tek, local.Status, req))
	default:
		e.send(p.peer, &mme.GetKeyReq{KeyType: mme.KeyHash, NID: p.NID.Canonical(), MyNonce: p.ours, PID: p.pid, PRN: p.prn, PMN: 1, HashKey: p.hashKey})
	}
}

// answeredBy reports whether there is a run, and a message from an address belongs to it.
func (p *providerRun) answeredBy(from mme.MAC, at message.ProtocolStep, echo mme.Nonce) bool {
	return p != nil && (p.peer == from || p.peer.IsGroup()) && at.PID == p.pid && at.PRN == p.prn && echo == p.ours
}

// agree moves on from message 2 to message 3.
func (e *Exchange) agree(local Local, peer mme.MAC, nonce mme.Nonce) {
	p := e.provider
	p.peer, p.theirs, p.agreed, p.left = peer, nonce, true, providerTries
	e.sendProviderMessage(local)
}

// OnGetKeyCnf takes message 2 of a UKE run.
func (e *Exchange) OnGetKeyCnf(local Local, r *message.Request, cnf *mme.GetKeyCnf) {
	p, peks := e.provider, mme.PEKS(cnf.EKS)
	if !p.answeredBy(r.Src, message.StepOf(cnf), cnf.YourNonce) || p.agreed || p.pid != mme.PIDNMKByUKE ||
		cnf.PMN != 2 || cnf.Result != mme.KeyGranted || cnf.KeyType != mme.KeyHash || !peks.IsTEK() {
		e.step.Drop(drop.Unexpected)
		return
	}
	p.tek = message.PayloadKey{PEKS: peks, Key: security.DeriveTEK(p.hashKey, cnf.HashKey).Key}
	e.agree(local, r.Src, cnf.MyNonce)
}

// OnSetKeyCnf takes an unwrapped message 2 or 4, and reports whether it belongs to the run.
func (e *Exchange) OnSetKeyCnf(local Local, from mme.MAC, cnf *mme.SetKeyCnf) bool {
	switch p := e.provider; {
	case !p.answeredBy(from, message.StepOf(cnf), cnf.YourNonce):
		return false
	case cnf.PMN == 2 && p.pid == mme.PIDNMKByDAK:
		if !p.agreed {
			e.agree(local, from, cnf.MyNonce)
		}
	case cnf.PMN != mme.LastPMN || !p.agreed:
		return false
	case cnf.Result != mme.Success:
		e.endProviding(errNotStored)
	default:
		e.endProviding(nil)
	}
	return true
}

func (e *Exchange) endProviding(err error) {
	p := e.provider
	e.provider = nil
	outcome := event.Event{Kind: event.KeyGiven, NID: p.NID, Reason: p.reason()}
	if !p.peer.IsGroup() {
		outcome.Peer = p.peer
	}
	if err != nil {
		outcome.Kind = event.KeyNotGiven
	}
	e.step.Report(outcome)
	// After any other failure of UKE the joiner is still asking, and the run starts again.
	if p.pid == mme.PIDNMKByDAK {
		e.queue(ProvisionDone{err})
	} else if err == nil || errors.Is(err, errNotStored) {
		e.endPairing(err)
	}
}
