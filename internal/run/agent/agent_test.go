package agent_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

const (
	ms     = time.Millisecond
	second = time.Second
	always = 1 << 30
)

type (
	bench = agenttest.Bench
	node  = agenttest.Node
)

var (
	vendors = []agent.Vendor{agent.Qualcomm, agent.Lumissil, agent.Vertexcom, agent.Standard}
	home    = agent.Network{NMK: security.NMK{Key: mme.Key{0xa1, 0xb2, 0xc3, 0xd4}}, NID: mme.NID{1, 2, 3, 4, 5, 6, 7}}
	manual  = slac.Config{Manual: true}
)

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func only[T any](t *testing.T, what string, all []T) T {
	t.Helper()
	if len(all) != 1 {
		t.Fatalf("%s: got %d, want one: %v", what, len(all), all)
	}
	return all[0]
}

func eachVendor(t *testing.T, test func(*testing.T, agent.Vendor)) {
	for _, vendor := range vendors {
		t.Run(string(vendor), func(t *testing.T) { test(t, vendor) })
	}
}

// pair returns a charger and a vehicle that have not run yet.
func pair(t *testing.T, evse, pev slac.Config) (b *bench, charger, vehicle *node) {
	b = agenttest.New(t, 1)
	return b, b.Charger("charger", evse), b.Vehicle("vehicle", pev)
}

func plugIn(b *bench, nodes ...*node) {
	b.Run(300 * ms)
	for _, n := range nodes {
		n.PlugIn()
	}
}

func matchedPair(t *testing.T, vendor agent.Vendor) (b *bench, charger, vehicle *node) {
	b, charger, vehicle = pair(t, manual, manual)
	charger.Modem.Vendor, vehicle.Modem.Vendor = vendor, vendor
	plugIn(b, charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	b.Run(3 * second)
	return b, charger, vehicle
}

func member(t *testing.T, cfg agent.Config) (*bench, *node) {
	b := agenttest.New(t, 1)
	cfg.Network = &home
	return b, b.Add("member", cfg)
}

func TestEachVendorIsFoundAndMatches(t *testing.T) {
	versions := map[agent.Vendor]string{agent.Qualcomm: "MAC-mock", agent.Lumissil: "1.2.3.4", agent.Vertexcom: "stack-mock"}
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		_, charger, vehicle := matchedPair(t, vendor)
		s := charger.Agent.Status()
		want(t, "modem", fmt.Sprint(s.Modem, s.Vendor, s.Version), fmt.Sprint(charger.Modem.MAC, vendor, versions[vendor]))
		want(t, "network", fmt.Sprint(s.Role, s.TEI, s.NID, s.Link), fmt.Sprint("cco 1 ", charger.Modem.NID, true))
		want(t, "peer", only(t, "peers", s.Peers).MAC, vehicle.Modem.MAC)
		want(t, "key requests", s.Counters.KeyRequests, 1)
		want(t, "malformed frames", s.Counters.Malformed, 0)
		want(t, "the vehicle's role", vehicle.Agent.Status().Role, agent.RoleSTA)
	})
}

func TestAModemThatIgnoresTheAliasIsFoundByBroadcast(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, n := member(t, agent.Config{})
		n.Modem.Vendor, n.Modem.NoAlias = vendor, true
		b.Run(second)
		want(t, "vendor", n.Agent.Status().Vendor, vendor)
		want(t, "key", n.Agent.Status().Key, agent.KeyConfirmed)
	})
}

func TestAStandardModemThatListsNoPeersStillShowsTheLink(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
	charger.Modem.Vendor, charger.Modem.Deaf = agent.Standard, []agenttest.Request{agenttest.StandardPeers}
	b.AwaitMatch(second, charger, vehicle)
}

func TestOnlyTheNamedModemIsTaken(t *testing.T) {
	b, n := member(t, agent.Config{Modem: mme.MAC{2, 9, 9, 9, 9, 9}})
	b.Run(time.Minute)
	only(t, "warnings", n.EventsOf(agent.EventNoModem))
	want(t, "key requests", len(n.SentOf(mme.TypeSetKeyReq)), 0)
}

func TestWithNoRoleItReportsWhoJoinsAndLeaves(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, n := member(t, agent.Config{})
		n.Modem.Vendor = vendor
		b.Run(second)
		other := b.Add("other", agent.Config{Network: &home})
		b.Run(second)
		other.Modem.Isolated = true
		b.Run(time.Minute)
		var kinds []agent.EventKind
		for _, e := range n.Events {
			kinds = append(kinds, e.Kind)
		}
		want(t, "events", fmt.Sprint(kinds), "[modem_found key_set peer_joined link_up peer_left link_down]")
		want(t, "who left", only(t, "leavers", n.EventsOf(agent.EventPeerLeft)).Peer, other.Modem.MAC)
		want(t, "a SLAC command", n.Try(n.Agent.PlugIn), agent.ErrNoRole)
	})
}

func TestWithNoNetworkTheKeyIsLeftAloneUntilOneIsSet(t *testing.T) {
	b := agenttest.New(t, 1)
	n := b.Add("watcher", agent.Config{})
	n.Modem.NID, n.Modem.Phantom = mme.NID{9}, true
	b.Run(time.Minute)
	s := n.Agent.Status()
	want(t, "status", fmt.Sprint(s.Key, " ", s.NID, s.Link, s.Counters.KeyRequests), "unmanaged 09000000000000 true 0")
	n.Do(func(now time.Time, out *agent.Output) error { return n.Agent.SetNetwork(now, home, out) })
	want(t, "the modem's network", n.Modem.NID, home.NID)
}

func TestAModemMovedToAnotherNetworkIsBroughtBack(t *testing.T) {
	b, n := member(t, agent.Config{})
	n.Modem.Phantom = true
	b.Run(3 * second)
	n.Modem.NID = mme.NID{9}
	b.Run(600 * ms)
	want(t, "network", n.Modem.NID, home.NID)
	only(t, "warnings", n.EventsOf(agent.EventKeyLost))
}

func TestAReplacedModemGetsTheKey(t *testing.T) {
	b, n := member(t, agent.Config{})
	b.Run(second)
	n.Modem.Reset(0)
	n.Modem.MAC[5], n.Modem.Vendor = 77, agent.Vertexcom
	b.Run(9 * second) // for as long as a restart may take, it could be a neighbour's
	want(t, "diagnosis", n.Agent.Status().Diagnose().Fault, agent.FaultAmbiguous)
	want(t, "network", n.Modem.NID, mme.NID{})
	b.Run(2 * second)
	want(t, "vendor", n.Agent.Status().Vendor, agent.Vertexcom)
	want(t, "network", n.Modem.NID, home.NID)
}

func TestAModemThatRestartsOnEveryKeyIsLeftInPeace(t *testing.T) {
	for _, restart := range []time.Duration{300 * ms, 3 * second} {
		b, charger, vehicle := pair(t, slac.Config{}, manual)
		vehicle.Modem.KeyRestart = restart
		b.Run(time.Minute)
		before := len(vehicle.SentOf(mme.TypeSetKeyReq))
		want(t, "key requests at the start", before, 3)
		vehicle.PlugIn()
		b.AwaitMatch(restart+2*second, charger, vehicle)
		want(t, "key requests for the match", len(vehicle.SentOf(mme.TypeSetKeyReq))-before, 1)
	}
}

func TestASessionSurvivesAModemReset(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		for _, silence := range []time.Duration{600 * ms, 8 * second} {
			b, charger, vehicle := matchedPair(t, vendor)
			key := charger.Modem.NMK
			charger.Modem.Reset(silence)
			b.Run(silence + 2*second)
			want(t, "the same key", charger.Modem.NMK == key && charger.Modem.LinkedTo(vehicle.Modem), true)
			want(t, "states", charger.State+" "+vehicle.State, "matched matched")
			want(t, "runs", len(vehicle.SentOf(mme.TypeSLACParmReq)), 1)
		}
	})
}

func TestAConfirmationOfAnEarlierKeyIsNotTakenForTheNext(t *testing.T) {
	b, n := member(t, agent.Config{})
	b.Run(second)
	set := func(nid byte) {
		n.Do(func(now time.Time, out *agent.Output) error {
			return n.Agent.SetNetwork(now, agent.Network{NID: mme.NID{nid}}, out)
		})
	}
	set(1)
	n.Modem.Refuse = always
	set(2)
	b.Run(second)
	want(t, "key", n.Agent.Status().Key, agent.KeyFailed)
	only(t, "keys set", n.EventsOf(agent.EventKeySet))
}

func TestLinkChangedAsksAtOnce(t *testing.T) {
	b, n := member(t, agent.Config{Timers: agent.Timers{Poll: time.Minute}})
	b.Run(second)
	n.Modem.Phantom = true
	n.Step(n.Agent.LinkChanged)
	b.Run(agenttest.Latency)
	want(t, "link", n.Agent.Status().Link, true)
}

func TestANewAddressIsUsedInTheNextRun(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
	b.Run(250 * ms)
	vehicle.Host[4] = 7
	vehicle.Step(func(now time.Time, out *agent.Output) { vehicle.Agent.SetAddress(now, vehicle.Host, out) })
	b.AwaitMatch(second, charger, vehicle)
	want(t, "peer", charger.Agent.Status().SLAC.Peer, vehicle.Host)
}

func TestOnlyAFaultIsAWarning(t *testing.T) {
	for noMap, expected := range map[bool]string{false: "[]", true: "[amplitude_map_failed]"} {
		b, charger, vehicle := pair(t, slac.Config{}, slac.Config{AmplitudeMap: []uint8{1}})
		if noMap {
			charger.Modem.Deaf = []agenttest.Request{agenttest.AmplitudeMap}
		}
		b.Run(5 * second)
		want(t, "state", vehicle.State, slac.Matched)
		var warnings []agent.EventKind
		for _, e := range charger.Events {
			if e.Warning() {
				warnings = append(warnings, e.Kind)
			}
		}
		want(t, "warnings", fmt.Sprint(warnings), expected)
	}
}

func TestNoKeyInEventsOrStatus(t *testing.T) {
	b, charger, _ := matchedPair(t, agent.Qualcomm)
	status, err := json.Marshal(charger.Agent.Status())
	if err != nil {
		t.Fatal(err)
	}
	all := fmt.Sprintf("%s %+v %#v %s", status, charger.Agent.Status(), charger.Events, b.Transcript())
	for _, form := range []string{fmt.Sprintf("%x", charger.Modem.NMK[:4]), strings.Trim(fmt.Sprintf("%d", charger.Modem.NMK[:4]), "[]")} {
		want(t, "shows the key", strings.Contains(all, form), false)
	}
}

func FuzzReceive(f *testing.F) {
	for i, vendor := range vendors {
		b := agenttest.New(f, 1)
		charger, vehicle := b.Charger("charger", slac.Config{}), b.Vehicle("vehicle", slac.Config{})
		charger.Modem.Vendor = vendor
		b.AwaitMatch(second, charger, vehicle)
		seen := map[mme.Type]bool{}
		for j := len(charger.Received) - 1; j >= 0; j-- {
			if frame := charger.Received[j]; !seen[agenttest.TypeOf(frame.Octets)] {
				seen[agenttest.TypeOf(frame.Octets)] = true
				f.Add(uint8(i), uint16(frame.At/ms), frame.Octets)
			}
		}
	}
	f.Fuzz(func(t *testing.T, vendor uint8, at uint16, frame []byte) {
		b := agenttest.New(t, 1)
		charger, vehicle := b.Charger("charger", slac.Config{}), b.Vehicle("vehicle", slac.Config{})
		charger.Modem.Vendor = vendors[int(vendor)%len(vendors)]
		b.Run(time.Duration(at%1000) * ms)
		charger.Receive(frame)
		b.Run(5 * second)
		// Whatever the frame did, a new plug-in works.
		charger.Unplug()
		vehicle.Unplug()
		plugIn(b, charger, vehicle)
		b.AwaitMatch(10*second, charger, vehicle)
	})
}
