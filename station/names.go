package station

import "github.com/gpstad/gpstad/mme"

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
		return s.net.name
	}
	return s.settings.NetworkName
}

func (s *Station) onHFID(r *request, m *mme.HFIDReq) {
	sets := m.Request == mme.HFIDSetUser || m.Request == mme.HFIDSetNetwork
	switch {
	case r.path == plain && sets:
		s.drop(dropNotSealed)
		return
	case r.path == plain && !s.allow(&s.limits.plainAnswers, answerRate):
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
	case m.Request == mme.HFIDSetUser:
		s.save(func(settings *Settings) { settings.UserName = m.HFID }, func(err error) { answer(err == nil, s.settings.UserName) })
	case !s.isOwnNID(m.NID):
		answer(false, "")
	case m.Request == mme.HFIDGetNetwork:
		answer(true, s.networkName())
	case s.net != nil && !s.net.leads():
		answer(false, s.networkName()) // the chapter has this sent to the CCo
	default:
		s.save(func(settings *Settings) { settings.NetworkName = m.HFID }, func(err error) {
			if n := s.leading(m.NID); n != nil && err == nil {
				n.name = m.HFID
				n.send(nil, n.whoRU())
			}
			answer(err == nil, s.networkName())
		})
	}
}

func (n *network) whoRU() *mme.WhoRUCnf {
	return &mme.WhoRUCnf{NID: n.NID.Canonical(), CCo: n.cco.mac, HFID: n.name}
}

// onWhoRU is for the CCo, but a member knows enough to answer its own host.
func (s *Station) onWhoRU(r *request, m *mme.WhoRUReq) {
	switch {
	case s.net == nil || !s.isOwnNID(m.NID):
		s.refuseNID(r)
	case r.passed && !s.net.leads():
	case r.path != plain || s.allow(&s.limits.plainAnswers, answerRate):
		s.reply(r, s.net.whoRU())
	}
}

func (n *network) onWhoRUCnf(_ *request, m *mme.WhoRUCnf) { n.name = m.HFID }
