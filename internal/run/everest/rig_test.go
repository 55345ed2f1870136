package everest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/slac"
)

const (
	ms, second = time.Millisecond, time.Second

	saidMatching, saidMatched, saidUnmatched = `state "MATCHING"`, `state "MATCHED"`, `state "UNMATCHED"`
	saidUp, saidDown                         = "dlink_ready true", "dlink_ready false"
	saidAddress                              = `ev_mac_address "02:00:00:00:0A:BC"`
	saidRoutine                              = "request_error_routine null"
	saidSound                                = `clear_error {"type":"CommunicationFault","sub_type":"modem"}`
)

// A rig is a machine with a real agent and a vehicle, in virtual time. It looks at
// the status only when Adapter would: after an event, at a deadline, and each second.
type rig struct {
	*agenttest.Bench
	t            *testing.T
	charger, car *agenttest.Node
	options      Options
	m            *Machine
	offline      bool
	events       int
	due          time.Duration

	// said is what EVerest has got since the last take, and view the last of each topic.
	said []string
	view map[Topic]string
}

func newRig(t *testing.T, change ...func(*rig)) *rig {
	r := &rig{Bench: agenttest.New(t, 1), t: t, options: Options{ErrorRoutine: true, PublishMAC: true}, view: map[Topic]string{}}
	r.charger = r.Charger("charger", slac.Config{Manual: true})
	r.car = r.Add("car", agent.Config{Host: [6]byte{2, 0, 0, 0, 0xa, 0xbc}, SLAC: &slac.Config{Role: slac.PEV, Manual: true}})
	for _, f := range change {
		f(r)
	}
	r.Run(0)
	r.startMachine()
	r.send("heartbeat 0")
	r.run(second)
	r.take()
	return r
}

func (r *rig) now() time.Time { return r.Began.Add(r.Now) }

func (r *rig) startMachine() {
	r.m = NewMachine(r.options)
	r.carryOut("")
	r.m.Connected()
	r.deliver()
}

// restart has the daemon away for a time.
func (r *rig) restart(meanwhile func()) {
	r.options.Interrupted = r.m.Matching()
	r.charger.Kill()
	meanwhile()
	r.Run(2 * second)
	r.charger.Revive()
	r.offline = true
	r.startMachine()
	r.connect()
}

func (r *rig) connect() {
	r.offline = false
	r.m.Connected()
	r.deliver()
}

func (r *rig) status() control.Status {
	s := r.charger.Agent.Status()
	return control.Status{Link: s.Link, SLAC: control.SLACOf(*s.SLAC, s.Host), Modem: &control.Modem{State: s.State, Key: s.Key}, Diagnosis: s.Diagnose()}
}

func (r *rig) carryOut(route control.Route) {
	if route != "" {
		_ = r.charger.Try(func(now time.Time, out *agent.Output) error {
			return control.SLACCommandOf(route)(r.charger.Agent, now, out)
		})
	}
	if route = r.m.Observe(r.now(), r.status()); route != "" {
		r.carryOut(route)
	}
	r.events, r.due = len(r.charger.Events), r.Now+second
	if deadline := r.m.Deadline(r.now()); !deadline.IsZero() {
		r.due = min(r.due, deadline.Sub(r.Began))
	}
}

func (r *rig) deliver() {
	for !r.offline {
		msg, ok := r.m.Next()
		if !ok {
			return
		}
		if msg.Topic == EVMACAddress && !r.status().Link {
			r.t.Errorf("an address without a link\n%s", r.Transcript())
		}
		r.said, r.view[msg.Topic] = append(r.said, string(msg.Topic)+" "+msg.Payload), msg.Payload
		r.m.Published(msg.Topic, true)
	}
}

func parse(text string) Message {
	topic, payload, given := strings.Cut(text, " ")
	if !given {
		payload = "{}"
	}
	return Message{Topic(topic), payload}
}

// send takes messages as "topic" or "topic payload".
func (r *rig) send(texts ...string) {
	r.t.Helper()
	for _, text := range texts {
		route, err := r.m.Receive(r.now(), parse(text), false)
		if err != nil {
			r.t.Fatalf("%s: %v", text, err)
		}
		r.carryOut(route)
		r.deliver()
	}
}

func (r *rig) until(limit time.Duration, done func() bool) bool {
	for end := r.Now + limit; r.Now < end && !done(); {
		if r.Until(min(end, r.due)-r.Now, func() bool { return len(r.charger.Events) > r.events }) || r.Now >= r.due {
			r.carryOut("")
			r.deliver()
		}
	}
	return done()
}

func (r *rig) run(d time.Duration) { r.until(d, func() bool { return false }) }

func (r *rig) await(text string) {
	r.t.Helper()
	if !r.until(20*second, func() bool { return slices.Contains(r.said, text) }) {
		r.t.Fatalf("EVerest has not got %s, only %q\n%s", text, r.said, r.Transcript())
	}
}

func (r *rig) take() (said []string) {
	said, r.said = r.said, nil
	return said
}

// expect requires exactly these messages since the last take.
func (r *rig) expect(want ...string) {
	r.t.Helper()
	if got := r.take(); !slices.Equal(got, want) {
		r.t.Fatalf("EVerest got %q, want %q\n%s", got, want, r.Transcript())
	}
}

func (r *rig) match() {
	r.t.Helper()
	r.send("enter_bcd")
	r.car.Do(r.car.Agent.Restart)
	r.await(saidUp)
	r.run(second)
	r.expect(saidMatching, saidAddress, saidMatched, saidUp)
}
