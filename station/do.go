package station

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

const (
	// maxWaiters is how many commands can be under way.
	maxWaiters = 32
	// commandTries is how many reply times a command waits for other stations.
	commandTries = 40
)

var (
	errNotRunning  = errors.New("the station is resetting or stopping")
	errTooMany     = errors.New("too many commands are under way")
	errNoNetwork   = errors.New("the station is not in a network")
	errLostNetwork = errors.New("the station has left its network meanwhile")
	errNoAnswer    = errors.New("no answer in time")
)

// waiter is a command under way.
type waiter struct {
	id CommandID
	// outcome is asked after every step.
	outcome func() (done bool, err error)
	// giveUp is zero for a command that ends by itself.
	giveUp time.Time
}

// Do starts a command. Its Result comes in this output or a later one.
func (s *Station) Do(now time.Time, id CommandID, command Command, out *Output) {
	s.begin(now, out)
	w := settled(errNotRunning)
	if _, isKey := command.(SetKey); len(s.waiters) >= maxWaiters {
		w = settled(errTooMany)
	} else if s.running() || isKey && !s.stopping {
		w = s.start(command)
	}
	w.id = id
	s.waiters = append(s.waiters, w)
	s.end()
}

func (s *Station) settleWaiters() {
	s.waiters = slices.DeleteFunc(s.waiters, func(w waiter) bool {
		done, err := w.outcome()
		switch {
		case done:
		case s.Stopped():
			err = errNotRunning
		case s.due(w.giveUp):
			err = errNoAnswer
		default:
			return false
		}
		s.out.Results = append(s.out.Results, Result{w.id, err})
		return true
	})
}

func settled(err error) waiter { return waiter{outcome: func() (bool, error) { return true, err }} }

// callback returns a waiter that ends when the function given to start is called.
func callback(start func(done func(error))) waiter {
	var (
		called bool
		result error
	)
	start(func(err error) { called, result = true, err })
	return waiter{outcome: func() (bool, error) { return called, result }}
}

func (s *Station) start(command Command) waiter {
	switch c := command.(type) {
	case SetKey:
		return callback(func(done func(error)) { s.setKey(c.Credentials, reasonUser, done) })
	case Provision:
		return callback(func(done func(error)) { s.provision(mme.Broadcast, c.DAK, s.settings.Credentials, done) })
	case Pair:
		if c.Limit <= 0 {
			c.Limit = s.cfg.Timers.Pairing
		}
		return callback(func(done func(error)) { s.startPairing(c.Add, c.Limit, done) })
	case CancelPairing:
		if s.exchange.pairing == nil {
			return settled(errNotPairing)
		}
		s.report(Event{Kind: EventKeyNotGiven, Reason: reasonUser})
		s.endPairing(errCancelled)
	case Leave:
		s.withdrawn = true
		s.leave(reasonUser)
		return waiter{outcome: func() (bool, error) { return s.parting == nil, nil }}
	case Join:
		if s.withdrawn {
			s.withdrawn = false
			s.startSearch(reasonUser)
		}
	default:
		if s.net == nil {
			return settled(errNoNetwork)
		}
		return s.net.start(command)
	}
	return settled(nil)
}

func (n *network) start(command Command) waiter {
	switch c := command.(type) {
	case Appoint:
		request := &mme.CCoAppointReq{Request: mme.AppointCCo, MAC: c.MAC}
		if c.Replace {
			request.Request = mme.ReplaceCCo
		}
		return n.startAppoint(request)
	case Unappoint:
		return n.startAppoint(&mme.CCoAppointReq{Request: mme.UnappointCCo})
	case PowerSave:
		return n.startPowerSave(c.Schedule)
	}
	if !n.leads() {
		return settled(fmt.Errorf("only the CCo can do this, and that is %v", n.cco.mac))
	}
	defer n.drain()
	switch c := command.(type) {
	case RotateKey:
		_, _, old := n.session.Key()
		n.lead.RotateKey(n.s.now)
		return n.until(func() (bool, error) {
			_, _, check := n.session.Key()
			return check != old, nil
		})
	case Remove:
		if c.MAC == n.self.mac {
			return settled(errors.New("the CCo cannot remove itself; have it leave"))
		}
		if !n.lead.Remove(n.s.now, c.MAC) {
			return settled(fmt.Errorf("%v is not one of this CCo's members", c.MAC))
		}
		return settled(nil)
	case StopPowerSave:
		return n.startWaking(c.MAC)
	default:
		return settled(fmt.Errorf("unknown command %T", command))
	}
}

// until waits for an outcome in this network, for as long as its slowest sleeper needs.
func (n *network) until(outcome func() (bool, error)) waiter {
	slowest := 0
	for _, p := range n.roster.peers {
		slowest = max(slowest, p.schedule.Periods())
	}
	return waiter{
		giveUp: n.s.now.Add(commandTries * max(n.s.cfg.Timers.Reply, n.clock.periods(slowest))),
		outcome: func() (bool, error) {
			if done, err := outcome(); done || n.current() {
				return done, err
			}
			return true, errLostNetwork
		},
	}
}

// startAppoint succeeds once the station named is in office.
func (n *network) startAppoint(request *mme.CCoAppointReq) waiter {
	var answer *mme.AppointResult
	n.appoint(request, func(result mme.AppointResult) { answer = &result })
	term, inOffice := n.term, request.Request == mme.UnappointCCo || n.cco.mac == request.MAC
	return n.until(func() (bool, error) {
		switch {
		case n.cco.mac == request.MAC && n.term != term:
			return true, nil
		case answer == nil:
			return false, nil
		}
		err := appointError(*answer, request.MAC)
		return err != nil || inOffice, err
	})
}

func appointError(result mme.AppointResult, mac mme.MAC) error {
	switch result {
	case mme.AppointRejected:
		return fmt.Errorf("%v did not take the role: it is configured never to coordinate, does not answer, or another handover is under way", mac)
	case mme.AppointUnknownStation, mme.ReplaceUnknownStation:
		return fmt.Errorf("%v is not a member of this network", mac)
	case mme.AppointAlreadyAppointed:
		return errors.New("the present CCo was appointed, and must be replaced explicitly, or is configured always to coordinate")
	case mme.UnappointFailed:
		return errors.New("the CCo is configured always to coordinate, or is handing over")
	default:
		return nil
	}
}

func (n *network) startPowerSave(schedule mme.PSS) waiter {
	switch {
	case schedule != mme.Awake && !schedule.Valid():
		return settled(fmt.Errorf("the window does not fit into the period: %v", schedule))
	case schedule != mme.Awake && n.leads():
		return settled(errors.New("the CCo does not sleep; appoint another first"))
	}
	n.s.sleep, n.sleep.again, n.sleep.rejected = schedule, time.Time{}, false
	n.reconcileSleep()
	return n.until(func() (bool, error) {
		if n.sleep.rejected {
			n.s.sleep = mme.Awake
			return true, errors.New("the CCo refused: this station is a proxy or is about to coordinate, or power save is being stopped")
		}
		return n.self.schedule == schedule, nil
	})
}

func (n *network) startWaking(mac mme.MAC) waiter {
	sleepers, tei := n.roster.peers, mme.BroadcastTEI
	if !mac.IsZero() {
		p := n.roster.byMAC[mac]
		if p == nil {
			return settled(fmt.Errorf("%v is not one of this CCo's members", mac))
		}
		sleepers, tei = []*peer{p}, p.tei
	}
	sleepers = slices.Clone(sleepers)
	n.lead.Wake(n.s.now, tei)
	return n.until(func() (bool, error) {
		return !slices.ContainsFunc(sleepers, func(p *peer) bool { return p.schedule != mme.Awake }), nil
	})
}
