package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
)

// appointment is a member's request to its CCo, with those who wait for the answer.
type appointment struct {
	request mme.CCoAppointReq
	answers []func(mme.AppointResult)
}

// requestAppointment has one request under way at a time, as the confirmation does not say which it answers.
func (m *Membership) requestAppointment(req *mme.CCoAppointReq, answer func(mme.AppointResult)) {
	switch a := &m.appointment; {
	case !m.requesting(mme.TypeCCoAppointReq):
		*a = appointment{*req, []func(mme.AppointResult){answer}}
		m.requestFromCCo(req)
	case a.request == *req && len(a.answers) < maxAppointers:
		a.answers = append(a.answers, answer)
	default:
		answer(appointFailure(req))
	}
}

// OnAppointCnf gives the CCo's answer to all who wait for it.
func (m *Membership) OnAppointCnf(r *message.Request, cnf *mme.CCoAppointCnf) {
	if m.expectAnswer(r, mme.TypeCCoAppointReq) {
		m.appointment.conclude(cnf.Result)
	}
}

func (a *appointment) conclude(result mme.AppointResult) {
	for _, answer := range a.answers {
		answer(result)
	}
}
