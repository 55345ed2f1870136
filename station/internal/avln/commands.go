package avln

import (
	"errors"
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/step"
)

// commandTries is how many reply times a command waits for other stations.
const commandTries = 40

var errLeft = errors.New("the station has left its network meanwhile")

// until waits for an outcome in this AVLN, for as long as its slowest sleeper needs.
func (m *Membership) until(outcome func() (bool, error)) step.Wait {
	return step.Wait{
		GiveUp: m.step.After(commandTries * max(m.timers().Reply, m.sleep.LongestCycle())),
		Outcome: func() (bool, error) {
			if done, err := outcome(); done || !m.left {
				return done, err
			}
			return true, errLeft
		},
	}
}

// Appoint appoints or unappoints a CCo. It succeeds once the station named has the role.
func (m *Membership) Appoint(req *mme.CCoAppointReq) step.Wait {
	var answer *mme.AppointResult
	m.appoint(req, nil, func(result mme.AppointResult) { answer = &result })
	term, noHandover := m.term, req.Request == mme.UnappointCCo || m.cco().MAC() == req.MAC
	return m.until(func() (bool, error) {
		switch {
		case m.cco().MAC() == req.MAC && m.term != term:
			return true, nil
		case answer == nil:
			return false, nil
		}
		err := m.appointError(*answer, req.MAC)
		return err != nil || noHandover, err
	})
}

func (m *Membership) appointError(result mme.AppointResult, mac mme.MAC) error {
	if e := m.stations.ByMAC(mac); result == mme.ReplaceUnknownStation && e != nil && e.Authenticated() {
		return fmt.Errorf("%v did not take the role: the CCo is configured always to coordinate, or that station never to, "+
			"or it does not answer, or another handover is under way", mac)
	}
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

// PowerSave asks the CCo for a schedule, or with mme.Awake ends power save.
func (m *Membership) PowerSave(schedule mme.PSS) step.Wait {
	switch {
	case schedule != mme.Awake && !schedule.Valid():
		return step.Ended(fmt.Errorf("the window does not fit into the period: %v", schedule))
	case schedule != mme.Awake && m.IsCCo():
		return step.Ended(errors.New("the CCo does not sleep; appoint another first"))
	}
	m.powerSave = powerSaveState{wanted: schedule}
	m.reconcileSchedule()
	return m.until(func() (bool, error) {
		if m.powerSave.rejected {
			m.powerSave.wanted = mme.Awake
			return true, errors.New("the CCo refused: this station is a proxy or is about to coordinate, or power save is being stopped")
		}
		return m.sleep.Of(m.self()) == schedule, nil
	})
}
