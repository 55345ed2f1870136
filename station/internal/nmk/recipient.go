package nmk

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
)

const (
	maxRecipientRuns = 4
	// recipientLife is how many reply times a run is kept: as long as its provider can go on.
	recipientLife = 2*providerTries + 2
)

// recipientRun is a run in which this station is given an NMK.
type recipientRun struct {
	run
	expires time.Time
	// pairing is the press of the button that a UKE run belongs to.
	pairing *pairing
	// storing is set once message 3 has come, and confirmation once it has been dealt with.
	storing      bool
	confirmation *mme.EncryptedPayloadInd
}

func (r *recipientRun) setKeyCnf(pmn mme.PMN) *mme.SetKeyCnf {
	return &mme.SetKeyCnf{MyNonce: r.ours, YourNonce: r.theirs, PID: r.pid, PRN: r.prn, PMN: pmn}
}

func (e *Exchange) findRecipientRun(from mme.MAC, at message.ProtocolStep) *recipientRun {
	for _, r := range e.recipient {
		if r.peer == from && r.pid == at.PID && r.prn == at.PRN {
			return r
		}
	}
	return nil
}

// openRecipientRun returns the run that message 1 opens, or has opened before.
func (e *Exchange) openRecipientRun(from mme.MAC, at message.ProtocolStep, nonce mme.Nonce) (r *recipientRun, isNew bool) {
	if r = e.findRecipientRun(from, at); r != nil {
		return r, false
	}
	r = &recipientRun{
		run:     run{pid: at.PID, prn: at.PRN, peer: from, ours: e.step.Nonce(), theirs: nonce},
		expires: e.step.After(recipientLife * e.step.Config.Timers.Reply),
	}
	e.recipient = append(slices.Delete(e.recipient, 0, max(0, len(e.recipient)+1-maxRecipientRuns)), r)
	return r, true
}

// OnGetKeyReq answers message 1 of a UKE run, from the station that has offered its AVLN.
func (e *Exchange) OnGetKeyReq(r *message.Request, req *mme.GetKeyReq) {
	switch p := e.pairing; {
	case req.KeyType != mme.KeyHash || req.PID != mme.PIDNMKByUKE:
		e.step.Drop(drop.KeyRequest)
	case p == nil || p.adding || p.partner != r.Src || req.PMN != 1 || r.Dst.IsGroup():
		e.step.Drop(drop.Unexpected)
	case e.limits.AllowOrDrop(ratelimit.PlainAnswers):
		run, isNew := e.openRecipientRun(r.Src, message.StepOf(req), req.MyNonce)
		if isNew {
			run.pairing, run.hashKey = p, e.newHashKey()
			run.tek = message.PayloadKey{PEKS: mme.PEKSFirstTEK, Key: security.DeriveTEK(req.HashKey, run.hashKey).Key}
		}
		e.queue(Send{e.codec.EncodeReply(r, &mme.GetKeyCnf{
			KeyType: mme.KeyHash, MyNonce: run.ours, YourNonce: run.theirs, NID: req.NID,
			EKS: mme.EKS(run.tek.PEKS), PID: run.pid, PRN: run.prn, PMN: 2, HashKey: run.hashKey,
		})})
	}
}

// OnSetKeyReq takes a message 1 or 3 that was wrapped under the given select, and reports whether it is a proper one.
func (e *Exchange) OnSetKeyReq(local Local, outer *message.Request, under mme.PEKS, req *mme.SetKeyReq) bool {
	from, at := outer.Src, message.StepOf(req)
	if req.PMN == 1 && req.KeyType == mme.KeyTEK && under == mme.PEKSDAK && mme.PEKS(req.NewEKS).IsTEK() {
		if e.limits.AllowOrDrop(ratelimit.KeyGrants) {
			r, isNew := e.openRecipientRun(from, at, req.MyNonce)
			if isNew {
				r.tek, r.withHost = message.PayloadKey{PEKS: mme.PEKS(req.NewEKS), Key: req.NewKey}, outer.Path == message.Host
			}
			e.sendIn(&r.run, e.codec.Wrap(from, r.tek, local.Status, r.setKeyCnf(2)))
		}
		return true
	}
	// The station's own fresh nonce is what makes a recorded message 3 useless.
	switch r := e.findRecipientRun(from, at); {
	case r == nil || req.PMN != 3 || req.KeyType != mme.KeyNMK || req.YourNonce != r.ours:
		return false
	case r.confirmation != nil:
		e.sendIn(&r.run, r.confirmation)
	case r.storing:
	case req.PID == mme.PIDNMKByUKE && (e.pairing == nil || e.pairing.adding || !isSimpleConnect(req.NID)):
		return false
	default:
		r.storing = true
		e.queue(StoreKey{Credentials: message.Credentials{NMK: security.NMK{Key: req.NewKey}, NID: req.NID}, Reason: r.reason(), run: r})
	}
	return true
}

// confirmNMK sends message 4, once the key has been stored or that has failed.
func (e *Exchange) confirmNMK(local Local, r *recipientRun, key security.NMK, err error) {
	cnf := r.setKeyCnf(mme.LastPMN)
	if err != nil {
		cnf.Result = mme.Failure
	}
	// It is sent before it is noted, so that the station is still kept awake.
	confirmation := e.codec.Wrap(r.peer, message.UnderNMK(key), local.Status, cnf)
	e.sendIn(&r.run, confirmation)
	if r.confirmation = confirmation; r.pairing == e.pairing {
		e.endPairing(err)
	}
}
