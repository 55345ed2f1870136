package query

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

// A question is a request in one dialect, whose messages are Ms.
type question[M any] struct {
	request
	is     func(mme.Header, []byte) bool
	decode func(mme.Header, []byte) (M, error)
}

type request struct {
	name    string
	version mme.Version
	typ     mme.Type
	encode  func(mme.Header) ([]byte, error)
}

func standard(m mme.Message) question[mme.Message] {
	encode := func(h mme.Header) ([]byte, error) { return mme.Encode(h, m) }
	always := func(mme.Header, []byte) bool { return true }
	return question[mme.Message]{request{m.Type().String(), mme.Version1, m.Type(), encode}, always, mme.Decode}
}

func ofQualcomm(version mme.Version, m qualcomm.Message) question[qualcomm.Message] {
	encode := func(h mme.Header) ([]byte, error) { return qualcomm.Encode(h, m) }
	return question[qualcomm.Message]{request{qualcomm.Name(m.Type()), version, m.Type(), encode}, qualcomm.Is, qualcomm.Decode}
}

var lumissilOpening = lumissil.Opening{Version: lumissil.ProtocolVersion}

func ofLumissil(m lumissil.Message) question[lumissil.Message] {
	encode := func(h mme.Header) ([]byte, error) { return lumissil.Encode(h, m) }
	return question[lumissil.Message]{request{lumissil.Name(m.Type()), mme.Version1, m.Type(), encode}, lumissil.Is, lumissil.Decode}
}

func ofVertexcom(m vertexcom.Message) question[vertexcom.Message] {
	encode := func(h mme.Header) ([]byte, error) { return vertexcom.Encode(h, m) }
	return question[vertexcom.Message]{request{vertexcom.Name(m.Type()), mme.Version1, m.Type(), encode}, vertexcom.Is, vertexcom.Decode}
}

// probes are requests of which every kind of station answers one.
var probes = []request{
	standard(&mme.STACapReq{}).request,
	standard(&mme.NWInfoReq{}).request,
	ofQualcomm(mme.Version0, &qualcomm.VersionReq{}).request,
	ofLumissil(&lumissil.VersionReq{Opening: lumissilOpening}).request,
	ofVertexcom(&vertexcom.VersionReq{}).request,
}

func (q request) confirmedBy(r reply) bool { return r.Type == q.typ|mme.Type(mme.CNF) }

// refusal returns the CM_MME_ERROR.IND for q, if r is one. The version tells
// Qualcomm's requests from Vertexcom's of the same type.
func (q request) refusal(r reply) *mme.ErrorInd {
	if r.Type != mme.TypeErrorInd {
		return nil
	}
	m, _ := mme.Decode(r.Header, r.body)
	if e, ok := m.(*mme.ErrorInd); ok && e.RxType == q.typ && e.RxVersion == q.version {
		return e
	}
	return nil
}
