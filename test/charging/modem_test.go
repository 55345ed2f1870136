package charging

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// A rig is the real daemon in front of a mock modem, which runs in real time. The
// agent's own tests check the timing of each case; these check what a user sees.
type rig struct {
	*end
	host  *testbed.Namespace
	mu    sync.Mutex
	bench *agenttest.Bench
	// node has the daemon's modem, and partner is the other end of the cable.
	node, partner *agenttest.Node
}

// newRig calls arrange before the daemon starts.
func newRig(t *testing.T, role slac.Role, arrange func(*rig), configs ...string) *rig {
	t.Parallel()
	r := &rig{host: testbed.NewNamespace(t), bench: agenttest.New(t, 1)}
	far := testbed.NewNamespace(t)
	testbed.Cable(r.host, testbed.HostSide, far, "modem")
	r.node = r.bench.Script("daemon")
	r.node.Host, r.node.Role = mme.MAC(r.host.Interface(testbed.HostSide).HardwareAddr), role
	patience := slac.Config{Manual: true, Timers: slac.Timers{Sequence: 5 * time.Second, Init: time.Minute, Join: time.Minute}}
	if role == slac.EVSE {
		r.partner = r.bench.Vehicle("partner", patience)
	} else {
		r.partner = r.bench.Charger("partner", patience)
	}
	r.bench.Run(time.Second)
	arrange(r)

	var port link.Port
	far.Do(func() {
		var err error
		port, err = link.OpenPowerline("modem")
		must(t, err)
	})
	r.node.OnReceive = func(frame []byte) { _, _ = port.Write([][]byte{frame}) }
	r.bench.Began = time.Now().Add(-r.bench.Now)
	var running sync.WaitGroup
	running.Go(func() {
		for port.Read(func(frame []byte) { r.do(func() { r.node.SendOctets(slices.Clone(frame)) }) }) == nil {
		}
	})
	running.Go(func() {
		for t.Context().Err() == nil {
			time.Sleep(agenttest.Latency)
			r.do(func() {})
		}
		_ = port.Close()
	})
	t.Cleanup(running.Wait)
	r.end = &end{tb: t, Daemon: r.host.StartDaemon(append([]string{agentMode, patientSLAC, "slac: {role: " + string(role) + "}"}, configs...)...)}
	return r
}

// do brings the bench up to the present, and then acts on it.
func (r *rig) do(act func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.bench.Run(time.Since(r.bench.Began) - r.bench.Now)
	act()
}

func (r *rig) until(what string, holds func() bool) {
	r.tb.Helper()
	r.await(what, func(status) (ok bool) {
		r.do(func() { ok = holds() })
		return ok
	})
}

func (r *rig) awaitKey() {
	r.tb.Helper()
	r.await("a confirmed key", func(s status) bool { return s.Modem.Key == "confirmed" })
}

func (r *rig) match() {
	r.tb.Helper()
	r.do(r.partner.PlugIn)
	r.awaitReady()
	r.until("the link", func() bool { return r.node.Modem.LinkedTo(r.partner.Modem) })
}

func (r *rig) keysSent() (n int) {
	r.do(func() { n = len(r.node.SentOf(mme.TypeSetKeyReq)) })
	return n
}

// wantCause checks that doctor names a fault of the modem, without the daemon as well, and does not blame the cable.
func (r *rig) wantCause(t *testing.T, fault, names string) {
	t.Helper()
	awaitFault(t, r.Daemon, fault)
	r.Stop()
	direct := doctor(t, r.host, "-i", testbed.HostSide)
	wantFault(t, direct, fault)
	if wantText(t, direct.Output(), names); strings.Contains(direct.Output(), "cable") {
		t.Errorf("doctor blames the cable:\n%s", direct.Output())
	}
}

func TestAModemWithoutFirmware(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) {
		r.node.Modem.BootTime = time.Hour
		r.node.Modem.Reset(0)
	})
	r.WaitOutput("boot loader")
	wantText(t, r.Control("status"), "boot loader")
	r.wantCause(t, "boot_loader", "firmware")
	want(t, "warnings", strings.Count(r.Output(), "WARNING"), 1)
}

func TestAModemThatTheHostBootsAfterEachKey(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.KeyRestart, r.node.Modem.BootTime = 1500*time.Millisecond, time.Second })
	r.awaitKey()
	r.match()
	want(t, "keys", r.keysSent(), 3)
}

func TestAVehicleWhoseModemRebootsOnEachKey(t *testing.T) {
	r := newRig(t, slac.PEV, func(r *rig) { r.node.Modem.KeyRestart, r.node.Modem.ReadsBack = 5*time.Second, true }, manual, "slac: {timers: {repetition: 3s}}")
	r.do(r.partner.PlugIn)
	wantText(t, r.Control("slac", "start", "--wait"), "is ready")
	want(t, "keys", r.keysSent(), 2)
}

func TestAModemThatIsReloadedEveryFewSeconds(t *testing.T) {
	const up, silent = 1200 * time.Millisecond, 2900 * time.Millisecond
	r := newRig(t, slac.EVSE, func(*rig) {})
	r.awaitKey()
	var over time.Duration
	r.do(func() {
		for i := range 3 {
			r.bench.After(up+time.Duration(i)*(up+silent), func() { r.node.Modem.Reset(silent) })
		}
		over = r.bench.Now + 3*(up+silent)
	})
	awaitFault(t, r.Daemon, "modem_restarts")
	r.until("the key after the last restart", func() bool { return r.bench.Now > over && !r.node.Modem.NID.IsZero() })
	r.match()
}

func TestAModemThatDeniesItsLink(t *testing.T) {
	r := newRig(t, slac.EVSE, func(*rig) {})
	r.match()
	r.do(func() {
		r.node.OnSend = func([]byte) { r.node.Modem.DenyUntil, r.node.OnSend = r.bench.Now+20*time.Millisecond, nil }
	})
	r.await("the denial", func(s status) bool { return s.Modem.LinkDenials > 0 && s.SLAC.Ready })
	want(t, "keys", r.keysSent(), 1)
}

func TestACarThatRestartsWhileItsModemStaysJoined(t *testing.T) {
	r := newRig(t, slac.EVSE, func(*rig) {})
	r.match()
	r.do(func() {
		r.partner.Kill()
		r.partner.Record = agent.Record{}
		r.partner.OnSend = func(frame []byte) {
			if agenttest.TypeOf(frame) == mme.TypeSLACMatchReq {
				r.partner.Modem.Isolated, r.node.Modem.Phantom = false, false
			}
		}
		r.node.Modem.Phantom = true // the car's old link, whatever key its new agent starts with
		r.partner.Revive()
		r.partner.PlugIn()
	})
	r.until("a second match", func() bool { return len(r.partner.SLAC(slac.EventMatched)) == 2 })
}

func TestAnInterfaceWithoutACarrier(t *testing.T) {
	t.Parallel()
	host, far := testbed.NewNamespace(t), testbed.NewNamespace(t)
	testbed.Cable(host, testbed.HostSide, far, "modem")
	far.IP("link set modem down")
	r := &rig{host: host, end: &end{tb: t, Daemon: host.StartDaemon(agentMode)}}
	r.WaitOutput("has no carrier")
	wantText(t, r.Control("status"), "no_carrier")
	r.wantCause(t, "no_carrier", "driver")
}

func TestAModemThatAnswersOnlyItsLinkFlag(t *testing.T) {
	newRig(t, slac.EVSE, func(r *rig) {
		r.node.Modem.Deaf = slices.DeleteFunc(slices.Clone(agenttest.LinkQueries), func(q agenttest.Request) bool { return q == agenttest.VendorFlag })
	}).match()
}

func TestALumissilModem(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.Vendor, r.node.Modem.LeaveTime = agent.Lumissil, 241*time.Millisecond })
	r.match()
	r.Control("slac", "stop")
	r.awaitKey()
	r.await("no peer", func(s status) bool { return s.Modem.Vendor == "lumissil" })
	r.do(func() { want(t, "requests in a wrong form", r.node.Modem.Malformed, 0) })
	r.Stop()
	want(t, "links", strings.Count(r.Output(), "event=link_up"), 1)
}

func TestAModemWithoutFlashThatIsReset(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.BootTime = time.Hour }, "modem: {reset_after_session: true}")
	r.WaitOutput("a modem without flash")
	r.match()
	r.Control("slac", "stop")
	awaitFault(t, r.Daemon, "boot_loader")
	wantText(t, r.Status().JSON, "modem.reset_after_session")
}

func TestAModemThatConfirmsLate(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.ConfirmTime = 600 * time.Millisecond })
	r.awaitKey()
	want(t, "keys", r.keysSent(), 1)
}

func TestAVertexcomModemThatConfirmsWithOne(t *testing.T) {
	newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.Vendor, r.node.Modem.OtherCode = agent.Vertexcom, true }).match()
}

func TestAHostLinkThatStalls(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.Baud = 115200 })
	r.match()
	var over time.Duration
	r.do(func() {
		r.node.OnSend = func([]byte) {
			r.node.Modem.Stall(1300 * time.Millisecond)
			r.node.OnSend, over = nil, r.bench.Now+2*time.Second
		}
	})
	r.until("the end of the stall", func() bool { return over > 0 && r.bench.Now > over })
	r.awaitReady()
	want(t, "keys", r.keysSent(), 1)
	want(t, "called the modem lost", strings.Contains(r.Output(), "modem_lost"), false)
}

func TestTwoModemsOnOneInterface(t *testing.T) {
	r := newRig(t, slac.EVSE, func(r *rig) { r.node.Modem.Beside = []*agenttest.Modem{r.bench.Script("neighbour").Modem} })
	r.wantCause(t, "modem_ambiguous", "modem.mac")
	want(t, "keys", r.keysSent(), 0)
	r.Configure(agentMode, "slac: {role: evse}", "modem: {mac: \""+r.node.Modem.MAC.String()+"\"}")
	r.Start()
	r.match()
}
