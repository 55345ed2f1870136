package station

import "github.com/gpstad/gpstad/mme"

// maxAppointers is how many requests can await one handover.
const maxAppointers = 8

// appointer is a request that waits for the heir's answer.
type appointer struct {
	success mme.AppointResult
	answer  func(mme.AppointResult)
}

// appointment is a member's request to its CCo, with those who wait for the answer.
type appointment struct {
	request mme.CCoAppointReq
	answers []func(mme.AppointResult)
}

func (s *Station) onAppointReq(r *request, m *mme.CCoAppointReq) {
	asker := r.later()
	answer := func(result mme.AppointResult) { s.reply(asker, &mme.CCoAppointCnf{Result: result}) }
	switch n := s.net; {
	case n != nil && (r.net == nil || r.net == n):
		// A member is not asked if its host's broadcast has already gone to the CCo.
		if n.leads() || !r.passed {
			n.appoint(m, answer)
		}
	case m.Request == mme.UnappointCCo:
		answer(mme.UnappointFailed)
	case m.Request == mme.ReplaceCCo:
		answer(mme.ReplaceUnknownStation)
	default:
		answer(mme.AppointUnknownStation)
	}
}

// appoint decides a request or passes it to the CCo. Answer is called at most once.
func (n *network) appoint(m *mme.CCoAppointReq, answer func(mme.AppointResult)) {
	if !n.leads() {
		n.askAppointment(m, answer)
		return
	}
	result, done := n.lead.Appoint(n.s.now, m)
	switch {
	case done:
		answer(result)
	case len(n.lead.appointers) == maxAppointers:
		n.s.drop(dropBusy)
	default:
		n.lead.appointers = append(n.lead.appointers, appointer{result, answer})
	}
	n.drain()
}

// askAppointment has one request under way at a time, as the confirmation does not say which it answers.
func (n *network) askAppointment(m *mme.CCoAppointReq, answer func(mme.AppointResult)) {
	switch a := &n.appointment; {
	case !n.asking(mme.TypeCCoAppointReq):
		*a = appointment{*m, []func(mme.AppointResult){answer}}
		n.ask(m)
	case a.request == *m && len(a.answers) < maxAppointers:
		a.answers = append(a.answers, answer)
	case m.Request == mme.UnappointCCo:
		answer(mme.UnappointFailed)
	default:
		answer(mme.AppointRejected)
	}
}

func (n *network) answerAppointers(accepted bool) {
	appointers := n.lead.appointers
	n.lead.appointers = nil
	for _, a := range appointers {
		if accepted {
			a.answer(a.success)
		} else {
			a.answer(mme.AppointRejected)
		}
	}
}

func (n *network) onAppointCnf(r *request, m *mme.CCoAppointCnf) {
	if !n.answered(mme.TypeCCoAppointReq) {
		n.s.discard(r, dropUnexpected)
		return
	}
	for _, answer := range n.appointment.answers {
		answer(m.Result)
	}
}
