package slac

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// frame is a whole message that is meant for this host.
type frame struct {
	mme.Header
	msg mme.Message // nil if only the header is needed
}

type receiveState struct {
	fragments mme.Reassembler
	// Refusals are events only up to refusalsPerSecond, counted until refusalsUntil.
	refusalsUntil time.Time
	refusalEvents int
	// lastRefusal becomes the cause of a run that times out waiting for that type of message.
	lastRefusal Event
}

// Handles reports whether messages of this type are for Receive.
func Handles(t mme.Type) bool {
	return sender(t) != "" || t == mme.TypeAttenProfileInd || t == mme.TypeAmpMapReq || t == mme.TypeAmpMapCnf ||
		t == mme.TypeSLACUserDataReq || t == mme.TypeSLACUserDataCnf || t >= mme.TypePKCSCertReq && t <= mme.TypePKCSCertRsp
}

// sender returns the role that alone sends a type, or "".
func sender(t mme.Type) Role {
	switch t {
	case mme.TypeSLACParmReq, mme.TypeStartAttenCharInd, mme.TypeMNBCSoundInd, mme.TypeAttenCharRsp, mme.TypeValidateReq, mme.TypeSLACMatchReq:
		return PEV
	case mme.TypeSLACParmCnf, mme.TypeAttenCharInd, mme.TypeValidateCnf, mme.TypeSLACMatchCnf:
		return EVSE
	default:
		return ""
	}
}

// Receive takes any frame from the modem, and does not retain it.
func (m *Machine) Receive(now time.Time, octets []byte, out *Output) {
	defer m.begin(now, out).end()
	f, ok := m.decode(octets)
	if !ok {
		return
	}
	switch msg := f.msg.(type) {
	case *mme.AmpMapReq:
		m.onMapRequest(f, msg)
	case *mme.AmpMapCnf:
		m.onMapConfirm(f, msg)
	case *mme.SLACUserDataReq:
		m.onUserData(f, msg)
	case *mme.SLACUserDataCnf:
		m.onUserDataConfirm(f, msg)
	case *mme.PKCSCertReq:
		m.onCertRequest(f, msg)
	case *mme.PKCSCertCnf:
		m.onCertConfirm(f, msg)
	case *mme.PKCSCertInd:
		m.onCertIndication(f, msg)
	case *mme.PKCSCertRsp:
		m.onCertResponse(f, msg)
	default:
		m.matcher.receive(f)
	}
}

// decode is the one place where a frame becomes a message, and makes the checks
// that need no run.
func (m *Machine) decode(octets []byte) (f frame, ok bool) {
	h, body, err := mme.ParseHeader(octets)
	if err != nil || !Handles(h.Type) || h.Src == m.cfg.Host {
		return f, false
	}
	f.Header = h
	if from := sender(h.Type); from != "" && from != m.cfg.Role {
		m.record.Heard++
	}
	// A charger that overhears a vehicle choose another need not wait for it.
	if h.Dst != m.cfg.Host && h.Dst != mme.Broadcast && h.Type != mme.TypeSLACMatchReq {
		m.ignore()
		return f, false
	}
	if h.Src.IsGroup() || h.Src.IsZero() && h.Type != mme.TypeAttenProfileInd {
		return f, m.accept(f, &mismatch{"source", h.Src.String(), "expected the address of a host"})
	}
	// A vehicle needs to know only that another is sounding, so the body is not decoded.
	if m.cfg.Role == PEV && (h.Type == mme.TypeStartAttenCharInd || h.Type == mme.TypeMNBCSoundInd) {
		return f, true
	}
	body, whole, err := m.rx.fragments.Add(m.now, h, body)
	if err == nil && !whole {
		return f, false
	}
	if err == nil {
		f.msg, err = mme.Decode(h, body)
	}
	if err != nil {
		field := "fragment"
		if bad, is := errors.AsType[*mme.FieldError](err); is {
			field, err = bad.Field, bad.Err
		}
		return f, m.accept(f, &mismatch{field, "unreadable", err.Error()})
	}
	application, security := applicationAndSecurity(f.msg)
	// With security on, the security field is checked later, against the run.
	// With it off, a request that offers security gets an answer without.
	if security == mme.SLACSigned && (m.cfg.Security.on() || h.Type == mme.TypeSLACParmReq && !m.cfg.Strict) {
		security = mme.SLACUnsecured
	}
	version := h.Version
	if version == mme.Version2 && (h.Type == mme.TypeAmpMapReq || h.Type == mme.TypeAmpMapCnf) {
		version = mme.Version1 // real devices send either version
	}
	return f, m.accept(f,
		m.strictly(equal("mmv", version, mme.Version1)),
		equal("application", application, mme.SLACMatching),
		equal("security", security, mme.SLACUnsecured),
		m.strictly(checkMatchLength(f.msg, body)))
}

// checkMatchLength checks the length field of a plain match message, which the codec passes over.
func checkMatchLength(msg mme.Message, body []byte) *mismatch {
	const lengthAt, requestLength, confirmationLength = 2, 62, 86
	want := map[mme.Type]uint16{mme.TypeSLACMatchReq: requestLength, mme.TypeSLACMatchCnf: confirmationLength}[msg.Type()]
	if _, security := applicationAndSecurity(msg); want == 0 || security != mme.SLACUnsecured {
		return nil
	}
	return equal("length", binary.LittleEndian.Uint16(body[lengthAt:]), want)
}

func applicationAndSecurity(msg mme.Message) (mme.SLACApplication, mme.SLACSecurity) {
	switch v := msg.(type) {
	case *mme.SLACParmReq:
		return v.Application, v.Security
	case *mme.SLACParmCnf:
		return v.Application, v.Security
	case *mme.StartAttenCharInd:
		return v.Application, v.Security
	case *mme.MNBCSoundInd:
		return v.Application, v.Security
	case *mme.AttenCharInd:
		return v.Application, v.Security
	case *mme.AttenCharRsp:
		return v.Application, v.Security
	case *mme.SLACMatchReq:
		return v.Application, v.Security
	case *mme.SLACMatchCnf:
		return v.Application, v.Security
	default:
		return mme.SLACMatching, mme.SLACUnsecured
	}
}

func (m *Machine) ignore() { m.record.Ignored++ }
