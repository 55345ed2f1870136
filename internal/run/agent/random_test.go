package agent_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

var (
	seeds    = flag.Int("seeds", 500, "how many seeds TestRandom runs")
	onlySeed = flag.Int("seed", -1, "run only this seed of TestRandom, and show what happens")
)

const (
	// statusLag is how long a status may trail the modem: a poll, a stall, and a denial.
	statusLag = 3 * second
	// The next car must have matched this long after the faults stop. That allows for
	// TT_match_join, which a car waits out that missed its unplugging while it was joining.
	// The second limit is for modems that restart on every key or after every session.
	matchLimit, slowMatchLimit = 20 * second, 60 * second
)

// keptSeeds have each failed once.
var keptSeeds = []int{1259, 1555, 1668, 2028, 4755, 5203, 6086, 7564, 7795, 10947, 14758, 17569, 3300, 6105, 19985, 39452, 69415, 73562, 80867, 95126, 90756, 31828, 35524}

// TestRandom mixes every fault of a modem with plug-in, pause, unplugging and restarts of the agents.
func TestRandom(t *testing.T) {
	if *onlySeed >= 0 {
		newSite(t, *onlySeed, true).play()
		return
	}
	shards := 2 + *seeds/1000 // a failure ends its shard
	for shard := range shards {
		t.Run(fmt.Sprint(shard), func(t *testing.T) {
			t.Parallel()
			var total tally
			for i := shard; i < *seeds+len(keptSeeds); i += shards {
				seed := i - len(keptSeeds)
				if seed < 0 {
					seed = keptSeeds[i]
				}
				total.add(newSite(t, seed, false).play())
			}
			t.Logf("%+v", total)
			if *seeds >= 100 && (total.offers == 0 || total.takeovers == 0 || total.healthySteps == 0) {
				t.Error("the runs never met what the checks are about")
			}
		})
	}
}

// tally shows what the runs covered, and the longest waits for the last match.
type tally struct {
	offers, takeovers, healthySteps int
	slowest, slowestWithRestarts    time.Duration
}

func (t *tally) add(o tally) {
	t.offers, t.takeovers, t.healthySteps = t.offers+o.offers, t.takeovers+o.takeovers, t.healthySteps+o.healthySteps
	t.slowest, t.slowestWithRestarts = max(t.slowest, o.slowest), max(t.slowestWithRestarts, o.slowestWithRestarts)
}

// A site is one charger, and cars that come to it one at a time.
type site struct {
	*bench
	t    *testing.T
	seed int
	log  []string

	charger *end
	cars    []*end
	car     *end // on the cable, or nil
	paused  bool

	givenTo map[mme.Key]mme.MAC
	// healthy is the key of a session that no fault has given a reason to end, or nil.
	healthy *mme.Key
	// calmAt is when the last such fault is over and has been noticed.
	calmAt time.Duration
	tally
}

// An end is a node with a charging stack, which repeats its last command to an agent that was down.
type end struct {
	*node
	owed []func(*agent.Agent, time.Time, *agent.Output) error
	// busyUntil keeps one fault of a modem from running into the next, which would make another fault of them.
	busyUntil time.Duration
	// mayBeAmbiguous is true if its modem answers nothing that only the alias is asked.
	mayBeAmbiguous bool
	keyAt          time.Duration
}

func pick[T any](s *site, from ...T) T { return from[s.Rand.IntN(len(from))] }

func (s *site) chance(percent int) bool { return s.Rand.IntN(100) < percent }

func (s *site) between(least, most time.Duration) time.Duration {
	return least + time.Duration(s.Rand.Int64N(int64((most-least)/ms)+1))*ms
}

func newSite(t *testing.T, seed int, verbose bool) *site {
	s := &site{bench: agenttest.New(t, seed), t: t, seed: seed, givenTo: map[mme.Key]mme.MAC{}}
	s.Quiet = !verbose
	s.charger = s.newEnd("charger", slac.Config{Role: slac.EVSE, Manual: s.chance(70)})
	for _, name := range []string{"car1", "car2"} {
		car := s.newEnd(name, slac.Config{Role: slac.PEV, Manual: true})
		car.Modem.Isolated = true
		s.cars = append(s.cars, car)
	}
	s.Lose = func(from, to *node, _ []byte) bool { return from.Modem.Isolated || to.Modem.Isolated }
	s.charger.OnTransmit = s.checkOffer
	return s
}

func (s *site) newEnd(name string, role slac.Config) *end {
	e := &end{node: s.Add(name, agent.Config{SLAC: &role, ResetAfterSession: s.chance(15)})}
	m := e.Modem
	m.Vendor, m.ReadsBack, m.NoNonce, m.Flash = pick(s, vendors...), s.chance(50), s.chance(20), s.chance(30)
	m.NoAlias = m.Vendor != agent.Qualcomm && s.chance(10)
	e.mayBeAmbiguous = m.NoAlias
	if s.chance(40) { // it answers one link query only
		known := map[agent.Vendor][]agenttest.Request{
			agent.Qualcomm:  agenttest.LinkQueries,
			agent.Lumissil:  {agenttest.StandardPeers, agenttest.VendorFlag},
			agent.Vertexcom: {agenttest.StandardNetwork, agenttest.VendorFlag, agenttest.VendorList},
			agent.Standard:  {agenttest.StandardPeers},
		}
		keep := pick(s, known[m.Vendor]...)
		e.mayBeAmbiguous = m.NoAlias || keep == agenttest.StandardPeers && m.Vendor != agent.Qualcomm
		m.Deaf = slices.DeleteFunc(slices.Clone(agenttest.LinkQueries), func(r agenttest.Request) bool { return r == keep })
	}
	m.OtherCode = m.ReadsBack && s.chance(20)
	m.JoinTime, m.LeaveTime = s.between(20*ms, 1500*ms), pick(s, 0, 241*ms)
	m.ResetTime, m.ConfirmTime = s.between(second, 8*second), pick(s, 0, 0, 0, 450*ms, 900*ms)
	m.Baud = pick(s, 0, 0, 115200)
	if s.chance(20) {
		m.KeyRestart, m.KeyDelay, m.ConfirmTime = pick(s, 1500*ms, 5*second), pick(s, 0, 0, 700*ms), 0
	}
	if s.chance(20) {
		m.BootTime = second
	}
	m.NoFactoryKey = m.KeyRestart == 0 && !m.OtherCode && s.chance(30)
	m.ShowsAlone, m.ResetDelay = s.chance(30) && !slices.Contains(m.Deaf, agenttest.StandardPeers), pick(s, 0, 0, 400*ms)
	m.LoadTime = pick(s, 0, 0, 0, 300*ms)
	s.note("%s: %v %+v %+v, manual %v, reset %v", name, m.Vendor, m.Firmware, m.Timing, role.Manual, e.Config.ResetAfterSession)
	e.OnSend = func(frame []byte) {
		if agenttest.TypeOf(frame) == mme.TypeSetKeyReq {
			e.keyAt = s.Now
		}
	}
	e.OnEvent = func(event agent.Event) { s.onEvent(e, event) }
	return e
}

func (s *site) note(format string, args ...any) {
	s.log = append(s.log, fmt.Sprintf("%6d ", s.Now.Milliseconds())+fmt.Sprintf(format, args...))
}

func (s *site) fail(format string, args ...any) {
	s.t.Helper()
	s.t.Fatalf("seed %d (-seed shows more), at %v: %s\n%s\n%s", s.seed, s.Now, fmt.Sprintf(format, args...), strings.Join(s.log, "\n"), s.Transcript())
}

func (s *site) ends() []*end { return append([]*end{s.charger}, s.cars...) }

func (s *site) play() tally {
	s.Run(0)
	for range 30 {
		s.act()
		for left := s.between(0, pick(s, 300*ms, 3*second, 6*second)); left > 0; left -= 250 * ms {
			s.Run(min(left, 250*ms))
			s.check()
		}
	}
	s.lastCar()
	return s.tally
}

func (s *site) act() {
	e := s.charger
	if s.chance(50) {
		e = pick(s, s.cars...)
		if s.car != nil {
			e = s.car
		}
	}
	switch n := s.Rand.IntN(100); {
	case s.car == nil && n < 50:
		s.plugIn(pick(s, s.cars...))
	case n < 10:
		s.unplug()
	case n < 22:
		s.pauseOrResume()
	case n < 45:
		s.restartAgent(e)
	case s.Now < e.busyUntil:
	case n < 80:
		s.passingFault(e)
	default:
		s.hardFault(e)
	}
}

func (s *site) tell(e *end, command func(*agent.Agent, time.Time, *agent.Output) error) {
	if !e.Alive() {
		e.owed = append(e.owed, command)
		return
	}
	// Pausing fails without a session, and the stack then has nothing to do.
	_ = e.Try(func(now time.Time, out *agent.Output) error { return command(e.Agent, now, out) })
}

func (s *site) plugIn(car *end) {
	s.note("plug in %s", car.Name)
	s.car, car.Modem.Isolated = car, false
	s.tell(s.charger, (*agent.Agent).PlugIn)
	s.tell(car, (*agent.Agent).PlugIn)
}

func (s *site) unplug() {
	s.note("unplug")
	s.healthy, s.paused = nil, false
	for _, e := range []*end{s.charger, s.car} {
		if e.Alive() || s.chance(50) { // or the agent never learns of it
			s.tell(e, (*agent.Agent).Unplug)
		}
	}
	s.car.Modem.Isolated, s.car = true, nil
}

func (s *site) pauseOrResume() {
	s.paused = !s.paused
	s.note("paused: %v", s.paused)
	for _, e := range []*end{s.charger, s.car} {
		s.tell(e, map[bool]func(*agent.Agent, time.Time, *agent.Output) error{true: (*agent.Agent).Pause, false: (*agent.Agent).PlugIn}[s.paused])
	}
}

// harm ends the promise that the session lasts.
func (s *site) harm(e *end, lasting time.Duration) {
	if s.calmAt = max(s.calmAt, s.Now+lasting+statusLag); e == s.charger || e == s.car {
		s.healthy = nil
	}
}

func (s *site) restartAgent(e *end) {
	if !e.Alive() {
		return
	}
	down := pick(s, 0, 50*ms, 2*second)
	if !e.Modem.ReadsBack { // or the answer to the last process's key would pass for that to the next one's
		down = max(down, e.Modem.ConfirmTime)
	}
	s.note("kill %s for %v", e.Name, down)
	e.Kill()
	if s.chance(10) && e.Record.Session != nil {
		s.note("and damage its record")
		s.harm(e, down)
		e.Record.Session = pick(s, nil, e.Record.Session[:len(e.Record.Session)/2])
	}
	s.After(down, func() {
		e.Revive()
		for _, command := range e.owed {
			s.tell(e, command)
		}
		e.owed = nil
	})
}

// passingFault is one that no session may suffer from.
func (s *site) passingFault(e *end) {
	m := e.Modem
	switch e.busyUntil = s.Now + 2500*ms; s.Rand.IntN(4) {
	case 0:
		s.note("%s misses frames", e.Name)
		m.Miss = 1 + s.Rand.IntN(3)
	case 1:
		d := s.between(100*ms, second)
		s.note("%s stalls for %v", e.Name, d)
		m.Stall(d)
	case 2:
		s.note("%s denies its link", e.Name)
		m.DenyUntil = s.Now + s.between(ms, 350*ms)
	default:
		s.note("%s will refuse keys", e.Name)
		// A host cannot tell refusals from another code for success, if the modem has only ever refused and shows no key.
		if m.Refuse = 1 + s.Rand.IntN(2); m.ReadsBack && s.chance(30) {
			m.Refuse = 7
		}
	}
}

// hardFault restarts the modem, once or over and over. It leaves out what no host
// can notice in a modem that does not show its key: see docs/agent.md.
func (s *site) hardFault(e *end) {
	m := e.Modem
	if !m.ReadsBack && !m.Flash && (m.KeyRestart > 0 || s.Now-e.keyAt < 3*second) {
		return
	}
	silence, times, up := s.between(800*ms, 8*second), 1, time.Duration(0)
	switch {
	case s.chance(25):
		silence, times, up = 2900*ms, 3+s.Rand.IntN(3), s.between(600*ms, 1800*ms)
	case m.ReadsBack && s.chance(25):
		silence = s.between(10*ms, 500*ms)
	}
	cycle := silence + m.BootTime + up
	s.note("%s restarts %d times, silent for %v and up for %v", e.Name, times, silence, up)
	for i := range times {
		s.After(time.Duration(i)*cycle, func() { m.Reset(silence) })
	}
	e.busyUntil = s.Now + time.Duration(times)*cycle + second
	s.harm(e, e.busyUntil-s.Now)
}

func (s *site) checkOffer(frame []byte) {
	if agenttest.TypeOf(frame) != mme.TypeSLACMatchCnf {
		return
	}
	s.offers++
	key, to := mme.Key(frame[19+74:]), mme.MAC(frame)
	// A frame on a slow host link may be overtaken by a restart.
	if key != s.charger.Modem.NMK && s.Now-s.charger.Modem.ResetAt > 50*ms {
		s.fail("the charger offers a key that its modem does not hold")
	}
	if first, given := s.givenTo[key]; given && first != to {
		s.fail("one key went to %v and to %v", first, to)
	}
	s.givenTo[key] = to
}

func (s *site) onEvent(e *end, event agent.Event) {
	switch {
	case event.Kind == agent.EventSessionTakenOver:
		s.takeovers++
	case event.SLAC != nil && event.SLAC.Kind == slac.EventEnded && s.healthy != nil && (e == s.charger || e == s.car):
		s.fail("%s ended a healthy session: %v", e.Name, event)
	}
}

func (s *site) linked() bool { return s.car != nil && s.charger.Modem.LinkedTo(s.car.Modem) }

func (s *site) bothReady() bool {
	return s.linked() && !slices.ContainsFunc([]*end{s.charger, s.car}, func(e *end) bool {
		return !e.Alive() || e.State != slac.Matched || !e.Agent.Status().SLAC.Ready
	})
}

func (s *site) check() {
	for _, e := range s.ends() {
		if !e.Alive() {
			continue
		}
		status := e.Agent.Status()
		if status.Key == agent.KeyConfirmed && status.NID != e.Modem.NID && s.Now-e.Modem.ResetAt > statusLag {
			s.fail("%s claims a key that its modem lacks", e.Name)
		}
		if status.Link && s.Now-e.Modem.LinkedAt > statusLag {
			s.fail("%s claims a link that its modem lacks", e.Name)
		}
	}
	switch {
	case s.healthy == nil:
		if s.Now >= s.calmAt && s.bothReady() {
			s.healthy = new(s.charger.Modem.NMK)
		}
	case !s.linked() || s.charger.Modem.NMK != *s.healthy:
		s.fail("the link of a healthy session was cut")
	default:
		s.healthySteps++
	}
}

// lastCar comes as soon as the faults have stopped. Its stack, like the charger's, starts again after a failure.
func (s *site) lastCar() {
	for _, e := range s.ends() {
		s.Run(max(e.busyUntil-s.Now, 0))
		s.Until(3*second, e.Alive)
		e.Modem.Refuse, e.Modem.Miss = 0, 0
	}
	s.note("the faults stop")
	next := s.cars[0]
	if s.car != nil {
		if s.car == next {
			next = s.cars[1]
		}
		s.unplug()
	}
	s.plugIn(next)
	began, limit, slowest := s.Now, matchLimit, &s.slowest
	for _, e := range []*end{s.charger, next} {
		if e.Modem.KeyRestart > 0 || e.Config.ResetAfterSession {
			limit, slowest = slowMatchLimit, &s.slowestWithRestarts
		}
	}
	for !s.bothReady() {
		if s.Now-began > limit {
			s.fail("the next car has not matched after %v", limit)
		}
		for _, e := range []*end{s.charger, next} {
			if e.mayBeAmbiguous && e.Agent.Status().State == agent.Ambiguous { // so its operator does as the warning says
				e.Config.Modem = e.Modem.MAC
				e.Revive()
				e.PlugIn()
			}
			if e.State == slac.Failed || e.State == slac.Idle {
				e.PlugIn()
			}
		}
		s.Run(250 * ms)
		s.check()
	}
	*slowest = s.Now - began
	settled := s.Now
	for range 40 {
		s.Run(250 * ms)
		s.check()
	}
	if !s.bothReady() || max(s.charger.keyAt, next.keyAt) > settled {
		s.fail("the last session did not stay at rest")
	}
}
