package station

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

const (
	maxShunned = 8
	// shunTime is how long a network that did not let the station in is left alone.
	shunTime = 5 * time.Second
	// centralWait is how many beacon periods a station that has heard of a network
	// from a member listens for the CCo itself.
	centralWait = 3
)

// search is a station that has no network: it listens, announces itself, and
// joins a network or wins the right to found one.
type search struct {
	// claim is when it founds a network, or zero if it never will.
	claim time.Time
	// latest bounds the wait for a better contender, whose announcement anyone can forge.
	latest time.Time
	// giveUp bounds the time spent on networks that do not answer, whose beacons may be recordings.
	giveUp    time.Time
	announce  time.Time
	contested bool
	attempt   *attempt
	shunned   []shun
}

// shun is a network to keep away from for now.
type shun struct {
	id    carrier.NetworkID
	cco   mme.MAC
	until time.Time
	// alive is set if the network has shown that it is no recording.
	alive bool
}

// startSearch begins with the power-on scan, or after any other reason with a quick one.
func (s *Station) startSearch(reason Reason) {
	if !s.running() || s.withdrawn {
		return
	}
	t, search := &s.cfg.Timers, &search{announce: s.now}
	switch {
	case s.cfg.Coordinator == Never:
	case s.cfg.Coordinator == Always:
		search.claim, search.latest = s.now, s.now
	case reason != reasonPowerOn:
		search.claim, search.latest = s.now.Add(t.QuickScan), s.now.Add(2*t.QuickScan)
	case s.settings.WasCCo:
		search.claim = s.within(t.CCoScanMin, t.CCoScanMax)
		search.latest = s.now.Add(t.CCoScanMax)
	default:
		search.claim, search.latest = s.within(t.ScanMin, t.ScanMax), s.now.Add(t.ScanMax+t.Reply)
	}
	s.search = search
	s.trustUntil(search.latest)
	s.report(Event{Kind: EventSearching, Reason: reason})
}

// trustUntil leaves time for one whole attempt that begins at the time given.
func (s *Station) trustUntil(t time.Time) {
	if sc := s.search; !sc.claim.IsZero() {
		sc.giveUp = t.Add(joinTries * s.cfg.Timers.Reply)
	}
}

func (sc *search) deadline() time.Time {
	if sc.attempt != nil {
		return earliest(sc.giveUp, sc.attempt.again)
	}
	return earliest(sc.giveUp, sc.claim, sc.announce)
}

func (s *Station) tickSearch() {
	sc, t := s.search, &s.cfg.Timers
	switch {
	case s.due(sc.giveUp):
		s.found(sc.foundingReason(s.cfg.Coordinator))
	case sc.attempt != nil:
		s.tickAttempt()
	case s.due(sc.claim) && s.parting != nil && s.parting.handingOver() && s.parting.Credentials == s.settings.Credentials:
		sc.claim = s.now.Add(t.QuickScan) // its heir is about to lead
	case s.due(sc.claim):
		s.found(sc.foundingReason(s.cfg.Coordinator))
	case s.due(sc.announce):
		sc.announce = s.within(t.Announce/2, t.Announce*3/2)
		s.sendPlain(mme.Broadcast, mme.MAC{}, &mme.UnassociatedSTAInd{NID: s.settings.NID.Canonical()})
	}
}

func (sc *search) foundingReason(preference Preference) Reason {
	switch {
	case preference == Always:
		return reasonConfigured
	case sc.contested:
		return reasonElected
	default:
		return reasonAlone
	}
}

// outbids reports whether another station wins the contest for CCo against this one.
func (s *Station) outbids(mac mme.MAC, capability mme.CCoCapability) bool {
	return capability > mme.CCoLevel0 || mac.Compare(s.cfg.MAC) > 0
}

func (s *Station) hearContender(r *request, m *mme.UnassociatedSTAInd) {
	switch sc := s.search; {
	case !s.isOwnNID(m.NID):
	case s.net != nil:
		s.net.hearOutsider()
	case sc == nil:
	case s.outbids(r.Src, m.CCoCapability):
		sc.postpone(sc.latest)
	case !sc.contested:
		// The other may have started too late to hear this station's announcement.
		sc.contested, sc.announce = true, earliest(sc.announce, s.within(0, s.cfg.Timers.QuickScan/4))
	}
}

func (s *Station) isOwnNID(nid mme.NID) bool { return nid.Canonical() == s.settings.NID.Canonical() }

func (sc *search) postpone(until time.Time) {
	if !sc.claim.IsZero() && until.After(sc.claim) {
		sc.claim = until
	}
}

func (sc *search) shun(entry shun) {
	sc.shunned = slices.DeleteFunc(sc.shunned, func(old shun) bool { return old.id == entry.id && old.cco == entry.cco })
	sc.shunned = append(sc.shunned[max(0, len(sc.shunned)+1-maxShunned):], entry)
}

// considerBeacon takes an authentic beacon of a network with the station's key.
func (s *Station) considerBeacon(b *carrier.Beacon, p *beacon.Payload) {
	sc, t := s.search, &s.cfg.Timers
	for _, shunned := range sc.shunned {
		if shunned.id == b.Network && shunned.cco == b.CCo && s.now.Before(shunned.until) {
			if shunned.alive {
				sc.postpone(s.now.Add(t.CCoLost)) // a second network would only merge into it
			}
			return
		}
	}
	target := target{id: b.Network, cco: b.CCo, snid: b.SNID}
	if p.Type != beacon.Central {
		target.via = b.Origin
	}
	a := sc.attempt
	switch {
	case b.CCo == s.cfg.MAC:
	case a != nil && a.target == target:
		a.heard = s.now
	case p.HandoverInProgress:
		sc.postpone(s.now.Add(t.Takeover))
	case p.Type == beacon.Central:
		if a == nil || !a.via.IsZero() || s.now.Sub(a.heard) > centralWait*duration(carrier.Clock(b.Period)) {
			s.startAttempt(target, 0)
		}
	case a == nil && !s.cfg.NoProxy && (p.Type == beacon.Proxy || p.Discovered != nil && p.Discovered.ProxyCapable):
		s.startAttempt(target, centralWait*t.BeaconPeriod)
	}
}

// complain reports a failure to join, unless it is the one reported last.
func (s *Station) complain(cco mme.MAC, reason Reason) {
	if e := (Event{Kind: EventJoinFailed, Peer: cco, Reason: reason}); e != s.complaint {
		s.complaint = e
		s.report(e)
	}
}
