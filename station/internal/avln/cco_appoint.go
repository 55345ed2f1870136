package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
)

// maxAppointers is how many requests can await one handover.
const maxAppointers = 8

// appointer is a request that waits until the member that it names has accepted or refused.
type appointer struct {
	success mme.AppointResult
	answer  func(mme.AppointResult)
}

// OnAppointReq takes a request to appoint a CCo, from the host or through the AVLN.
func (m *Membership) OnAppointReq(r *message.Request, req *mme.CCoAppointReq) {
	// A member does not ask if its host's broadcast has already gone to the CCo.
	if asker := r.Later(); m.IsCCo() || !r.Passed {
		m.appoint(req, func(result mme.AppointResult) { m.reply(asker, &mme.CCoAppointCnf{Result: result}) })
	}
}

// appoint decides a request or passes it to the CCo. Answer is called at most once.
func (m *Membership) appoint(req *mme.CCoAppointReq, answer func(mme.AppointResult)) {
	if !m.IsCCo() {
		m.requestAppointment(req, answer)
		return
	}
	result, done := m.role.Appoint(m.step.Now, req)
	switch {
	case done:
		answer(result)
	case len(m.role.appointers) == maxAppointers:
		m.step.Drop(drop.Busy)
	default:
		m.role.appointers = append(m.role.appointers, appointer{result, answer})
	}
	m.runCCoActions()
}

func (m *Membership) answerAppointers(accepted bool) {
	appointers := m.role.appointers
	m.role.appointers = nil
	for _, a := range appointers {
		if accepted {
			a.answer(a.success)
		} else {
			a.answer(mme.AppointRejected)
		}
	}
}
