package slac

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac/internal/cms"
)

// secureFields points at the fields of a message that secure SLAC sets. Those that the message lacks are nil.
type secureFields struct {
	security      *mme.SLACSecurity
	signed        *[]byte
	run           *mme.RunID
	pev, evse     *mme.MAC
	pevID, evseID *mme.StationID
}

func secureFieldsOf(msg mme.Signable) secureFields {
	switch v := msg.(type) {
	case *mme.StartAttenCharInd:
		return secureFields{&v.Security, &v.Signed, &v.RunID, &v.Sounding.ForwardTo, nil, nil, nil}
	case *mme.MNBCSoundInd:
		return secureFields{&v.Security, &v.Signed, &v.RunID, nil, nil, &v.SenderID, nil}
	case *mme.AttenCharInd:
		return secureFields{&v.Security, &v.Signed, &v.RunID, &v.PEV, nil, &v.SourceID, &v.ResponderID}
	case *mme.AttenCharRsp:
		return secureFields{&v.Security, &v.Signed, &v.RunID, &v.PEV, nil, &v.SourceID, &v.ResponderID}
	case *mme.SLACMatchReq:
		return secureFields{&v.Security, &v.Signed, &v.RunID, &v.PEV, &v.EVSE, &v.PEVID, &v.EVSEID}
	case *mme.SLACMatchCnf:
		return secureFields{&v.Security, &v.Signed, &v.RunID, &v.PEV, &v.EVSE, &v.PEVID, &v.EVSEID}
	default:
		panic(fmt.Sprintf("slac: %v is not known to be signable", msg.Type()))
	}
}

// ids returns the identifiers of the vehicle and the charger. The peer's is zero in a broadcast.
func (m *Machine) ids(p *peerAuth) (pev, evse mme.StationID) {
	own, peer := stationID(m.own.cert), mme.StationID{}
	if p.cert != nil {
		peer = stationID(p.cert)
	}
	if m.cfg.Role == PEV {
		return own, peer
	}
	return peer, own
}

// sign makes a message secure for the peer of p, or leaves it plain if p is nil.
// A broadcast takes an empty peerAuth.
func (m *Machine) sign(msg mme.Signable, p *peerAuth) mme.Message {
	if p == nil {
		return msg
	}
	at := secureFieldsOf(msg)
	pev, evse := m.ids(p)
	if at.pevID != nil {
		*at.pevID = pev
	}
	if at.evseID != nil {
		*at.evseID = evse
	}
	nonce, confirming := p.nonce, msg.Type() == mme.TypeSLACMatchCnf
	if confirming {
		nonce = nil
	}
	der, err := mme.AppendContent(nil, msg)
	if err == nil {
		der, err = cms.Sign(der, nonce, m.own.cert, m.cfg.Credentials.Key)
	}
	if err == nil && confirming {
		der, err = cms.Envelop(der, p.cert, m.random)
	}
	if err != nil {
		panic(fmt.Sprintf("slac: cannot sign its own %v: %v", msg.Type(), err))
	}
	*at.security, *at.signed = mme.SLACSigned, der
	return msg
}

// unpack fills in a signed message from its content, which is not yet verified.
func (m *Machine) unpack(f frame, msg mme.Signable) (*cms.Signed, bool) {
	der := *secureFieldsOf(msg).signed
	var err error
	if f.Type == mme.TypeSLACMatchCnf {
		if !m.allowWork(f, 1) {
			return nil, false
		}
		der, err = cms.Open(der, m.own.cert, m.cfg.Credentials.Key)
	}
	var signed *cms.Signed
	if err == nil {
		signed, err = cms.ParseSigned(der)
	}
	if err == nil {
		err = mme.DecodeContent(msg, signed.Content)
	}
	if err != nil {
		return nil, m.accept(f, &mismatch{"signed", "unreadable", err.Error()})
	}
	// The signature does not cover the MMTYPE. The length tells one sender's types apart.
	exact, _ := mme.AppendContent(nil, msg)
	return signed, m.accept(f, equal("signed length", len(signed.Content), len(exact)))
}

// verify checks that an unpacked message is of this run, by its peer and for this
// end. It then clears the identifiers, which leaves the message as a plain run has it.
func (m *Machine) verify(f frame, signed *cms.Signed, id mme.RunID, p *peerAuth) bool {
	at := secureFieldsOf(f.msg.(mme.Signable))
	pev, evse := f.Src, m.cfg.Host
	if m.cfg.Role == PEV {
		pev, evse = evse, pev
	}
	pevID, evseID := m.ids(p)
	overheard := f.Dst != m.cfg.Host && f.Dst != mme.Broadcast // a vehicle's choice of another charger
	if overheard {
		evse, at.evseID = f.Dst, nil
	}
	var stale *mismatch
	if len(signed.Nonce) > maxNonce || m.cfg.Role == EVSE && at.evseID != nil && len(signed.Nonce) > 0 && !bytes.Equal(signed.Nonce, p.nonce) {
		stale = &mismatch{"nonce", fmt.Sprintf("%.16x", signed.Nonce), "expected that of this run's report"}
	}
	if !m.accept(f, equal("run_id", *at.run, id), equalIfPresent("pev", at.pev, pev), equalIfPresent("evse", at.evse, evse), stale) {
		return false
	}
	if p.cert == nil {
		m.askForCertificate(f.Src, p)
		m.ignore()
		return false
	}
	if !m.allowWork(f, 1) {
		return false
	}
	if err := signed.Verify(p.cert); err != nil {
		return m.refuseWithFault(f, p, "signature", fault{CauseCertMismatched, err.Error()})
	}
	if bad := cmp.Or(equalIDIfPresent("pev_id", at.pevID, pevID), equalIDIfPresent("evse_id", at.evseID, evseID)); bad != nil {
		return m.refuseWithFault(f, p, bad.field, fault{CauseCertMismatched, fmt.Sprintf("the message names %s, and the certificate %s", bad.value, bad.expected)})
	}
	for _, name := range []*mme.StationID{at.pevID, at.evseID} {
		if name != nil {
			*name = mme.StationID{}
		}
	}
	p.fault = fault{}
	return true
}

func equalIfPresent(field string, got *mme.MAC, want mme.MAC) *mismatch {
	if got == nil {
		return nil
	}
	return equal(field, *got, want)
}

func equalIDIfPresent(field string, got *mme.StationID, want mme.StationID) *mismatch {
	if got == nil || *got == want {
		return nil
	}
	quote := func(id mme.StationID) string { return fmt.Sprintf("%q", bytes.TrimRight(id[:], "\x00")) }
	return &mismatch{field, quote(*got), quote(want)}
}

// securityOf returns the security type of the messages in a run that has this peerAuth.
func securityOf(p *peerAuth) mme.SLACSecurity {
	if p == nil {
		return mme.SLACUnsecured
	}
	return mme.SLACSigned
}
