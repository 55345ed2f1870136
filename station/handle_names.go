package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
)

// makerName is the manufacturer's HFID. It names gpstad, so that the station does not pass for hardware.
func (s *Station) makerName() mme.HFID {
	const longest = 64
	name := "gpstad"
	if s.cfg.Version != "" {
		name += " " + s.cfg.Version
	}
	return mme.HFID(name[:min(len(name), longest)])
}

// networkName is the one that the CCo has, or without a network the one that this station would give it.
func (s *Station) networkName() mme.HFID {
	if s.net != nil {
		return s.net.Name()
	}
	return s.settings.NetworkName
}

func (s *Station) onHFID(r *request, m *mme.HFIDReq) {
	if !s.mayAnswer(r) {
		return
	}
	asker := r.later()
	answer := func(ok bool, name mme.HFID) {
		cnf := &mme.HFIDCnf{Result: mme.HFIDFailed, HFID: name}
		if ok {
			cnf.Result = mme.HFIDResult(m.Request)
		}
		s.reply(asker, cnf)
	}
	switch {
	case m.Request == mme.HFIDGetManufacturer:
		answer(true, s.makerName())
	case m.Request == mme.HFIDGetUser:
		answer(true, s.settings.UserName)
	case m.Request == mme.HFIDSetUser && r.Path == message.Plain:
		answer(false, s.settings.UserName)
	case m.Request == mme.HFIDSetUser:
		s.save(func(settings *Settings) { settings.UserName = m.HFID }, func(err error) { answer(err == nil, s.settings.UserName) })
	case !s.step.IsOwnNID(m.NID):
		answer(false, "")
	case m.Request == mme.HFIDGetNetwork:
		answer(true, s.networkName())
	case r.Path == message.Plain, s.net != nil && !s.net.IsCCo(): // the chapter has this sent to the CCo
		answer(false, s.networkName())
	default:
		s.save(func(settings *Settings) { settings.NetworkName = m.HFID }, func(err error) {
			if err == nil && s.net != nil && s.net.IsCCoOf(m.NID) {
				s.net.Rename(m.HFID)
			}
			answer(err == nil, s.networkName())
		})
	}
}
