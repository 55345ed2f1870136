// Package station is one Green PHY station: the dispatcher, the STA machine and
// the bridge to the host. It holds a cco.Coordinator while it is the CCo.
//
// A Station does no I/O and is not safe for concurrent use. Its caller gives it
// the time and one input, carries out the Output, and calls Tick when Deadline
// has come. The times given must never go back.
package station

import (
	"io"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Station is one Green PHY station.
type Station struct {
	cfg      Config
	settings Settings
	tagger   *security.Tagger
	random   io.Reader

	// now and out are those of the step under way.
	now time.Time
	out *Output

	life
	// At most one of search and net is set. Parting is a network that the station
	// has left and is still taking leave of, under that network's key.
	search       *search
	net, parting *network

	codec      codec
	limits     limits
	bridge     bridge
	neighbours neighbours
	sounding   sounding
	exchange   exchange
	store      store
	waiters    []waiter
	counters
}

// life is where the station stands between Start and Stop.
type life struct {
	started, stopping bool
	// withdrawn keeps it out of any network, at a user's request.
	withdrawn bool
	// silentUntil is the end of a reset, or zero.
	silentUntil time.Time
	linked      bool
	// linkedNID is the network of the latest link, which a new key may have replaced by the time it ends.
	linkedNID mme.NID
	// sleep is the schedule that it wants.
	sleep mme.PSS
	// complaint is the latest failure to join, which is reported once.
	complaint Event
}

type counters struct {
	traffic Traffic
	drops   [dropReasons]uint64
}

// New returns a station that is not yet started. Random must never fail.
func New(cfg Config, settings Settings, random io.Reader) *Station {
	s := &Station{settings: settings, tagger: settings.NMK.NewTagger(), random: random}
	s.bridge, s.neighbours, s.sounding = newBridge(), newNeighbours(), newSounding()
	s.configure(cfg)
	s.sleep, s.store.leads = s.cfg.schedule(), settings.WasCCo
	return s
}

func (s *Station) configure(cfg Config) {
	s.cfg = cfg.withDefaults()
	for i := range s.codec.fragments {
		s.codec.fragments[i].Timeout = s.cfg.Timers.Reassembly
	}
}

// Start powers the station on.
func (s *Station) Start(now time.Time, out *Output) {
	s.begin(now, out)
	if !s.started {
		s.started = true
		s.startSearch(reasonPowerOn)
	}
	s.end()
}

// Tick does what is due. Calling it early is harmless.
func (s *Station) Tick(now time.Time, out *Output) {
	s.begin(now, out)
	if s.due(s.silentUntil) {
		s.silentUntil = time.Time{}
		s.startSearch(reasonReset)
	}
	if s.parting != nil {
		s.parting.tick()
	}
	if s.net != nil {
		s.net.tick()
	}
	if s.search != nil {
		s.tickSearch()
	}
	if s.due(s.store.roleDue) {
		s.storeRole()
	}
	s.tickExchange()
	s.expireFragments()
	s.end()
}

// Deadline returns when Tick is next due, or the zero time if never. Any step may change it.
func (s *Station) Deadline() time.Time {
	first := earliest(s.silentUntil, s.store.roleDue, s.exchange.deadline(), s.codec.deadline())
	if s.net != nil {
		first = earliest(first, s.net.deadline())
	}
	if s.parting != nil {
		first = earliest(first, s.parting.deadline())
	}
	if s.search != nil {
		first = earliest(first, s.search.deadline())
	}
	for i := range s.waiters {
		first = earliest(first, s.waiters[i].giveUp)
	}
	return first
}

// Reconfigure applies a new configuration, all but its MAC.
func (s *Station) Reconfigure(now time.Time, cfg Config, out *Output) {
	s.begin(now, out)
	old := s.cfg
	cfg.MAC = old.MAC
	s.configure(cfg)
	if s.cfg.schedule() != old.schedule() {
		s.sleep = s.cfg.schedule()
	}
	switch n := s.net; {
	case s.cfg.Coordinator != old.Coordinator && (n == nil || !s.cfg.Coordinator.allows(n.leads())):
		s.rejoin(reasonConfigured)
	case n != nil:
		n.reconfigure(old)
	}
	s.end()
}

// Stop leaves the network properly. The caller goes on stepping until Stopped.
func (s *Station) Stop(now time.Time, out *Output) {
	s.begin(now, out)
	s.stopping, s.silentUntil = true, time.Time{}
	s.abandonExchange()
	s.storeRole()
	s.leave(reasonStopping)
	s.end()
}

// Stopped reports whether the station has finished stopping.
func (s *Station) Stopped() bool { return s.stopping && s.parting == nil && len(s.store.queue) == 0 }

// reset makes the station act as a modem that restarts: it keeps only its Settings.
func (s *Station) reset() {
	s.leave(reasonReset)
	s.silentUntil, s.withdrawn = s.now.Add(s.cfg.Timers.Reset), false
	s.bridge, s.neighbours, s.sounding = newBridge(), newNeighbours(), newSounding()
	s.abandonExchange()
	s.sleep = s.cfg.schedule()
}

// running is false before Start, during a reset and after Stop.
func (s *Station) running() bool { return s.started && !s.stopping && s.silentUntil.IsZero() }

func (s *Station) begin(now time.Time, out *Output) { s.now, s.out = now, out }

// end draws the conclusions that any step may lead to.
func (s *Station) end() {
	if s.parting != nil && s.parting.parted() {
		s.parting = nil
	}
	s.watchLink()
	if len(s.waiters) > 0 {
		s.settleWaiters()
	}
	s.out = nil
}

func (s *Station) watchLink() {
	linked := s.net != nil && s.net.roster.authenticated > 1
	if linked != s.linked {
		s.linked = linked
		if linked {
			s.complaint, s.linkedNID = Event{}, s.net.NID
			s.report(Event{Kind: EventLinkUp})
		} else {
			s.report(Event{Kind: EventLinkDown, NID: s.linkedNID})
		}
	}
	if linked {
		s.noteRole(s.net.leads())
	}
}

// report emits an event, with the station's NID and TEI where it has none.
func (s *Station) report(e Event) {
	if e.NID.IsZero() {
		e.NID = s.settings.NID
	}
	if e.TEI == mme.NoTEI && s.net != nil {
		e.TEI = s.net.self.tei
	}
	s.out.Events = append(s.out.Events, e)
}

// due reports whether t is set and has come.
func (s *Station) due(t time.Time) bool { return !t.IsZero() && !s.now.Before(t) }
