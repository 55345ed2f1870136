package station

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/step"
)

// maxCommands is how many commands can be under way.
const maxCommands = 32

var (
	errNotRunning = errors.New("the station is resetting or stopping")
	errTooMany    = errors.New("too many commands are under way")
	errNoNetwork  = errors.New("the station is not in a network")
	errNoAnswer   = errors.New("no answer in time")
)

// pendingCommand is a command under way.
type pendingCommand struct {
	id CommandID
	step.Wait
}

// Do starts a command. Its Result comes in this output or a later one.
func (s *Station) Do(now time.Time, id CommandID, command Command, out *Output) {
	s.begin(now, out)
	wait := step.Ended(errNotRunning)
	if _, isKey := command.(SetKey); len(s.commands) >= maxCommands {
		wait = step.Ended(errTooMany)
	} else if s.running() || isKey && !s.stopping {
		wait = s.startCommand(command)
	}
	s.commands = append(s.commands, pendingCommand{id, wait})
	s.end()
}

// settleCommands gives a Result for each command that has ended.
func (s *Station) settleCommands() {
	s.commands = slices.DeleteFunc(s.commands, func(c pendingCommand) bool {
		done, err := c.Outcome()
		switch {
		case done:
		case s.Stopped():
			err = errNotRunning
		case s.step.Due(c.GiveUp):
			err = errNoAnswer
		default:
			return false
		}
		s.out.Results = append(s.out.Results, Result{c.id, err})
		return true
	})
}

// untilDone returns a Wait that ends when the function given to start is called.
func untilDone(start func(done func(error))) step.Wait {
	var (
		called bool
		result error
	)
	start(func(err error) { called, result = true, err })
	return step.Wait{Outcome: func() (bool, error) { return called, result }}
}

func (s *Station) startCommand(command Command) step.Wait {
	switch c := command.(type) {
	case SetKey:
		return untilDone(func(done func(error)) { s.setKey(c.Credentials, event.ReasonUser, done) })
	case Provision:
		return untilDone(func(done func(error)) { s.provision(mme.Broadcast, c.DAK, s.settings.Credentials, done) })
	case Pair:
		return untilDone(func(done func(error)) { s.pair(c, done) })
	case CancelPairing:
		defer s.runNMKActions()
		return step.Ended(s.nmk.CancelPairing())
	case Leave:
		s.withdrawn = true
		s.leave(event.ReasonUser)
		return step.Wait{Outcome: func() (bool, error) { return s.leaving == nil, nil }}
	case Join:
		if s.withdrawn {
			s.withdrawn = false
			s.startSearch(event.ReasonUser)
		}
		return step.Ended(nil)
	}
	if s.net == nil {
		return step.Ended(errNoNetwork)
	}
	return startInAVLN(s.net, command)
}

func startInAVLN(net *avln.Membership, command Command) step.Wait {
	switch c := command.(type) {
	case Appoint:
		if c.Replace {
			return net.Appoint(&mme.CCoAppointReq{Request: mme.ReplaceCCo, MAC: c.MAC})
		}
		return net.Appoint(&mme.CCoAppointReq{Request: mme.AppointCCo, MAC: c.MAC})
	case Unappoint:
		return net.Appoint(&mme.CCoAppointReq{Request: mme.UnappointCCo})
	case PowerSave:
		return net.PowerSave(c.Schedule)
	}
	if !net.IsCCo() {
		return step.Ended(fmt.Errorf("only the CCo can do this, and that is %v", net.Info().CCo))
	}
	switch c := command.(type) {
	case RotateKey:
		return net.RotateKey()
	case Remove:
		return step.Ended(net.Remove(c.MAC))
	case StopPowerSave:
		return net.StopPowerSave(c.MAC)
	default:
		return step.Ended(fmt.Errorf("unknown command %T", command))
	}
}
