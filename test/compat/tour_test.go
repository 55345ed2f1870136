package compat

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const (
	// These keep a loaded machine from looking like a lost peer, modem or sound.
	patient      = "timers: {takeover: 10s, cco_lost: 20s, member_lost: 30s}"
	patientAgent = "modem: {timers: {lost: 10s, key_reply: 5s}}"
	patientSLAC  = "slac: {timers: {sequence: 5s, sounding: 3s, results: 5s}}"

	metricsAddress = "127.0.0.1:9188"
	withMetrics    = "metrics: {address: '" + metricsAddress + "'}"
)

// A tour uses two daemons as a user's scripts would, and notes what it is shown.
type tour struct {
	*testing.T
	facts
	cli, first, second version
}

// compareTours takes a tour with the release alone, and expects to see as much
// with today's code alone and with either daemon upgraded.
func compareTours(t *testing.T, take func(tour)) {
	eachRelease(t, func(t *testing.T, old, today version) {
		was := facts{}
		testbed.NewNamespace(t) // skips here rather than in each part
		if !t.Run("release", func(t *testing.T) { take(tour{t, was, old, old, old}) }) {
			return
		}
		for name, cast := range map[string]tour{
			"today":           {cli: today, first: today, second: today},
			"first upgraded":  {cli: old, first: today, second: old},
			"second upgraded": {cli: old, first: old, second: today},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				cast.T, cast.facts = t, facts{}
				take(cast)
				wantKept(t, was, cast.facts)
			})
		}
	})
}

func newNode(p1 *testbed.Segment, v version) *testbed.Node {
	n := p1.AddNode(testbed.Veth)
	n.Daemon = n.Station.NewDaemon()
	n.Program = v.binary
	return n
}

func startNode(p1 *testbed.Segment, v version, configs ...string) *testbed.Node {
	n := newNode(p1, v)
	n.Start(append([]string{patient, withMetrics}, configs...)...)
	return n
}

// startAgent starts a daemon whose modem is the node's station.
func startAgent(modem *testbed.Node, v version, configs ...string) *testbed.Daemon {
	d := modem.Host.NewDaemon(append([]string{"{mode: agent, modem: {interface: " + testbed.HostSide + "}}", patientAgent, withMetrics}, configs...)...)
	d.Program = v.binary
	d.Start()
	d.WaitOutput("modem_found")
	return d
}

// command prepares a command for a daemon. What follows " <" in the line is its input.
func (t tour) command(d *testbed.Daemon, line string) *exec.Cmd {
	line, input, _ := strings.Cut(line, " <")
	cmd := exec.CommandContext(t.Context(), t.cli.binary, append(strings.Fields(line), "--socket", d.Socket)...)
	cmd.Stdin = strings.NewReader(input)
	return cmd
}

func (t tour) do(d *testbed.Daemon, line string) string {
	t.Helper()
	out, err := output(t.command(d, line))
	must(t.T, err)
	return out
}

// metricValue matches what differs between runs.
var metricValue = regexp.MustCompile(`\b(version|mac|cause)="[^"]*"| \S+\n`)

// look notes all that a daemon, which runs in ns, tells about itself.
func (t tour) look(who string, ns *testbed.Namespace, d *testbed.Daemon) {
	t.Helper()
	t.do(d, "status")
	t.addJSON(t.T, "status of "+who, t.do(d, "status --json"))
	diagnosis, _ := output(t.command(d, "doctor --json")) // it fails if there is no link
	t.addJSON(t.T, "doctor of "+who, diagnosis)

	var conn net.Conn
	var err error
	ns.Do(func() { conn, err = net.Dial("tcp", metricsAddress) })
	must(t.T, err)
	response, err := client(func() (net.Conn, error) { return conn, nil }).Get("http://gpstad/metrics")
	must(t.T, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	must(t.T, err)
	for line := range strings.Lines(string(page)) {
		if strings.HasPrefix(line, "# TYPE") {
			t.add("metrics: %s", strings.TrimSpace(line))
		} else if !strings.HasPrefix(line, "#") {
			t.add("metrics: %s", metricValue.ReplaceAllString(line, "$1"))
		}
	}
}

// follow returns a function that waits for an event of the daemon's and notes
// its fields. Nothing tells when the command has begun to listen, so follow
// repeats the commands in poke, which cause events, until it prints one.
func (t tour) follow(ns *testbed.Namespace, d *testbed.Daemon, poke ...string) func(events ...string) {
	p := ns.StartCommand(t.command(d, "events --json"))
	testbed.Eventually(t, func() error {
		if p.Output() != "" {
			return nil
		}
		for _, line := range poke {
			t.do(d, line)
		}
		return fmt.Errorf("%v has printed nothing", p)
	})
	return func(events ...string) {
		t.Helper()
		for _, event := range events {
			line := regexp.MustCompile(`(?m)^.*"event":"` + event + `".*\n`)
			testbed.Eventually(t, func() error {
				if !line.MatchString(p.Output()) {
					return fmt.Errorf("no event %s in:\n%s", event, p.Output())
				}
				return nil
			})
			t.addJSON(t.T, "event "+event, line.FindString(p.Output()))
		}
	}
}

// cross sends full-size frames both ways. On a powerline with an MTU of 1500, each travels in two parts.
func cross(t *testing.T, a, b *testbed.Node) {
	t.Helper()
	must(t, testbed.Ping(a.Host, b.IPv4, 1500, testbed.Patience))
	must(t, testbed.TCP(b.Host, a.Host, a.IPv6, 100_000))
}
