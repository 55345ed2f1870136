package charging

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const (
	// patient keeps a loaded machine from looking like a lost peer, modem or sound.
	patient      = "timers: {takeover: 10s, cco_lost: 20s, member_lost: 30s}"
	patientAgent = "modem: {timers: {lost: 10s, key_reply: 5s}}"
	patientSLAC  = "slac: {timers: {sequence: 5s, sounding: 3s, results: 5s}}"

	agentMode = "{mode: agent, modem: {interface: " + testbed.HostSide + "}}"
	manual    = "slac: {start: manual}"

	// The key of the password HomePlugAV, from the specification.
	homeNMK, homeNID = "50D3E4933F855B7040784DF815AA8DB7", "b0f2e695666b03"
)

// A setup is a way to play a SLAC role.
type setup struct {
	agent   bool
	host    testbed.HostKind
	dialect string
}

var (
	plainStation = setup{false, testbed.TAP, "qualcomm"}
	plainAgent   = setup{true, testbed.Veth, "qualcomm"}
)

func eachSetup(t *testing.T, test func(*testing.T, setup)) {
	t.Parallel()
	for name, s := range map[string]setup{
		"station":              plainStation,
		"station on interface": {false, testbed.Veth, "standard"},
		"agent":                plainAgent,
		"agent standard":       {true, testbed.Veth, "standard"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, s)
		})
	}
}

// An end is a charger or a vehicle. In station mode its Daemon is that of its modem.
type end struct {
	*testbed.Daemon
	modem *testbed.Node
	tb    testing.TB
}

// start adds an end whose modem has these settings, and its role those that follow.
func (s setup) start(tb testing.TB, p1 *testbed.Segment, role, modem string, configs ...string) *end {
	tb.Helper()
	e := &end{modem: p1.AddNode(s.host), tb: tb}
	station := []string{patient, "host: {dialect: " + s.dialect + "}", modem}
	configs = append([]string{"slac: {role: " + role + "}", patientSLAC}, configs...)
	if s.agent {
		e.modem.Start(station...)
		e.Daemon = e.modem.Host.StartDaemon(append([]string{agentMode, patientAgent}, configs...)...)
	} else {
		e.modem.Start(slices.Concat(station, configs)...)
		e.Daemon = e.modem.Daemon
	}
	return e
}

func (s setup) pair(tb testing.TB, configs ...string) (charger, car *end) {
	tb.Helper()
	p1 := testbed.NewSegment(tb, 1500)
	return s.start(tb, p1, "evse", "powerline: {attenuation: 7}", configs...), s.start(tb, p1, "pev", "", configs...)
}

// status holds the fields that testbed.Status lacks, under the names in the manual.
type status struct {
	SLAC struct {
		State, Role, MAC, Peer, Identity string
		Ready, Paused                    bool
		LastRun                          *struct {
			Matched     bool
			Peer, Cause string
			Attenuation float64 `json:"attenuation_db"`
		} `json:"last_run"`
	}
	Modem *struct {
		Present            bool
		Vendor, Key, State string
		Restarts           int
		LinkDenials        int `json:"link_denials"`
	}
	Traffic map[string]uint64
}

func parse[T any](tb testing.TB, text string) (value T) {
	tb.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		tb.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

func (e *end) await(what string, ok func(status) bool) status {
	e.tb.Helper()
	return parse[status](e.tb, e.WaitStatus(what, func(s testbed.Status) bool { return ok(parse[status](e.tb, s.JSON)) }).JSON)
}

func (e *end) awaitReady() status {
	e.tb.Helper()
	return e.await("a ready link", func(s status) bool { return s.SLAC.Ready })
}

// awaitKey waits until the modem holds the role's first key.
func (e *end) awaitKey() {
	e.tb.Helper()
	if e.Daemon == e.modem.Daemon {
		e.WaitOutput("key_set")
		return
	}
	e.await("a confirmed key", func(s status) bool { return s.Modem.Key == "confirmed" })
}

func plugIn(ends ...*end) {
	for _, e := range ends {
		e.Control("slac", "start")
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func want[T comparable](tb testing.TB, what string, got, wanted T) {
	tb.Helper()
	if got != wanted {
		tb.Errorf("%s is %v, want %v", what, got, wanted)
	}
}

func wantText(tb testing.TB, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			tb.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func wantFailure(tb testing.TB, p *testbed.Process, code int, parts ...string) {
	tb.Helper()
	want(tb, fmt.Sprintf("the status of %v", p), p.Wait(), code)
	wantText(tb, p.Output(), parts...)
}

func wantCrossing(tb testing.TB, from, to *testbed.Node) {
	tb.Helper()
	testbed.Eventually(tb, func() error { return testbed.Ping(from.Host, to.IPv6, 1200, 300*time.Millisecond) })
}

func wantNoCrossing(tb testing.TB, from, to *testbed.Node) {
	tb.Helper()
	if testbed.Ping(from.Host, to.IPv6, 100, 150*time.Millisecond) == nil {
		tb.Errorf("data crosses from %s to %s", from.MAC, to.MAC)
	}
}

// mmeFrame is a padded frame of version 1.
func mmeFrame(dst, src []byte, mmtype uint16, body ...byte) []byte {
	frame := slices.Concat(dst, src, []byte{0x88, 0xe1, 1, byte(mmtype), byte(mmtype >> 8), 0, 0}, body)
	return append(frame, make([]byte, max(0, 60-len(frame)))...)
}

var broadcast = []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// The types that the tests send or look for.
const (
	cmSetKeyReq       = 0x6008
	cmSLACParmReq     = 0x6064
	cmSLACParmCnf     = 0x6065
	cmAttenProfileInd = 0x6086
	cmSLACMatchCnf    = 0x607d
)
