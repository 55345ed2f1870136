package message

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Credentials name an AVLN and admit to it. The fields are those of station.Credentials.
type Credentials struct {
	NMK security.NMK
	NID mme.NID
}

// PayloadKey is a key for CM_ENCRYPTED_PAYLOAD.IND, with the select that names it.
type PayloadKey struct {
	PEKS mme.PEKS
	Key  mme.Key
}

// UnderNMK returns an NMK as a payload key.
func UnderNMK(k security.NMK) PayloadKey { return PayloadKey{mme.PEKSNMK, k.Key} }

// UnderDAK returns a DAK as a payload key.
func UnderDAK(k security.DAK) PayloadKey { return PayloadKey{mme.PEKSDAK, k.Key} }

// ProtocolStep names one message of one run of a key protocol.
type ProtocolStep struct {
	PID mme.PID
	PRN mme.PRN
	PMN mme.PMN
}

// StepOf returns the step of one of the four key messages or of an encrypted
// payload, and the zero value for any other message.
func StepOf(m mme.Message) ProtocolStep {
	if payload, ok := m.(*mme.EncryptedPayloadInd); ok {
		return ProtocolStep{payload.PID, payload.PRN, payload.PMN}
	}
	at, _ := keyStep(m)
	return at
}

// keyStep returns false for a message that is no part of a key protocol.
func keyStep(m mme.Message) (ProtocolStep, bool) {
	switch m := m.(type) {
	case *mme.SetKeyReq:
		return ProtocolStep{m.PID, m.PRN, m.PMN}, true
	case *mme.SetKeyCnf:
		return ProtocolStep{m.PID, m.PRN, m.PMN}, true
	case *mme.GetKeyReq:
		return ProtocolStep{m.PID, m.PRN, m.PMN}, true
	case *mme.GetKeyCnf:
		return ProtocolStep{m.PID, m.PRN, m.PMN}, true
	default:
		return ProtocolStep{}, false
	}
}

// Wrap puts one of the four key messages into an encrypted payload, which also tells the sender's status.
func (c *Codec) Wrap(to mme.MAC, key PayloadKey, status mme.AVLNStatus, m mme.Message) *mme.EncryptedPayloadInd {
	h := c.Header(to)
	h.Type = m.Type()
	frame, err := mme.AppendBody(h.Append(nil), m)
	if err != nil {
		panic(err) // every field is the station's own or has been read from such a message
	}
	at := StepOf(m)
	wrapped := &mme.EncryptedPayloadInd{PEKS: key.PEKS, AVLNStatus: status, PID: at.PID, PRN: at.PRN, PMN: at.PMN}
	security.Wrap(wrapped, key.Key, frame, c.step.Random)
	return wrapped
}

// Unwrap returns the key message in a payload if it agrees with all that was said of it in clear, or nil.
func Unwrap(r *Request, payload *mme.EncryptedPayloadInd, key mme.Key) mme.Message {
	frame, err := security.Unwrap(payload, key)
	if err != nil {
		return nil
	}
	h, body, err := mme.ParseHeader(frame)
	if err != nil || h.Src != r.Src || h.Dst != r.Dst || h.Fragment.Fragmented() {
		return nil
	}
	inner, err := mme.Decode(h, body)
	if err != nil || mme.Validate(h, inner) != nil {
		return nil
	}
	if at, ok := keyStep(inner); !ok || at != StepOf(payload) {
		return nil
	}
	return inner
}

// AssociatedStatus returns the status of a station that is joining an AVLN, or is in one and not its CCo.
func (c *Codec) AssociatedStatus() mme.AVLNStatus {
	if c.step.Config.NoProxy {
		return mme.AVLNAssociated
	}
	return mme.AVLNAssociatedProxyCapable
}

// NEKRequest is one run of protocol 0, in which a station asks the CCo for the
// NEK: to join, or because it has missed a change. The zero value is no run.
type NEKRequest struct {
	nonce mme.Nonce
	prn   mme.PRN
}

// NewNEKRequest starts a run.
func (c *Codec) NewNEKRequest() NEKRequest {
	return NEKRequest{c.step.Nonce(), mme.PRN(c.step.Uint64())}
}

// EncodeNEKRequest returns the frames of a run's request, to be sent in clear, through a proxy unless that is zero.
func (c *Codec) EncodeNEKRequest(run NEKRequest, network Credentials, to, proxy mme.MAC) [][]byte {
	req := &mme.GetKeyReq{
		Relayed: !proxy.IsZero(), KeyType: mme.KeyNEK, NID: network.NID.Canonical(),
		MyNonce: run.nonce, PID: mme.PIDAuthentication, PRN: run.prn, PMN: 1,
	}
	return c.Via(proxy, c.EncodePlain(to, c.Wrap(to, UnderNMK(network.NMK), c.AssociatedStatus(), req))...)
}

// AnsweredBy reports whether a confirmation belongs to the run.
func (run NEKRequest) AnsweredBy(cnf *mme.GetKeyCnf) bool {
	return run.nonce != 0 && cnf.YourNonce == run.nonce && cnf.PRN == run.prn && cnf.PMN == mme.LastPMN && cnf.KeyType == mme.KeyNEK
}
