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
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/bridge"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/neighbours"
	"github.com/gpstad/gpstad/station/internal/nmk"
	"github.com/gpstad/gpstad/station/internal/phy"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/step"
)

// Station is one Green PHY station.
type Station struct {
	cfg      Config
	settings Settings
	tagger   *security.Tagger
	// out is that of the step under way.
	out *Output

	parts
	life
	// At most one of search and net is set. Leaving is an AVLN that the station
	// has left and is still telling so, under that AVLN's key.
	search       *join.Search
	net, leaving *avln.Membership

	store    store
	commands []pendingCommand
	// provisionDone and pairingDone await the outcomes of the NMK exchange.
	provisionDone, pairingDone func(error)
}

// parts are those that outlive a search or a membership.
type parts struct {
	step       *step.Step
	limits     *ratelimit.Limits
	codec      *message.Codec
	bridge     *bridge.Table
	neighbours *neighbours.Lists
	sounding   *phy.Sounding
	nmk        *nmk.Exchange
}

// life is where the station stands between Start and Stop.
type life struct {
	started, stopping bool
	// withdrawn keeps it out of any network, at a user's request.
	withdrawn bool
	// silentUntil is the end of a reset, or zero.
	silentUntil time.Time
	// schedule is the one that it will ask its next CCo for. A membership has its own.
	schedule mme.PSS
	// lastFailure is the latest failure to join, which is reported once.
	lastFailure join.Failure
}

// New returns a station that is not yet started. Random must never fail.
func New(cfg Config, settings Settings, random io.Reader) *Station {
	s := &Station{cfg: cfg.withDefaults(), settings: settings, tagger: settings.NMK.NewTagger()}
	s.step = &step.Step{Config: s.cfg.forParts(), NID: settings.NID, Random: random}
	s.limits = ratelimit.New(s.step)
	s.codec = message.NewCodec(s.step, s.limits)
	s.bridge, s.neighbours, s.sounding = bridge.New(s.step), neighbours.New(s.step), phy.NewSounding()
	s.nmk = nmk.New(s.step, s.codec, s.limits)
	s.schedule, s.store.isCCo = s.cfg.schedule(), settings.WasCCo
	return s
}

// Start powers the station on.
func (s *Station) Start(now time.Time, out *Output) {
	s.begin(now, out)
	if !s.started {
		s.started = true
		s.startSearch(event.ReasonPowerOn)
	}
	s.end()
}

// Tick does what is due. Calling it early is harmless.
func (s *Station) Tick(now time.Time, out *Output) {
	s.begin(now, out)
	if s.step.Due(s.silentUntil) {
		s.silentUntil = time.Time{}
		s.startSearch(event.ReasonReset)
	}
	if s.leaving != nil {
		s.leaving.SetStatusAfter(s.avlnStatus())
		s.leaving.Tick()
	}
	if s.net != nil {
		s.net.Tick()
		s.followExit()
	}
	if s.search != nil {
		s.tickSearch()
	}
	if s.step.Due(s.store.roleDue) {
		s.storeRole()
	}
	if s.step.Due(s.nmk.Deadline()) {
		s.nmk.Tick(s.local())
		s.runNMKActions()
	}
	s.codec.ExpireFragments()
	s.end()
}

// Deadline returns when Tick is next due, or the zero time if never. Any step may change it.
func (s *Station) Deadline() time.Time {
	first := step.Earliest(s.silentUntil, s.store.roleDue, s.nmk.Deadline(), s.codec.Deadline())
	if s.net != nil {
		first = step.Earliest(first, s.net.Deadline())
	}
	if s.leaving != nil {
		first = step.Earliest(first, s.leaving.Deadline())
	}
	if s.search != nil {
		first = step.Earliest(first, s.search.Deadline())
	}
	for i := range s.commands {
		first = step.Earliest(first, s.commands[i].GiveUp)
	}
	return first
}

// Reconfigure applies a new configuration, all but its MAC.
func (s *Station) Reconfigure(now time.Time, cfg Config, out *Output) {
	s.begin(now, out)
	old, oldForParts := s.cfg, s.step.Config
	cfg.MAC = old.MAC
	s.cfg = cfg.withDefaults()
	s.step.Config = s.cfg.forParts()
	s.codec.Reconfigure()
	if s.cfg.schedule() != old.schedule() {
		if s.schedule = s.cfg.schedule(); s.net != nil {
			s.net.WantSchedule(s.schedule)
		}
	}
	switch {
	case s.cfg.Coordinator != old.Coordinator && (s.net == nil || !s.cfg.Coordinator.allows(s.net.IsCCo())):
		s.leave(event.ReasonConfigured)
		s.startSearch(event.ReasonConfigured)
	case s.net != nil:
		s.net.Reconfigure(&oldForParts)
	}
	s.end()
}

// Stop leaves the network properly. The caller goes on stepping until Stopped.
func (s *Station) Stop(now time.Time, out *Output) {
	s.begin(now, out)
	s.stopping, s.silentUntil = true, time.Time{}
	s.abandonNMKExchange()
	s.storeRole()
	s.leave(event.ReasonStopping)
	s.end()
}

// Stopped reports whether the station has finished stopping.
func (s *Station) Stopped() bool { return s.stopping && s.leaving == nil && len(s.store.queue) == 0 }

// reset makes the station act as a modem that restarts: it keeps only its Settings.
func (s *Station) reset() {
	s.leave(event.ReasonReset)
	s.silentUntil, s.withdrawn = s.step.After(s.cfg.Timers.Reset), false
	s.bridge.Reset()
	s.neighbours.Reset()
	s.sounding = phy.NewSounding()
	s.abandonNMKExchange()
	s.schedule = s.cfg.schedule()
}

// running is false before Start, during a reset and after Stop.
func (s *Station) running() bool { return s.started && !s.stopping && s.silentUntil.IsZero() }

func (s *Station) begin(now time.Time, out *Output) {
	s.out = out
	s.step.Begin(now, step.Output{Powerline: &out.Powerline, Host: &out.Host, Arena: &out.arena})
}

// end draws the conclusions that any step may lead to.
func (s *Station) end() {
	s.followExit()
	if s.leaving != nil && s.leaving.Finished() {
		s.endLeaving()
	}
	if s.net != nil {
		if s.net.UpdateLink(); s.net.Linked() {
			s.lastFailure = join.Failure{}
			s.noteRole(s.net.IsCCo())
		}
	}
	if len(s.commands) > 0 {
		s.settleCommands()
	}
	for _, e := range s.step.End() {
		s.out.Events = append(s.out.Events, exportEvent(e))
	}
	s.out = nil
}
