package everest

import (
	"errors"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func (s *site) each(do func(*connector)) {
	for _, c := range s.connectors {
		do(c)
	}
}

// restartBroker lets the daemons find the new one before EVerest does.
func (s *site) restartBroker() {
	s.each(func(c *connector) { c.wantCount(routine, 0) })
	s.broker.Kill()
	s.each(func(c *connector) {
		c.awaitStatus("the loss of the broker", func(s control.Status) bool { return !s.EVerest.Connected })
	})
	s.startBroker()
	s.each((*connector).awaitConnection)
	s.startEVerest()
}

func (s *site) stallBroker() {
	s.broker.Signal(syscall.SIGSTOP)
	s.each(func(c *connector) {
		c.awaitStatus("the stall", func(s control.Status) bool { return strings.Contains(s.EVerest.Error, "does not answer") })
	})
	s.broker.Signal(syscall.SIGCONT)
	s.each((*connector).awaitConnection)
}

func restartDaemons(signal syscall.Signal) func(*site) {
	return func(s *site) {
		s.each(func(c *connector) {
			c.Signal(signal)
			c.Wait()
			c.Start()
		})
	}
}

func reloadDaemons(s *site) {
	s.each(func(c *connector) {
		c.Control("reload")
		c.Signal(syscall.SIGHUP)
	})
	s.startEVerest()
}

// Four connectors have 25 sessions each, side by side.
func TestAHundredSessions(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for _, mode := range []string{"station", "agent", "station", "agent"} {
		s.addConnector(mode)
	}
	s.startBroker()
	s.startEVerest()
	s.each(func(c *connector) { c.await(check, unmatched, linkDown, "clear_error") })

	broker, killed, stopped := (*site).restartBroker, restartDaemons(syscall.SIGKILL), restartDaemons(syscall.SIGTERM)
	both := func(s *site) { killed(s); broker(s) }
	whileMatching := map[int]func(*site){1: broker, 5: killed, 9: stopped, 13: (*site).stallBroker, 17: both}
	whileCharging := map[int]func(*site){2: broker, 3: killed, 6: stopped, 10: (*site).stallBroker, 11: reloadDaemons, 14: both, 18: killed, 22: broker}
	whilePaused := map[int]func(*site){4: func(*site) {}, 8: killed, 12: broker, 20: stopped}
	endings := [][]string{
		{"dlink_terminate", "leave_bcd"}, {"leave_bcd", "reset false"}, {"dlink_error", "leave_bcd", "reset false"}, {"leave_bcd"}, {"reset false", "reset false"},
	}

	networks := map[string]bool{}
	for round := range 25 {
		t.Logf("round %d", round)
		s.each(func(c *connector) {
			c.send("enter_bcd")
			c.awaitSLAC("waiting")
			c.tellCar(control.SLACStart)
		})
		if trouble := whileMatching[round]; trouble != nil {
			s.each(func(c *connector) { c.await(`state "MATCH`) })
			trouble(s)
		}
		nids := map[*connector]string{}
		s.each(func(c *connector) {
			nids[c] = c.awaitLink()
			networks[nids[c]] = true
			c.wantCount(routine, 0)
			c.forget()
		})
		if trouble := whileCharging[round]; trouble != nil {
			trouble(s)
			s.each(func(c *connector) { c.awaitLink() })
		}
		if trouble := whilePaused[round]; trouble != nil {
			s.each(func(c *connector) {
				c.send("dlink_pause")
				c.awaitStatus("the pause", func(s control.Status) bool { return s.SLAC.Paused })
			})
			trouble(s)
			s.each(func(c *connector) { c.send("enter_bcd") })
		}
		s.each(func(c *connector) {
			if nid := c.awaitStatus("a link", func(s control.Status) bool { return s.SLAC.Ready }).NID.String(); nid != nids[c] {
				t.Fatalf("%s: the session went from network %s to %s", c.module, nids[c], nid)
			}
			c.wantNoLoss()
			c.send(endings[round%len(endings)]...)
		})
		s.each(func(c *connector) {
			c.await(linkDown, unmatched)
			c.tellCar(control.SLACStop)
			awaitStatus(t, c.modem, "a new key", func(s control.Status) bool { return s.NID.String() != nids[c] })
		})
	}
	s.each(func(c *connector) { c.wantCount(routine, 0) })
	if len(networks) != 100 {
		t.Errorf("100 sessions had %d keys", len(networks))
	}
}

// A station's restart takes the link down for a moment, which this vehicle takes for unplugging.
func TestAStationsRestartIsNoLostLinkEvenIfTheVehicleMatchesAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c := s.addConnector("station")
	s.startBroker()
	s.startEVerest()
	c.car.Stop()
	c.car.Configure("{powerline: {interface: pl0}, host: {tap: plc0}, slac: {role: pev, start: auto}}", patientSLAC)
	c.car.Start()
	c.match()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		restartDaemons(signal)(s)
		c.awaitLink()
		c.wantNoLoss()
		c.forget()
	}
}

func TestATCPConnectionOutlivesAStationOnAnInterface(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	charger, car := p1.AddNode(testbed.Veth), p1.AddNode(testbed.TAP)
	charger.Start("{slac: {role: evse}, everest: {module: left}}", patient, patientSLAC)
	car.Start("slac: {role: pev, start: manual}", patient, patientSLAC)
	s := newSite(t)
	c := &connector{Daemon: charger.Daemon, site: s, module: "left", car: car.Daemon, address: "ev_mac_address"}
	s.box, s.connectors = charger.Station, []*connector{c}
	s.startBroker()
	s.startEVerest()
	c.match()
	client, server, err := testbed.DialTCP(car.Host, charger.Host, charger.IPv6)
	must(t, err)
	defer client.Close()
	defer server.Close()

	restartDaemons(syscall.SIGTERM)(s)
	c.awaitLink()
	_, err = client.Write([]byte{1})
	must(t, errors.Join(err, server.SetReadDeadline(time.Now().Add(testbed.Patience))))
	_, err = server.Read(make([]byte, 1))
	must(t, err)
	c.wantNoLoss()
}

func TestCommandsDuringARestartAreObeyedButRetainedOnesAreNot(t *testing.T) {
	eachMode(t, func(t *testing.T, s *site, mode string) {
		c := s.addConnector(mode)
		s.startBroker()
		s.startEVerest()
		nid := c.match()
		c.publish("reset", "false", true)
		for _, payload := range []string{"", "{", "null", strings.Repeat("[", 1<<20)} {
			c.publish("dlink_terminate", payload, false)
		}
		c.awaitStatus("the bad messages", func(s control.Status) bool { return s.EVerest.Ignored == 4 })
		c.Kill()
		c.publish("leave_bcd", "{}", true)
		c.Start()
		c.awaitStatus("the retained messages", func(s control.Status) bool { return s.EVerest.Ignored == 3 })
		if c.awaitLink() != nid {
			t.Error("the session has ended")
		}
		c.wantNoLoss()

		c.Kill()
		c.send("leave_bcd", "reset false", "enter_bcd")
		c.Start()
		c.await(linkDown)
		c.tellCar(control.SLACRestart)
		if c.awaitLink() == nid {
			t.Error("the next vehicle has the last one's key")
		}
		c.wantCount(routine, 0)
	})
}

func TestAFailureAndALostLinkEachAskForOneErrorRoutine(t *testing.T) {
	eachMode(t, func(t *testing.T, s *site, mode string) {
		c := s.addConnector(mode, "slac: {timers: {init: 3s, join: 2s}}")
		s.startBroker()
		s.startEVerest()
		c.awaitConnection()
		settle := func() {
			c.awaitSLAC("failed")
			c.await(routine, unmatched, linkDown)
			c.wantCount(routine, 1)
			c.forget()
			c.await(check)
			c.wantCount(routine, 0)
		}
		c.send("enter_bcd")
		settle()
		c.send("reset false", "leave_bcd")
		c.match()
		c.tellCar(control.SLACStop)
		settle()

		// The same controls serve any other stack.
		c.tellCar(control.SLACStart)
		c.Control("slac", "restart", "--wait")
		c.awaitLink()
		c.Control("slac", "terminate")
		c.await(linkDown, unmatched)
		c.WaitOutput("the charging stack ended the link")
	})
}
