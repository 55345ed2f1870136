package compat

import (
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// An end is a charger or a vehicle: its node, and the daemon that plays the role, with its namespace.
type end struct {
	node   *testbed.Node
	ns     *testbed.Namespace
	daemon *testbed.Daemon
}

func TestChargingStations(t *testing.T) {
	compareTours(t, func(t tour) {
		charge(t, func(p1 *testbed.Segment, v version, role string) end {
			n := startNode(p1, v, patientSLAC, role)
			return end{n, n.Station, n.Daemon}
		})
	})
}

func TestChargingAgents(t *testing.T) {
	compareTours(t, func(t tour) {
		charge(t, func(p1 *testbed.Segment, v version, role string) end {
			n := startNode(p1, v)
			return end{n, n.Host, startAgent(n, v, patientSLAC, role)}
		})
	})
}

func charge(t tour, start func(p1 *testbed.Segment, v version, role string) end) {
	p1 := testbed.NewSegment(t, 1500)
	car := start(p1, t.second, "slac: {role: pev, start: manual, timers: {repetition: 100ms}}")
	event := t.follow(car.ns, car.daemon, "slac start", "slac stop")
	t.do(car.daemon, "slac start")
	car.daemon.WaitStatus("a failure", func(s testbed.Status) bool { return s.SLAC.State == "failed" })
	t.look("a vehicle without a charger", car.ns, car.daemon)
	event("slac_state", "slac_run_failed", "slac_gave_up")
	t.do(car.daemon, "slac stop")

	charger := start(p1, t.first, "slac: {role: evse}")
	charger.daemon.WaitOutput("key_set")
	testbed.Eventually(t, func() error { // the vehicle gives up after one run
		_, err := output(t.command(car.daemon, "slac start --wait"))
		return err
	})
	charger.daemon.WaitOutput("slac_link_ready")
	cross(t.T, car.node, charger.node)
	t.look("a vehicle", car.ns, car.daemon)
	t.look("a charger", charger.ns, charger.daemon)

	t.do(charger.daemon, "slac send 020000/1/c0ffee")
	event("slac_matched", "slac_link_ready", "slac_user_data")
	t.do(car.daemon, "slac pause")
	t.do(car.daemon, "slac stop")
	event("slac_paused", "slac_session_ended")
}
