package avln_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/bridge"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/neighbours"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/parttest"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// These tests play the CCo to one member, and check what a membership hands back
// to its station. Package station tests the procedures between whole stations.

type node struct {
	*parttest.Bench
	net *avln.Membership
	t   *testing.T
}

func newNode(t *testing.T, number mme.TEI) (*node, avln.Setup) {
	b := parttest.New(number)
	return &node{Bench: b, t: t}, avln.Setup{
		Step: b.Step, Codec: b.Codec, Limits: b.Limits, Bridge: bridge.New(b.Step), Neighbours: neighbours.New(b.Step),
		Credentials: parttest.Key, Tagger: parttest.Key.NMK.NewTagger(), Schedule: mme.Awake,
	}
}

// newMember returns station 2, just admitted by station 1.
func newMember(t *testing.T) *node {
	n, setup := newNode(t, 2)
	n.net = avln.Join(setup, join.Admission{Target: join.Target{ID: 7, CCo: parttest.MAC(1)}, Welcome: carrier.Welcome{TEI: 2, CCoTEI: 1}})
	n.expect(event.Joined, event.PeerJoined, event.LinkUp)
	return n
}

func (n *node) fromCCo() *message.Request {
	h := mme.Header{Dst: n.Config.MAC, Src: parttest.MAC(1), Version: mme.Version1}
	return &message.Request{Header: h, Path: message.CCo, Peer: n.net.Stations().CCo(), Direct: true}
}

// expect ends a step and checks the events since the last call.
func (n *node) expect(want ...event.Kind) {
	n.t.Helper()
	n.net.UpdateLink()
	if got := n.Events(); !slices.Equal(got, want) || n.net.CheckBounds() != nil {
		n.t.Fatalf("events %v, want %v; %v", got, want, n.net.CheckBounds())
	}
}

func (n *node) tickUntil(done func() bool) time.Duration {
	began := n.Now
	for !done() && n.Since(began) < time.Minute {
		n.Now = n.net.Deadline()
		n.net.Tick()
	}
	return n.Since(began)
}

func (n *node) expectExit(reason event.Reason) {
	n.t.Helper()
	if exit := n.net.Exit(); exit == nil || exit.Reason != reason || n.net.Leaving() {
		n.t.Errorf("exit %+v, want %q with nobody to tell", exit, reason)
	}
}

func TestMemberExitsWhenItsCCoFallsSilent(t *testing.T) {
	n := newMember(t)
	if took := n.tickUntil(func() bool { return n.net.Exit() != nil }); took != n.Config.Timers.CCoLost {
		t.Errorf("exit after %v", took)
	}
	n.expect(event.CCoLost, event.Left, event.LinkDown)
	n.expectExit(event.ReasonCCoLost)
}

func TestBackupTakesOverInstead(t *testing.T) {
	n := newMember(t)
	n.net.OnBackupAppointReq(n.fromCCo(), &mme.BackupAppointReq{Request: mme.BackupAppoint})
	n.tickUntil(n.net.IsCCo)
	n.expect(event.Backup, event.CCoLost, event.NEKChanged, event.Coordinating)
	if info := n.net.Info(); n.net.Exit() != nil || info.TEI != 2 || info.CCo != n.Config.MAC {
		t.Errorf("exit %+v, in %+v", n.net.Exit(), info)
	}
}

func TestTEIMap(t *testing.T) {
	n := newMember(t)
	change := func(mode mme.TEIMapMode, tei, station mme.TEI) {
		n.net.OnTEIMap(&mme.SetTEIMapInd{Mode: mode, Stations: []mme.TEIMapEntry{{TEI: tei, MAC: parttest.MAC(station), Status: mme.StatusAuthenticated}}})
	}
	change(mme.TEIMapAdd, 3, 3)
	n.net.OnProxyAppointReq(n.fromCCo(), &mme.ProxyAppointReq{Request: mme.ProxyAdd, Stations: []mme.HiddenStation{{TEI: 3, MAC: parttest.MAC(3)}}})
	n.expect(event.PeerJoined, event.Proxying)
	change(mme.TEIMapAdd, 3, 4) // the TEI's next holder does not inherit the proxy
	n.expect(event.PeerLeft, event.ProxyingEnded, event.PeerJoined)
	change(mme.TEIMapDelete, 2, 2)
	n.expect(event.Left, event.LinkDown)
	n.expectExit(event.ReasonDismissed)
}

func TestMemberLeavesUntilTheCCoConfirms(t *testing.T) {
	n := newMember(t)
	n.Sent()
	n.net.Leave(event.ReasonUser)
	n.expect(event.Left, event.LinkDown)
	if len(n.Sent()) != 1 || !n.net.Leaving() || n.net.Finished() || n.net.Exit() != nil {
		t.Fatal("it has not asked once, and waited")
	}
	if n.net.OnLeaveCnf(n.fromCCo(), &mme.LeaveCnf{}); !n.net.Finished() {
		t.Error("it still waits")
	}
}

func TestCCoAloneSendsBeaconsAndLeavesSilently(t *testing.T) {
	n, setup := newNode(t, 1)
	n.net = avln.Found(setup, "", event.ReasonAlone)
	n.expect(event.Coordinating)
	if took := n.tickUntil(func() bool { return n.Traffic.ToPowerline == 11 }); took != 10*parttest.Period {
		t.Errorf("11 beacons in %v", took)
	}
	n.net.Leave(event.ReasonUser)
	if n.expect(); n.net.Leaving() || n.Traffic.ToPowerline != 11 {
		t.Error("it tells someone")
	}
}

func TestFramesHeldForAStationThatIsOnlyAssociatedGoWithIt(t *testing.T) {
	n := newMember(t)
	sleeper := []mme.TEIMapEntry{{TEI: 3, MAC: parttest.MAC(3)}}
	n.net.OnTEIMap(&mme.SetTEIMapInd{Mode: mme.TEIMapAdd, Stations: sleeper})
	list := mme.PowerSaveList{PSSI: 1, Stations: []mme.Sleeper{{TEI: 3, Schedule: 0x83}}}
	n.net.OnPowerSaveListCnf(n.fromCCo(), &mme.PowerSaveListCnf{PowerSaveList: list})
	n.Pass(2 * parttest.Period)
	n.net.Seal(nil, make([]byte, 60), transport.Data)
	n.net.OnTEIMap(&mme.SetTEIMapInd{Mode: mme.TEIMapDelete, Stations: sleeper})
	n.expect()
}

func TestNewTermEndsTheOldCountdown(t *testing.T) {
	n := newMember(t)
	began := n.Now
	hear := func(term carrier.Term, handover *beacon.Handover) {
		n.Pass(parttest.Period)
		b := &carrier.Beacon{
			Sender: carrier.Sender{Network: 7, Origin: parttest.MAC(1)}, Standing: carrier.Standing{CCo: parttest.MAC(1)}, CCoTEI: 1,
			Term: term, Clock: ntb.Ticks(n.Since(began)), Period: uint32(ntb.Ticks(parttest.Period)),
		}
		n.net.HearBeacon(b, &beacon.Payload{Header: beacon.Header{TEI: 1, Type: beacon.Central}, Handover: handover})
	}
	n.net.OnHandoverInfoInd(n.fromCCo(), &mme.HandoverInfoInd{Reason: mme.HandoverInProgress})
	hear(0, &beacon.Handover{Countdown: 1, NewCCo: 2})
	n.Pass(parttest.Period / 2)
	if hear(1, nil); n.net.IsCCo() {
		t.Error("it has taken the role from a CCo that it has just heard")
	}
}

func TestSuccessorThatHearsNoCountdownStillTakesTheRole(t *testing.T) {
	n := newMember(t)
	n.net.OnHandoverInfoInd(n.fromCCo(), &mme.HandoverInfoInd{Reason: mme.HandoverInProgress})
	informed := n.Now
	if n.tickUntil(n.net.IsCCo); n.Since(informed) != n.Config.Timers.Takeover/2 {
		t.Errorf("it took the role after %v", n.Since(informed))
	}
}
