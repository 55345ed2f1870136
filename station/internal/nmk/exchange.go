// Package nmk gives this station's NMK to another station, or gets one from it:
// under a DAK (protocol 2), or by push button (Simple Connect with UKE, protocol 3).
// Both protocols agree on a TEK in messages 1 and 2, carry the NMK in message 3,
// and confirm it under that NMK in message 4.
//
// After every call, the caller carries out each Action that Next returns.
package nmk

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// Exchange is the runs of both protocols that are under way.
type Exchange struct {
	step   *step.Step
	codec  *message.Codec
	limits *ratelimit.Limits

	pairing  *pairing
	provider *providerRun
	// recipient holds a few runs, so that a replayed message 1 does not end a real one.
	recipient []*recipientRun

	actions []Action
	// awake is what the latest KeepAwake said.
	awake bool
}

// Local is what an exchange needs to know of its own station at the time of a call.
type Local struct {
	message.Credentials
	Status mme.AVLNStatus
	Roles  mme.Roles
	// Stations is the TEI map of its AVLN, or nil.
	Stations *teimap.Map
}

// run is what both ends keep of one run.
type run struct {
	pid          mme.PID
	prn          mme.PRN
	peer         mme.MAC
	ours, theirs mme.Nonce
	tek          message.PayloadKey
	// hashKey is this end's share of a UKE run's TEK.
	hashKey mme.HashKey
	// withHost is set if the peer is the station's own host.
	withHost bool
}

func (r *run) reason() event.Reason {
	if r.pid == mme.PIDNMKByDAK {
		return event.ReasonDAK
	}
	return event.ReasonUKE
}

// New returns an exchange with no run under way.
func New(st *step.Step, codec *message.Codec, limits *ratelimit.Limits) *Exchange {
	return &Exchange{step: st, codec: codec, limits: limits}
}

// Deadline returns when Tick is next due, or the zero time.
func (e *Exchange) Deadline() (first time.Time) {
	if e.pairing != nil {
		first = step.Earliest(e.pairing.until, e.pairing.again)
	}
	if e.provider != nil {
		first = step.Earliest(first, e.provider.again)
	}
	for _, r := range e.recipient {
		first = step.Earliest(first, r.expires)
	}
	return first
}

// Tick does what is due.
func (e *Exchange) Tick(local Local) {
	if e.pairing != nil {
		e.tickPairing(local)
	}
	if p := e.provider; p != nil && e.step.Due(p.again) {
		e.sendProviderMessage(local)
	}
	e.recipient = slices.DeleteFunc(e.recipient, func(r *recipientRun) bool { return e.step.Due(r.expires) })
}

// Abandon ends all runs, and gives those who wait for one the error.
func (e *Exchange) Abandon(err error) {
	e.endPairing(err)
	e.abortRuns(mme.PIDNMKByDAK)
	if e.provider != nil {
		e.queue(ProvisionDone{err})
	}
	e.provider, e.recipient = nil, nil
}

// KeyFor returns the key that a payload of protocol 2 or 3 should be under. The DAK is the station's own, or nil.
func (e *Exchange) KeyFor(from mme.MAC, at message.ProtocolStep, dak *security.DAK) (key message.PayloadKey, known bool) {
	p := e.provider
	isProviders := p != nil && p.pid == at.PID && p.prn == at.PRN
	switch r := e.findRecipientRun(from, at); {
	case isProviders && at.PMN == mme.LastPMN:
		return message.UnderNMK(p.NMK), true
	case isProviders && at.PMN == 2 && at.PID == mme.PIDNMKByDAK:
		return p.tek, true
	case at.PID == mme.PIDNMKByDAK && dak != nil:
		return message.UnderDAK(*dak), true
	case at.PID == mme.PIDNMKByUKE && r != nil:
		return r.tek, true
	default:
		return key, false
	}
}

func (e *Exchange) newHashKey() mme.HashKey {
	key := make(mme.HashKey, mme.HashKeyLen)
	security.Fill(e.step.Random, key)
	return key
}

// CheckBounds returns an error if the runs have outgrown their bound.
func (e *Exchange) CheckBounds() error {
	return bound.Check(bound.Of("key runs", len(e.recipient), maxRecipientRuns))
}
