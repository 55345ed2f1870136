package mme

import (
	"encoding/hex"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// RunID identifies one run of SLAC.
type RunID [8]byte

func (r RunID) String() string { return hex.EncodeToString(r[:]) }

// MarshalText returns the run identifier in hex.
func (r RunID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, r[:]), nil }

// StationID is a vehicle's VIN or a charger's number. It is zero unless SLAC is secure.
type StationID [17]byte

// CipherSuite names the algorithms of secure SLAC. Only 0 is defined.
type CipherSuite uint16

// SLACApplication is what SLAC is being used for.
type SLACApplication uint8

// The values of SLACApplication.
const (
	SLACMatching SLACApplication = 0
)

func (v SLACApplication) String() string {
	return wire.Name(v, "PEV-EVSE matching")
}

// SLACSecurity says whether SLAC messages are signed.
type SLACSecurity uint8

// The values of SLACSecurity.
const (
	SLACUnsecured SLACSecurity = 0
	SLACSigned    SLACSecurity = 1
)

func (v SLACSecurity) String() string {
	return wire.Name(v, "none", "public key signature")
}

// SLACResponse says who gets the attenuation profile.
type SLACResponse uint8

// The values of SLACResponse.
const (
	RespondToHost    SLACResponse = 0
	RespondToStation SLACResponse = 1
)

func (v SLACResponse) String() string {
	return wire.Name(v, "host", "another station")
}

// SLACParmReq (CM_SLAC_PARM.REQ) opens a run of SLAC (Table 11-131).
type SLACParmReq struct {
	Application  SLACApplication
	Security     SLACSecurity
	RunID        RunID
	CipherSuites []CipherSuite // only with SLACSigned
}

// Type returns TypeSLACParmReq.
func (*SLACParmReq) Type() Type { return TypeSLACParmReq }

func (m *SLACParmReq) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	c.Octets("run_id", m.RunID[:])
	c.If(m.Security == SLACSigned, func() { wire.List(c, "cipher_suites", &m.CipherSuites, 8, wire.WordItem) })
}

// Sounding is how the sounds of a run are to be sent and reported.
type Sounding struct {
	Sounds    uint8
	Timeout   uint8 // in units of 100 ms
	Response  SLACResponse
	ForwardTo MAC
}

func (m *Sounding) layout(c *wire.Codec) {
	wire.U8(c, "sounds", &m.Sounds)
	wire.U8(c, "timeout", &m.Timeout)
	wire.Code(c, "response", &m.Response)
	c.Address("forward_to", m.ForwardTo[:])
}

// SLACParmCnf (CM_SLAC_PARM.CNF) is a charger's answer to SLACParmReq (Table
// 11-132).
type SLACParmCnf struct {
	Target MAC
	Sounding
	Application SLACApplication
	Security    SLACSecurity
	RunID       RunID
	CipherSuite CipherSuite // only with SLACSigned
}

// Type returns TypeSLACParmCnf.
func (*SLACParmCnf) Type() Type { return TypeSLACParmCnf }

func (m *SLACParmCnf) layout(c *wire.Codec) {
	c.Address("target", m.Target[:])
	m.Sounding.layout(c)
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	c.Octets("run_id", m.RunID[:])
	c.If(m.Security == SLACSigned, func() { wire.U16(c, "cipher_suite", &m.CipherSuite) })
}

// StartAttenCharInd (CM_START_ATTEN_CHAR.IND) announces the sounds (Tables
// 11-133 and 11-134).
type StartAttenCharInd struct {
	Application SLACApplication
	Security    SLACSecurity
	Sounding    Sounding
	RunID       RunID
	Signed      []byte // see Signable
}

// Type returns TypeStartAttenCharInd.
func (*StartAttenCharInd) Type() Type { return TypeStartAttenCharInd }

func (m *StartAttenCharInd) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	signable(c, m, m.Security, &m.Signed)
}

func (m *StartAttenCharInd) content(c *wire.Codec) {
	m.Sounding.layout(c)
	c.Octets("run_id", m.RunID[:])
}

// MNBCSoundInd (CM_MNBC_SOUND.IND) is one sound, whose attenuation the chargers
// measure (section 11.5.54).
type MNBCSoundInd struct {
	Application SLACApplication
	Security    SLACSecurity
	SenderID    StationID
	Remaining   uint8 // sounds still to come
	RunID       RunID
	Random      [16]byte
	Signed      []byte // see Signable
}

// Type returns TypeMNBCSoundInd.
func (*MNBCSoundInd) Type() Type { return TypeMNBCSoundInd }

func (m *MNBCSoundInd) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	signable(c, m, m.Security, &m.Signed)
}

func (m *MNBCSoundInd) content(c *wire.Codec) {
	c.Octets("sender_id", m.SenderID[:])
	wire.U8(c, "remaining", &m.Remaining)
	c.Octets("run_id", m.RunID[:])
	c.Reserved(8 * 8)
	c.Partial("random", m.Random[:]) // Debian's pev ends the frame 7 octets early
}

// AttenProfileInd (CM_ATTEN_PROFILE.IND) gives a modem's host the attenuation
// of one sound. The chapter lacks it; this is the deployed layout.
type AttenProfileInd struct {
	PEV    MAC
	Groups []uint8 // dB for each group of carriers: 58, or none if not measured
}

// Type returns TypeAttenProfileInd.
func (*AttenProfileInd) Type() Type { return TypeAttenProfileInd }

func (m *AttenProfileInd) layout(c *wire.Codec) {
	c.Address("pev", m.PEV[:])
	n := c.Count("groups", len(m.Groups), 8)
	c.Reserved(8)
	wire.Slice(c, "groups", KindNumbers, &m.Groups, n)
}

// AttenRun names the run and the two ends in a report and its acknowledgement.
type AttenRun struct {
	PEV         MAC
	RunID       RunID
	SourceID    StationID
	ResponderID StationID
}

func (m *AttenRun) layout(c *wire.Codec) {
	c.Address("pev", m.PEV[:])
	c.Octets("run_id", m.RunID[:])
	c.Octets("source_id", m.SourceID[:])
	c.Octets("responder_id", m.ResponderID[:])
}

// AttenCharInd (CM_ATTEN_CHAR.IND) reports the mean attenuation to the vehicle
// (Tables 11-135 to 11-137).
type AttenCharInd struct {
	Application SLACApplication
	Security    SLACSecurity
	AttenRun
	Sounds uint8   // how many went into the mean
	Groups []uint8 // dB for each group of carriers
	Signed []byte  // see Signable
}

// Type returns TypeAttenCharInd.
func (*AttenCharInd) Type() Type { return TypeAttenCharInd }

func (m *AttenCharInd) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	signable(c, m, m.Security, &m.Signed)
}

func (m *AttenCharInd) content(c *wire.Codec) {
	m.AttenRun.layout(c)
	wire.U8(c, "sounds", &m.Sounds)
	wire.Slice(c, "groups", KindNumbers, &m.Groups, c.Count("groups", len(m.Groups), 8))
}

// AttenCharRsp (CM_ATTEN_CHAR.RSP) acknowledges a report (Tables 11-138 and
// 11-139).
type AttenCharRsp struct {
	Application SLACApplication
	Security    SLACSecurity
	AttenRun
	Result Result
	Signed []byte // see Signable
}

// Type returns TypeAttenCharRsp.
func (*AttenCharRsp) Type() Type { return TypeAttenCharRsp }

func (m *AttenCharRsp) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	signable(c, m, m.Security, &m.Signed)
}

func (m *AttenCharRsp) content(c *wire.Codec) {
	m.AttenRun.layout(c)
	wire.Code(c, "result", &m.Result)
}

// SignalType is the out-of-band signal used for validation.
type SignalType uint8

// The values of SignalType.
const (
	SignalToggles SignalType = 0
)

func (v SignalType) String() string {
	return wire.Name(v, "S2 toggles")
}

// ValidateResult is the state of a validation. ValidateNotRequired comes from
// ISO 15118-3.
type ValidateResult uint8

// The values of ValidateResult.
const (
	ValidateNotReady    ValidateResult = 0
	ValidateReady       ValidateResult = 1
	ValidateSuccess     ValidateResult = 2
	ValidateFailure     ValidateResult = 3
	ValidateNotRequired ValidateResult = 4
)

func (v ValidateResult) String() string {
	return wire.Name(v, "not ready", "ready", "success", "failure", "not required")
}

// ValidateReq (CM_VALIDATE.REQ) asks a charger to watch the pilot line (section
// 11.5.55).
type ValidateReq struct {
	Signal SignalType
	Timer  uint8 // watch for (Timer+1) times 100 ms
	Result ValidateResult
}

// Type returns TypeValidateReq.
func (*ValidateReq) Type() Type { return TypeValidateReq }

func (m *ValidateReq) layout(c *wire.Codec) {
	wire.Code(c, "signal", &m.Signal)
	wire.U8(c, "timer", &m.Timer)
	wire.Code(c, "result", &m.Result)
}

// ValidateCnf (CM_VALIDATE.CNF) says what the charger saw on the pilot line
// (section 11.5.56).
type ValidateCnf struct {
	Signal  SignalType
	Toggles uint8
	Result  ValidateResult
}

// Type returns TypeValidateCnf.
func (*ValidateCnf) Type() Type { return TypeValidateCnf }

func (m *ValidateCnf) layout(c *wire.Codec) {
	wire.Code(c, "signal", &m.Signal)
	wire.U8(c, "toggles", &m.Toggles)
	wire.Code(c, "result", &m.Result)
}

// Match names the two ends and the run in both match messages.
type Match struct {
	PEVID  StationID
	PEV    MAC
	EVSEID StationID
	EVSE   MAC
	RunID  RunID
}

func (m *Match) layout(c *wire.Codec) {
	c.Octets("pev_id", m.PEVID[:])
	c.Address("pev", m.PEV[:])
	c.Octets("evse_id", m.EVSEID[:])
	c.Address("evse", m.EVSE[:])
	c.Octets("run_id", m.RunID[:])
	c.Reserved(8 * 8)
}

// SLACMatchReq (CM_SLAC_MATCH.REQ) tells a charger that the vehicle chose it
// (Tables 11-151 and 11-152).
type SLACMatchReq struct {
	Application SLACApplication
	Security    SLACSecurity
	Match
	Signed []byte // see Signable
}

// Type returns TypeSLACMatchReq.
func (*SLACMatchReq) Type() Type { return TypeSLACMatchReq }

func (m *SLACMatchReq) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	matchField(c, m, m.Security, &m.Signed, 62)
}

func (m *SLACMatchReq) content(c *wire.Codec) { m.Match.layout(c) }

// SLACMatchCnf (CM_SLAC_MATCH.CNF) gives the vehicle the charger's network and
// key (section 11.5.58).
type SLACMatchCnf struct {
	Application SLACApplication
	Security    SLACSecurity
	Match
	NID    NID
	NMK    Key
	Signed []byte // see Signable
}

// Type returns TypeSLACMatchCnf.
func (*SLACMatchCnf) Type() Type { return TypeSLACMatchCnf }

func (m *SLACMatchCnf) layout(c *wire.Codec) {
	wire.Code(c, "application", &m.Application)
	wire.Code(c, "security", &m.Security)
	matchField(c, m, m.Security, &m.Signed, 86)
}

func (m *SLACMatchCnf) content(c *wire.Codec) {
	m.Match.layout(c)
	c.Octets("nid", m.NID[:])
	c.Reserved(8)
	c.Secret("nmk", m.NMK[:])
}
