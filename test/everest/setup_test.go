// Package everest plays EVerest's side of its published interface against real
// daemons, with Debian's mosquitto in the charger's own network namespace.
package everest

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const (
	// These keep a loaded machine from looking like a lost peer, modem or sound.
	patient      = "timers: {takeover: 2s, cco_lost: 5s, member_lost: 30s}" // a vehicle rejoins a killed station after cco_lost
	patientAgent = "modem: {timers: {lost: 10s, key_reply: 5s}}"
	patientSLAC  = "slac: {timers: {sequence: 5s, sounding: 3s, results: 5s, join: 30s}}"

	matched, unmatched = `state "MATCHED"`, `state "UNMATCHED"`
	linkUp, linkDown   = "dlink_ready true", "dlink_ready false"
	routine, check     = "request_error_routine null", "communication_check true"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// A site is a charger with its broker, and EVerest. The vehicles have another namespace.
type site struct {
	tb         testing.TB
	box, cars  *testbed.Namespace
	dir        string
	broker     *testbed.Process
	connectors []*connector

	mu     sync.Mutex
	client *paho.Client
	got    map[string][]string // for each module, as "topic payload"
}

func newSite(tb testing.TB) *site {
	return &site{tb: tb, box: testbed.NewNamespace(tb), cars: testbed.NewNamespace(tb), dir: tb.TempDir(), got: map[string][]string{}}
}

func (s *site) write(name string, lines ...string) string {
	path := filepath.Join(s.dir, name)
	must(s.tb, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	return path
}

// startBroker has it listen at the default address, and as the further lines say.
func (s *site) startBroker(lines ...string) {
	s.tb.Helper()
	// As another user, it would not end with a test that is killed.
	own := []string{"per_listener_settings true", "user root", "listener 1883 127.0.0.1", "allow_anonymous true"}
	s.broker = s.box.Start("mosquitto", "-c", s.write("mosquitto.conf", append(own, lines...)...))
	s.broker.WaitOutput(" running")
}

// startEVerest connects, having forgotten all, and sends a heartbeat five times a second.
func (s *site) startEVerest() {
	s.tb.Helper()
	s.stopEVerest()
	var conn net.Conn
	s.box.Do(func() {
		var err error
		conn, err = net.Dial("tcp", "127.0.0.1:1883")
		must(s.tb, err)
	})
	client := paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(conn), PacketTimeout: testbed.Patience,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){s.receive}})
	_, err := client.Connect(s.tb.Context(), &paho.Connect{ClientID: "everest", CleanStart: true})
	must(s.tb, err)
	s.mu.Lock()
	clear(s.got)
	s.client = client
	s.mu.Unlock()
	_, err = client.Subscribe(s.tb.Context(), &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: "everest_api/1/slac/+/m2e/#", QoS: 2, RetainAsPublished: true}}})
	must(s.tb, err)
	s.tb.Cleanup(s.stopEVerest)
	connectors := slices.Clone(s.connectors)
	go func() {
		for beat := 0; ; beat++ {
			for _, c := range connectors {
				_, _ = client.Publish(context.Background(), &paho.Publish{Topic: c.topic("heartbeat"), Payload: fmt.Append(nil, beat)})
			}
			select {
			case <-client.Done():
				return
			case <-time.After(200 * time.Millisecond):
			}
		}
	}()
}

func (s *site) stopEVerest() {
	if s.client != nil {
		_ = s.client.Disconnect(new(paho.Disconnect))
		s.client = nil
	}
}

func (s *site) receive(r paho.PublishReceived) (bool, error) {
	if r.Packet.Retain {
		s.tb.Errorf("%s is retained", r.Packet.Topic)
	}
	levels := strings.Split(r.Packet.Topic, "/")
	s.mu.Lock()
	defer s.mu.Unlock()
	s.got[levels[3]] = append(s.got[levels[3]], levels[5]+" "+string(r.Packet.Payload))
	return true, nil
}

// A connector is a charger's daemon, with the vehicle on its cable.
type connector struct {
	*testbed.Daemon
	site   *site
	module string
	// modem is the same as Daemon in station mode.
	modem, car *testbed.Daemon
	// address is the message that names the vehicle.
	address string
}

func (s *site) addConnector(mode string, configs ...string) *connector {
	s.tb.Helper()
	n := len(s.connectors)
	c := &connector{site: s, module: fmt.Sprintf("%s_%d", mode, n)}
	cable, tap := fmt.Sprint("pl", n), fmt.Sprint("plc", n)
	testbed.Cable(s.box, cable, s.cars, cable)
	station := []string{fmt.Sprintf("{powerline: {interface: %s}, host: {tap: %s}}", cable, tap), testbed.QuickScan, patient}
	configs = append([]string{"{slac: {role: evse}, everest: {module: " + c.module + "}}", patientSLAC}, configs...)
	if mode == "agent" {
		c.modem = s.box.StartDaemon(station...)
		c.Daemon = s.box.StartDaemon(append([]string{"{mode: agent, modem: {interface: " + tap + "}}", patientAgent}, configs...)...)
	} else {
		c.Daemon = s.box.StartDaemon(slices.Concat(station, configs)...)
		c.modem = c.Daemon
	}
	c.car = s.cars.StartDaemon(append(station, "slac: {role: pev, start: manual}", patientSLAC)...)
	s.cars.WaitRunning(tap)
	c.address = `ev_mac_address "` + strings.ToUpper(s.cars.Interface(tap).HardwareAddr.String()) + `"`
	s.connectors = append(s.connectors, c)
	return c
}

func eachMode(t *testing.T, test func(t *testing.T, s *site, mode string)) {
	t.Parallel()
	for _, mode := range []string{"station", "agent"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			test(t, newSite(t), mode)
		})
	}
}

func (c *connector) topic(name string) string {
	return "everest_api/1/slac/" + c.module + "/e2m/" + name
}

func (c *connector) publish(name, payload string, retain bool) {
	c.site.tb.Helper()
	_, err := c.site.client.Publish(c.site.tb.Context(), &paho.Publish{Topic: c.topic(name), QoS: 2, Retain: retain, Payload: []byte(payload)})
	must(c.site.tb, err)
}

// send takes commands as "topic" or "topic payload".
func (c *connector) send(commands ...string) {
	c.site.tb.Helper()
	for _, command := range commands {
		name, payload, given := strings.Cut(command, " ")
		if !given {
			payload = "{}"
		}
		c.publish(name, payload, false)
	}
}

func (c *connector) messages() []string {
	c.site.mu.Lock()
	defer c.site.mu.Unlock()
	return slices.Clone(c.site.got[c.module])
}

// forget returns the messages so far, and starts afresh.
func (c *connector) forget() []string {
	c.site.mu.Lock()
	defer c.site.mu.Unlock()
	defer delete(c.site.got, c.module)
	return c.site.got[c.module]
}

// await waits until each of these is the last message of its topic.
func (c *connector) await(wanted ...string) {
	c.site.tb.Helper()
	testbed.Eventually(c.site.tb, func() error {
		got, last := c.messages(), map[string]string{}
		for _, text := range got {
			last[strings.Fields(text)[0]] = text
		}
		for _, text := range wanted {
			if !strings.HasPrefix(last[strings.Fields(text)[0]], text) {
				return fmt.Errorf("%s: EVerest waits for %s, and has got %q", c.module, text, got)
			}
		}
		return nil
	})
}

func (c *connector) wantCount(text string, want int) {
	c.site.tb.Helper()
	got := c.messages()
	if n := len(got) - len(slices.DeleteFunc(slices.Clone(got), func(m string) bool { return m == text })); n != want {
		c.site.tb.Fatalf("%s: EVerest has got %s %d times, want %d: %q", c.module, text, n, want, got)
	}
}

func (c *connector) wantNoLoss() {
	c.site.tb.Helper()
	for _, text := range []string{linkDown, unmatched, `state "MATCHING"`, routine} {
		c.wantCount(text, 0)
	}
}

func (c *connector) tellCar(route control.Route) {
	c.site.tb.Helper()
	_, err := control.NewClient(c.car.Socket).Do(c.site.tb.Context(), route, nil)
	must(c.site.tb, err)
}

func awaitStatus(tb testing.TB, d *testbed.Daemon, what string, ok func(control.Status) bool) (status control.Status) {
	tb.Helper()
	testbed.Eventually(tb, func() (err error) {
		if status, err = control.NewClient(d.Socket).Status(tb.Context()); err == nil && !ok(status) {
			err = fmt.Errorf("still waiting for %s: SLAC is %s, %v, %v", what, status.SLAC.State, status.EVerest, status.Diagnosis)
		}
		return err
	})
	return status
}

func (c *connector) awaitStatus(what string, ok func(control.Status) bool) control.Status {
	c.site.tb.Helper()
	return awaitStatus(c.site.tb, c.Daemon, what, ok)
}

func (c *connector) awaitSLAC(state string) {
	c.site.tb.Helper()
	c.awaitStatus(state, func(s control.Status) bool { return s.SLAC.State == state })
}

func (c *connector) awaitConnection() {
	c.site.tb.Helper()
	c.awaitStatus("the broker", func(s control.Status) bool { return s.EVerest.Connected })
}

// awaitLink returns the session's NID.
func (c *connector) awaitLink() string {
	c.site.tb.Helper()
	c.await(c.address, matched, linkUp)
	return awaitStatus(c.site.tb, c.car, "the vehicle's link", func(s control.Status) bool { return s.SLAC.Ready }).NID.String()
}

func (c *connector) match() string {
	c.site.tb.Helper()
	c.awaitConnection()
	c.send("enter_bcd")
	c.tellCar(control.SLACRestart)
	defer c.forget()
	return c.awaitLink()
}
