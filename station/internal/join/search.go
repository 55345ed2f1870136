// Package join finds an AVLN for a station that has none. It listens, announces
// the station, and either gets it admitted to an AVLN or wins it the right to
// found one. It returns that outcome, and package station starts the membership.
package join

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/step"
)

const (
	maxAvoided = 8
	// avoidTime is how long an AVLN that did not let the station in is left alone.
	avoidTime = 5 * time.Second
	// centralWait is how many beacon periods a station that has heard of an AVLN
	// from a member listens for the CCo itself.
	centralWait = 3
)

// Search lasts from when a station begins to look for an AVLN until it has one, or another key.
type Search struct {
	step        *step.Step
	codec       *message.Codec
	credentials message.Credentials
	tagger      *security.Tagger

	// foundAt is when the station founds an AVLN, or zero if it never will.
	foundAt time.Time
	// latest bounds the wait for a better contender, whose announcement anyone can forge.
	latest time.Time
	// giveUp bounds the time spent on AVLNs that do not answer, whose beacons may be recordings.
	giveUp    time.Time
	announce  time.Time
	contested bool
	attempt   *attempt
	avoided   []avoidedAVLN
}

// avoidedAVLN is one to keep away from for now.
type avoidedAVLN struct {
	id    carrier.NetworkID
	cco   mme.MAC
	until time.Time
	// alive is set if it has shown that it is no recording.
	alive bool
}

// Failure is an attempt to join that has ended. The search goes on. The zero value is no failure.
type Failure struct {
	CCo    mme.MAC
	Reason event.Reason
}

// Start begins with the power-on scan, or after any other reason with a quick one. The tagger is that of the NMK.
func Start(st *step.Step, codec *message.Codec, c message.Credentials, tagger *security.Tagger, reason event.Reason, wasCCo bool) *Search {
	s := &Search{step: st, codec: codec, credentials: c, tagger: tagger, announce: st.Now}
	switch t := &st.Config.Timers; {
	case st.Config.NeverCCo:
	case st.Config.AlwaysCCo:
		s.foundAt, s.latest = st.Now, st.Now
	case reason != event.ReasonPowerOn:
		s.foundAt, s.latest = st.After(t.QuickScan), st.After(2*t.QuickScan)
	case wasCCo:
		s.foundAt, s.latest = st.Within(t.CCoScanMin, t.CCoScanMax), st.After(t.CCoScanMax)
	default:
		s.foundAt, s.latest = st.Within(t.ScanMin, t.ScanMax), st.After(t.ScanMax+t.Reply)
	}
	s.allowAttemptFrom(s.latest)
	st.Report(event.Event{Kind: event.Searching, Reason: reason})
	return s
}

// allowAttemptFrom leaves time for one whole attempt that begins at the time given.
func (s *Search) allowAttemptFrom(t time.Time) {
	if !s.foundAt.IsZero() {
		s.giveUp = t.Add(joinTries * s.step.Config.Timers.Reply)
	}
}

// Deadline returns when Tick is next due.
func (s *Search) Deadline() time.Time {
	if s.attempt != nil {
		return step.Earliest(s.giveUp, s.attempt.again)
	}
	return step.Earliest(s.giveUp, s.foundAt, s.announce)
}

// Tick does what is due. If it returns a reason, the station must now found an AVLN.
// HandingOver says that the station is still handing over an AVLN with the same key.
func (s *Search) Tick(handingOver bool) (found event.Reason, failure Failure) {
	switch st, t := s.step, &s.step.Config.Timers; {
	case st.Due(s.giveUp):
		found = s.foundingReason()
	case s.attempt != nil:
		failure = s.tickAttempt()
	case st.Due(s.foundAt) && handingOver:
		s.foundAt = st.After(t.QuickScan) // its successor is about to be the CCo
	case st.Due(s.foundAt):
		found = s.foundingReason()
	case st.Due(s.announce):
		s.announce = st.Within(t.Announce/2, t.Announce*3/2)
		s.send(s.codec.EncodePlain(mme.Broadcast, &mme.UnassociatedSTAInd{NID: s.credentials.NID.Canonical()}))
	}
	return found, failure
}

func (s *Search) send(frames [][]byte) {
	for _, frame := range frames {
		s.step.ToPowerline(frame)
	}
}

func (s *Search) foundingReason() event.Reason {
	switch {
	case s.step.Config.AlwaysCCo:
		return event.ReasonConfigured
	case s.contested:
		return event.ReasonElected
	default:
		return event.ReasonAlone
	}
}

// Outranks reports whether another station wins the election of a CCo against the one with the address own.
func Outranks(other mme.MAC, capability mme.CCoCapability, own mme.MAC) bool {
	return capability > mme.CCoLevel0 || other.Compare(own) > 0
}

// HearContender takes the announcement of another station that seeks the same AVLN.
func (s *Search) HearContender(from mme.MAC, capability mme.CCoCapability) {
	switch cfg := &s.step.Config; {
	case Outranks(from, capability, cfg.MAC):
		s.postponeFounding(s.latest)
	case !s.contested:
		// The other may have started too late to hear this station's announcement.
		s.contested, s.announce = true, step.Earliest(s.announce, s.step.Within(0, cfg.Timers.QuickScan/4))
	}
}

func (s *Search) postponeFounding(until time.Time) {
	if !s.foundAt.IsZero() && until.After(s.foundAt) {
		s.foundAt = until
	}
}

func (s *Search) avoid(t Target, pause time.Duration, alive bool) {
	s.avoided = slices.DeleteFunc(s.avoided, func(old avoidedAVLN) bool { return old.id == t.ID && old.cco == t.CCo })
	s.avoided = append(s.avoided[max(0, len(s.avoided)+1-maxAvoided):], avoidedAVLN{t.ID, t.CCo, s.step.After(pause), alive})
}

// Move has a station whose AVLN has given way to another join that one at once, and keep away from the first.
func (s *Search) Move(from, to Target) {
	s.avoid(from, avoidTime, false)
	s.startAttempt(to, 0)
}

// HearBeacon takes an authentic beacon of an AVLN with the station's key.
func (s *Search) HearBeacon(b *carrier.Beacon, p *beacon.Payload) {
	st, cfg := s.step, &s.step.Config
	for _, avoided := range s.avoided {
		if avoided.id == b.Network && avoided.cco == b.CCo && st.Now.Before(avoided.until) {
			if avoided.alive {
				s.postponeFounding(st.After(cfg.Timers.CCoLost)) // a second AVLN would only merge into it
			}
			return
		}
	}
	target := Target{ID: b.Network, CCo: b.CCo, SNID: b.SNID}
	if p.Type != beacon.Central {
		target.Proxy = b.Origin
	}
	switch a := s.attempt; {
	case b.CCo == cfg.MAC:
	case a != nil && a.Target == target:
		a.heard, a.handingOver = st.Now, p.HandoverInProgress
	case p.HandoverInProgress:
		s.postponeFounding(st.After(cfg.Timers.Takeover))
	case p.Type == beacon.Central:
		if a == nil || !a.Proxy.IsZero() || st.Since(a.heard) > centralWait*ntb.Duration(carrier.Clock(b.Period)) {
			s.startAttempt(target, 0)
		}
	case a == nil && !cfg.NoProxy && (p.Type == beacon.Proxy || p.Discovered != nil && p.Discovered.ProxyCapable):
		s.startAttempt(target, centralWait*cfg.Timers.BeaconPeriod)
	}
}

// CheckBounds returns an error if the list of avoided AVLNs has outgrown its bound.
func (s *Search) CheckBounds() error {
	return bound.Check(bound.Of("avoided networks", len(s.avoided), maxAvoided))
}
