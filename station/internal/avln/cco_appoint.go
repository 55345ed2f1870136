package avln

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// maxAppointers is how many requests can await one handover. More are answered with a failure.
const maxAppointers = 8

// appointer is a request that waits until the member that it names has accepted or refused.
type appointer struct {
	// member is the one that asks in its own name, and asks again until it is answered. Otherwise it is nil.
	member           *teimap.Entry
	success, failure mme.AppointResult
	answer           func(mme.AppointResult)
}

// appointFailure returns the result of Table 11-7 that turns down a request.
func appointFailure(req *mme.CCoAppointReq) mme.AppointResult {
	switch req.Request {
	case mme.UnappointCCo:
		return mme.UnappointFailed
	case mme.ReplaceCCo:
		return mme.ReplaceUnknownStation
	default:
		return mme.AppointRejected
	}
}

// OnAppointReq takes a request to appoint a CCo, from the host or through the AVLN.
func (m *Membership) OnAppointReq(r *message.Request, req *mme.CCoAppointReq) {
	var member *teimap.Entry
	if r.Path == message.Member {
		member = r.Peer
	}
	// A member does not ask if its host's broadcast has already gone to the CCo.
	if asker := r.Later(); m.IsCCo() || !r.Passed {
		m.appoint(req, member, func(result mme.AppointResult) { m.reply(asker, &mme.CCoAppointCnf{Result: result}) })
	}
}

// appoint decides a request or passes it to the CCo. Answer is called at most once.
func (m *Membership) appoint(req *mme.CCoAppointReq, member *teimap.Entry, answer func(mme.AppointResult)) {
	if !m.IsCCo() {
		m.requestAppointment(req, answer)
		return
	}
	result, done := m.role.Appoint(m.step.Now, req)
	switch {
	case done:
		answer(result)
	case member != nil && slices.ContainsFunc(m.role.appointers, func(a appointer) bool { return a.member == member }):
	case len(m.role.appointers) == maxAppointers:
		answer(appointFailure(req))
	default:
		m.role.appointers = append(m.role.appointers, appointer{member, result, appointFailure(req), answer})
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
			a.answer(a.failure)
		}
	}
}
