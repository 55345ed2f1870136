package charging

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func TestASessionFromPlugInToUnplugging(t *testing.T) {
	eachSetup(t, func(t *testing.T, s setup) {
		charger, car := s.pair(t, manual)
		charger.awaitKey()
		want(t, "the state before plug-in", charger.Status().SLAC.State, "idle")
		wantFailure(t, charger.Command("", "slac", "pause"), 1, "no partner is matched")
		plugIn(charger)
		want(t, "the state with a silent vehicle", charger.Status().SLAC.State, "waiting")
		wantNoCrossing(t, car.modem, charger.modem)

		wantText(t, car.Control("slac", "start", "--wait"), "is ready")
		ours, theirs := charger.awaitReady().SLAC, car.awaitReady().SLAC
		wantCrossing(t, car.modem, charger.modem)
		want(t, "the charger's peer", ours.Peer, theirs.MAC)
		want(t, "the vehicle's last peer", theirs.LastRun.Peer, ours.MAC)
		want(t, "the attenuation", theirs.LastRun.Attenuation, 7)
		if s.agent || s.host == testbed.TAP {
			want(t, "the address in SLAC", ours.MAC, charger.modem.HostMAC().String())
		}
		first := charger.Status()
		want(t, "mac", first.MAC, charger.modem.MAC.String())
		want(t, "link", first.Link, true)
		want(t, "nid", first.NID, car.modem.Status().NID)
		want(t, "role", first.Role, charger.modem.Status().Role)
		if len(first.Peers) != 1 || first.Peers[0].MAC != car.modem.MAC.String() {
			t.Errorf("the charger's peers are %v", first.Peers)
		}
		wantText(t, charger.Control("status"), "matched with "+theirs.MAC+", link ready", "at 7.0 dB")
		wantText(t, charger.Control("doctor"), "No fault")
		wantFailure(t, charger.Command("another-password\n", "key", "set"), 1, "SLAC makes the keys")

		for _, e := range []*end{charger, car} {
			e.Control("slac", "pause")
			e.await("the pause", func(s status) bool { return s.SLAC.Paused && s.SLAC.State == "matched" })
		}
		plugIn(charger, car)
		charger.awaitReady()
		car.awaitReady()
		want(t, "the NID after a pause", charger.modem.Status().NID, first.NID)
		wantCrossing(t, car.modem, charger.modem)

		charger.Control("slac", "stop")
		charger.modem.WaitStatus("a new key", func(s testbed.Status) bool { return s.NID != first.NID })
		wantNoCrossing(t, car.modem, charger.modem)
		car.Control("slac", "stop")

		plugIn(charger, car)
		car.awaitReady()
		wantCrossing(t, car.modem, charger.modem)
		if car.Status().NID == first.NID {
			t.Error("the second session has the key of the first")
		}
		charger.Stop()
		wantText(t, charger.Output(), "slac_matched", "attenuation_db=7", "slac_session_ended")
	})
}

// The answer to unplugging holds the status after it, so no clock is needed.
func TestAStationHasItsNewKeyWhenUnpluggingReturns(t *testing.T) {
	t.Parallel()
	charger, car := plainStation.pair(t)
	car.awaitReady()
	before := charger.Status().NID
	after := parse[testbed.Status](t, charger.modem.Host.Run("curl", "-sf", "--unix-socket", charger.Socket, "-X", "POST", "http://gpstad/v1/slac/stop"))
	if after.NID == before || after.Link {
		t.Errorf("still in network %s, with link %t", after.NID, after.Link)
	}
	if _, err := os.Stat(filepath.Join(charger.StateDir, "state.json")); err == nil {
		t.Error("a session wrote the state file")
	}
}

func TestTheHostSharesItsInterfaceWithTheRole(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	charger := plainStation.start(t, p1, "evse", "", "network: {password: HomePlugAV}")
	seen := charger.modem.Host.Capture(testbed.HostSide)
	car := plainStation.start(t, p1, "pev", "")
	car.awaitReady()
	for _, f := range seen.Frames() {
		if f.EtherType() == 0x88e1 {
			t.Fatalf("the host got % x", f.Data[:20])
		}
	}
	charger.WaitOutput("the configured key is not used")

	nid, host := charger.Status().NID, charger.modem.HostMAC()
	setKey := append([]byte{1, 0, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0}, bytes.Repeat([]byte{1}, 24)...)
	charger.modem.Host.Send(testbed.HostSide, mmeFrame(charger.modem.MAC, host, cmSetKeyReq, setKey...))
	after := charger.WaitStatus("the refusal", func(s testbed.Status) bool { return s.Drops["slac_role"] == 1 })
	want(t, "the NID after the host set a key", after.NID, nid)

	// The role asks the same question under the same address.
	const cmNWInfoReq, cmNWInfoCnf = 0x6038, 0x6039
	charger.modem.Host.Send(testbed.HostSide, mmeFrame(charger.modem.MAC, host, cmNWInfoReq))
	seen.Next("the answer to the host's own query", func(f testbed.Frame) bool { return f.IsMME(cmNWInfoCnf) })

	charger.Configure("{powerline: {interface: pl0, attenuation: 9}, host: {tap: plc0}, slac: {role: evse, limit: 30}, network: {password: another-one}}", patient)
	charger.Signal(syscall.SIGHUP)
	charger.WaitOutput("restart gpstad to apply slac.limit")
	want(t, "the NID after a reload", charger.Status().NID, nid)
	wantCrossing(t, car.modem, charger.modem)
}

func TestUserDataAndValidation(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	const validating = "slac: {validate: true, start: manual, timers: {toggle: 400ms, results: 1200ms}}"
	charger := plainStation.start(t, p1, "evse", "powerline: {attenuation: 15}", validating)
	car := plainStation.start(t, p1, "pev", "", validating, "log: {format: json}")
	events := charger.modem.Host.Start("curl", "-sNv", "--unix-socket", charger.Socket, "http://gpstad/v1/events")
	events.WaitOutput("200 OK")
	wantFailure(t, charger.Command("", "slac", "toggled"), 1)
	plugIn(charger, car)

	car.WaitOutput("slac_toggle_pilot")
	events.WaitOutput("slac_watch_pilot")
	_, count, _ := strings.Cut(car.Output(), "toggle the pilot ")
	charger.Control("slac", "toggled", count[:1])
	car.awaitReady()

	car.Control("slac", "send", "02:00:00/7/c0ffee")
	events.WaitOutput(`"items":[{"oui":"020000","subtype":7,"data":"c0ffee"}]`)
	car.WaitOutput("slac_user_data_confirmed")
	wantFailure(t, car.Command("", "slac", "send", "0200/7/c0ffee"), 2, "oui: must be 6 hex digits")
}

func TestASecureMatch(t *testing.T) {
	t.Parallel()
	authority := agenttest.NewAuthority(t, "root")
	secure := func(name string) string {
		f := agenttest.WriteFiles(t, authority.Issue(name))
		return "slac: {security: require, certificate: " + f.Certificate + ", key: " + f.Key + ", trust: " + f.Trust + "}"
	}
	p1 := testbed.NewSegment(t, 1500)
	wire := p1.Capture(testbed.Bridge)
	charger := plainAgent.start(t, p1, "evse", "", secure("DE*ABC*E1"))
	car := plainStation.start(t, p1, "pev", "", secure("VIN1"))
	want(t, "the vehicle's identity", charger.awaitReady().SLAC.Identity, "VIN1")
	want(t, "the charger's identity", car.awaitReady().SLAC.Identity, "DE*ABC*E1")
	wantCrossing(t, car.modem, charger.modem)
	charger.WaitOutput("identity=VIN1")
	confirmation := wire.Next("the match confirmation", func(f testbed.Frame) bool { return f.IsMME(cmSLACMatchCnf) })
	want(t, "its security type", confirmation.Data[20], 1)
}

func TestTheExamplesMatch(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	example := func(name string) string {
		text, err := os.ReadFile("../../configs/" + name)
		must(t, err)
		return string(text)
	}
	start := func(name string) *end {
		n := p1.AddNode(testbed.TAP)
		n.Start(example(name), patient)
		return &end{n.Daemon, n, t}
	}
	charger, car := start("evse.yaml"), start("pev.yaml")
	wire := p1.Capture(testbed.Bridge)
	car.Control("slac", "start", "--wait")
	wantCrossing(t, car.modem, charger.modem)
	file := wire.Pcap()
	wantText(t, p1.Run(testbed.Binary(t), "decode", "--slac", file), ": matched in", "1 matched")
	wantText(t, p1.Run(testbed.Binary(t), "decode", "--slac", "--json", file), `"outcome":"matched"`)
	charger.Stop()
	car.Control("slac", "stop")

	modem := p1.AddNode(testbed.Veth)
	modem.Start(patient)
	agent := modem.Host.StartDaemon(example("agent.yaml"), agentMode, patientAgent)
	agent.Control("slac", "start")
	car.Control("slac", "start", "--wait")
	wantCrossing(t, car.modem, modem)
	agent.WaitOutput("slac_link_ready")
	wantText(t, modem.Host.Run("curl", "-sf", "http://127.0.0.1:9188/metrics"), "\ngpstad_slac_matches_total 1\n", "\ngpstad_modem_up 1\n",
		"\ngpstad_slac_last_attenuation_decibels 5\n", `gpstad_slac_state{state="matched"} 1`, `gpstad_interface_up{side="modem",interface="plc0"} 1`)
}

func TestTheManualsScriptDrivesACharger(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/slac.md")
	must(t, err)
	_, script, _ := strings.Cut(string(page), "```sh\nS=/run/gpstad/gpstad.sock\n")
	script, _, _ = strings.Cut(script, "```")
	charger, car := plainAgent.pair(t, manual)
	plugIn(car)
	charger.modem.Host.Run("sh", "-ec", "S="+charger.Socket+"\n"+script)
	charger.WaitOutput("slac_session_ended")
	wantText(t, charger.Output(), "slac_link_ready")
	want(t, "the state", charger.Status().SLAC.State, "idle")
}

func TestStartWaitFailsWithTheCause(t *testing.T) {
	t.Parallel()
	car := plainStation.start(t, testbed.NewSegment(t, 1500), "pev", "", manual, "slac: {timers: {repetition: 300ms}}")
	wantFailure(t, car.Command("", "slac", "start", "--wait"), 1, "no charger answered")
	want(t, "the last run's cause", parse[status](t, car.Status().JSON).SLAC.LastRun.Cause, "no_charger")
}
