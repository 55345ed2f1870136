// Package message turns frames into management messages (MMEs) and back. It
// applies the catalogue's rules to what arrives, reassembles and fragments, and
// wraps and unwraps encrypted payloads. It sends nothing: it returns frames and
// refusals, and its caller sends them.
package message

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// Path is how a message arrived, and so how far it is trusted. A set of paths is their union.
type Path uint8

// The paths. The last three are sealed under the NEK.
const (
	Host   Path = 1 << iota // from this station's own host
	Plain                   // on P1 in clear: from anyone
	Remote                  // from a host behind a member
	Member                  // from a member itself
	CCo                     // from the CCo itself

	AnyMember = Member | CCo
	Sealed    = Remote | AnyMember
)

// Request is one received management message, with the way that it came.
type Request struct {
	mme.Header
	Path Path
	// Direct is true if it was sealed by a station in earshot and not repeated.
	Direct bool
	// Passed is true if it has also crossed the bridge, and so is not lost if unused.
	Passed      bool
	Frame, Body []byte
	// Peer is the member that sealed it, if any.
	Peer *teimap.Entry
	// Proxy is the member that relayed it in clear, if any.
	Proxy *teimap.Entry
}

// Later returns what is needed to answer the request after the step has ended.
func (r Request) Later() *Request {
	r.Frame, r.Body = nil, nil
	return &r
}

// Offsets of the protocol ID in the bodies of CM_ENCRYPTED_PAYLOAD.
const indicationPID, responsePID = 2, 1

func hasPID(body []byte, offset int, pid mme.PID) bool {
	return len(body) > offset && mme.PID(body[offset]) == pid
}

func (r *Request) isPayloadOf(pid mme.PID) bool {
	return r.Type == mme.TypeEncryptedPayloadInd && hasPID(r.Body, indicationPID, pid) ||
		r.Type == mme.TypeEncryptedPayloadRsp && hasPID(r.Body, responsePID, pid)
}

// ProvisionsByDAK is true for the messages of protocol 2. They travel in clear, also for a host
// that runs the protocol, as the station that is given the key does not have the NEK yet.
func (r *Request) ProvisionsByDAK() bool {
	return r.Version <= mme.Version2 && r.isPayloadOf(mme.PIDNMKByDAK)
}

// CrossesNetworks is true for the messages that hosts exchange without sharing a
// key: those of SLAC, and the payloads of their own protocols (PID 4).
func (r *Request) CrossesNetworks() bool {
	switch {
	case r.Version > mme.Version2:
		return false
	case r.isPayloadOf(mme.PIDHLE):
		return true
	default:
		_, known := mme.Lookup(r.Type)
		return known && r.Type >= mme.TypeSLACParmReq && r.Type <= mme.TypeSLACUserDataCnf
	}
}

// IsKeyMessage is true for the messages that can set or read an NMK in clear. They never cross the bridge.
func (r *Request) IsKeyMessage() bool {
	switch r.Type {
	case mme.TypeSetKeyReq, mme.TypeSetKeyCnf, mme.TypeGetKeyReq, mme.TypeGetKeyCnf:
		return true
	default:
		return r.Type == qualcomm.TypeSetKeyReq && qualcomm.Is(r.Header, r.Body)
	}
}

// Relayable reports whether a proxy may relay a frame from an address: any unencrypted
// MME but another relay, and of the carrier the two signals that complete a join. The
// receiver takes it as if it had come in clear, so a proxy lends a keyless sender no trust.
func Relayable(frame []byte, from mme.MAC) (h mme.Header, body []byte, ok bool) {
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil || h.Src != from:
		return h, nil, false
	case carrier.Is(h, body):
		tagged, _ := carrier.ParseSignal(h, body)
		switch tagged.Signal.(type) {
		case *carrier.Hello, *carrier.Welcome:
			return h, body, true
		}
		return h, nil, false
	default:
		return h, body, h.Type != mme.TypeRelayReq && h.Type != mme.TypeRelayInd
	}
}
