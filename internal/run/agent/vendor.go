package agent

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

// Vendor is the set of messages that a modem answers.
type Vendor string

// The vendors.
const (
	Qualcomm  Vendor = "qualcomm"
	Lumissil  Vendor = "lumissil"
	Vertexcom Vendor = "vertexcom"
	Standard  Vendor = "standard"
)

// vendorQueries are each vendor's own questions, in the form that it documents.
var vendorQueries = map[Vendor]map[query]request{
	Qualcomm: {
		queryVersion:   ofQualcomm(mme.Version0, &qualcomm.VersionReq{}),
		queryFlag:      ofQualcomm(mme.Version0, &qualcomm.LinkStatusReq{}),
		queryShortList: ofQualcomm(mme.Version0, &qualcomm.NetworkInfoReq{}),
		queryList:      ofQualcomm(mme.Version1, &qualcomm.NetworkInfoReq{}),
	},
	Lumissil: {
		queryVersion: ofLumissil(&lumissil.VersionReq{Opening: lumissilOpening}),
		queryFlag:    ofLumissil(&lumissil.LinkStatusReq{Opening: lumissilOpening}),
	},
	Vertexcom: {
		queryVersion: ofVertexcom(&vertexcom.VersionReq{}),
		queryFlag:    ofVertexcom(&vertexcom.StatusReq{}),
		queryList:    ofVertexcom(&vertexcom.NetworkReq{}),
	},
}

// noNetwork is a NID that no modem holds. It is not zero, so that a modem which merely returns it can be told from one without a key.
var noNetwork = mme.NID{'g', 'p', 's', 't', 'a', 'd'}

var standardQueries = map[query]request{
	queryPeers:   ofStandard(&mme.NWStatsReq{}),
	queryNetwork: ofStandard(&mme.NWInfoReq{}),
}

var resets = map[Vendor]request{
	Qualcomm:  ofQualcomm(mme.Version0, &qualcomm.ResetReq{}),
	Lumissil:  ofLumissil(&lumissil.ResetReq{Opening: lumissilOpening}),
	Vertexcom: ofVertexcom(&vertexcom.ResetReq{}),
}

var lumissilOpening = lumissil.Opening{Version: lumissil.ProtocolVersion}

// A request is a message that is always the same but for its addresses.
type request struct {
	name  string
	frame []byte
}

func newRequest(name string, frame []byte, err error) request {
	if err != nil {
		panic("agent: cannot encode its own message: " + err.Error())
	}
	return request{strings.TrimSuffix(name, ".REQ"), frame}
}

func ofStandard(m mme.Message) request {
	frame, err := mme.Encode(mme.Header{Version: mme.Version1}, m)
	return newRequest(m.Type().String(), frame, err)
}

func ofQualcomm(version mme.Version, m qualcomm.Message) request {
	frame, err := qualcomm.Encode(mme.Header{Version: version}, m)
	return newRequest(qualcomm.Name(m.Type()), frame, err)
}

func ofLumissil(m lumissil.Message) request {
	frame, err := lumissil.Encode(mme.Header{Version: mme.Version1}, m)
	return newRequest(lumissil.Name(m.Type()), frame, err)
}

func ofVertexcom(m vertexcom.Message) request {
	frame, err := vertexcom.Encode(mme.Header{Version: mme.Version1}, m)
	return newRequest(vertexcom.Name(m.Type()), frame, err)
}

// request returns the zero request if the vendor has none for the query.
func (v Vendor) request(q query) request {
	if r, ok := vendorQueries[v][q]; ok {
		return r
	}
	return standardQueries[q]
}

func (v Vendor) bestQuery() query {
	q := queries - 1
	for v.request(q).frame == nil {
		q--
	}
	return q
}

// sendRequest reports whether there is such a request.
func (a *Agent) sendRequest(to mme.MAC, r request) bool {
	if r.frame != nil {
		frame := append(append(make([]byte, 0, len(r.frame)), to[:]...), a.cfg.Host[:]...)
		a.transmit(append(frame, r.frame[len(frame):]...), nil)
	}
	return r.frame != nil
}

func (a *Agent) ask(q query) bool {
	if q != queryKey {
		return a.sendRequest(a.modem.mac, a.modem.vendor.request(q))
	}
	// Asked for a NID that it does not hold, a modem refuses the key and names its own NID. So the key stays off the wire.
	a.send(a.modem.mac, &mme.GetKeyReq{KeyType: mme.KeyNMK, NID: noNetwork, MyNonce: a.keyGeneration(), PID: mme.PIDHLE})
	return true
}

// keyGeneration rises with each key request, so that a late answer about an earlier key can be told.
func (a *Agent) keyGeneration() mme.Nonce { return mme.Nonce(a.counters.KeyRequests + 1) }

func (a *Agent) askReset() bool { return a.sendRequest(a.modem.mac, resets[a.modem.vendor]) }

func (a *Agent) askBootLoader() {
	if a.modem.vendor == Qualcomm && a.poll.best != queryVersion {
		a.sendRequest(alias, Qualcomm.request(queryVersion))
	}
}

func (a *Agent) askVersions(to mme.MAC) {
	for _, v := range [...]Vendor{Qualcomm, Lumissil, Vertexcom} {
		a.sendRequest(to, v.request(queryVersion))
	}
}

// askIdentity ends with the standard's question, so that a vendor's answer comes first.
func (a *Agent) askIdentity(to mme.MAC) {
	a.askVersions(to)
	a.sendRequest(to, standardQueries[queryNetwork])
}

// askEveryone finds a modem that does not know the alias. It leaves out some of the
// alias's questions, so that an answer to those shows a modem to be on this Ethernet.
func (a *Agent) askEveryone() {
	for _, r := range [...]request{
		Qualcomm.request(queryList), Lumissil.request(queryVersion), Vertexcom.request(queryVersion), standardQueries[queryPeers],
	} {
		a.sendRequest(mme.Broadcast, r)
	}
}

func (a *Agent) fromVendor(h mme.Header, body []byte) error {
	err := qualcomm.ErrUnknown
	switch {
	case qualcomm.Is(h, body):
		err = a.fromQualcomm(h, body)
	case lumissil.Is(h, body):
		err = a.fromLumissil(h, body)
	case vertexcom.Is(h, body):
		err = a.fromVertexcom(h, body)
	}
	if errors.Is(err, qualcomm.ErrUnknown) { // the same error in all three
		a.counters.Ignored++
		return nil
	}
	return err
}

func (a *Agent) fromQualcomm(h mme.Header, body []byte) error {
	msg, err := qualcomm.Decode(h, body)
	switch m := msg.(type) {
	case *qualcomm.VersionCnf:
		if strings.HasPrefix(strings.ToLower(m.Version), "bootloader") {
			a.onProbeAnswer(candidate{identity: identity{mac: h.Src}, booting: true})
		} else {
			a.onVersion(h.Src, Qualcomm, m.Version, reachLocal)
		}
	case *qualcomm.HostActionInd:
		if m.Action == qualcomm.ActionBoot {
			a.onProbeAnswer(candidate{identity: identity{mac: h.Src}, booting: true})
		}
	case *qualcomm.LinkStatusCnf:
		if a.polls(h.Src, Qualcomm) && m.Status == qualcomm.Success {
			a.onFlag(m.Link == 1)
		}
	case *qualcomm.NetworkInfoCnf:
		var v view
		if len(m.Networks) > 0 {
			n := m.Networks[0]
			v = view{role: roleOf(n.Role == qualcomm.RoleCCo), tei: n.TEI, nid: n.NID, cco: n.CCo}
			for _, s := range n.Stations {
				a.addPeer(&v, Peer{MAC: s.MAC, TEI: s.TEI})
			}
		}
		if !a.polls(h.Src, Qualcomm) {
			a.onProbeAnswer(candidate{identity: identity{mac: h.Src, vendor: Qualcomm}, reach: reachByPeers(len(v.peers))})
		} else if h.Version == mme.Version0 {
			a.onAnswer(queryShortList, v, len(v.peers) > 0)
		} else {
			a.onAnswer(queryList, v, len(v.peers) > 0)
		}
	}
	return err
}

func (a *Agent) fromLumissil(h mme.Header, body []byte) error {
	msg, err := lumissil.Decode(h, body)
	if m, is := msg.(*lumissil.VersionCnf); is {
		a.onVersion(h.Src, Lumissil, fmt.Sprintf("%d.%d.%d.%d", m.Major, m.Minor, m.Patch, m.Build), reachUnknown)
	}
	if !a.polls(h.Src, Lumissil) {
		if _, is := msg.(*lumissil.LinkStatusCnf); is {
			a.onProbeAnswer(candidate{identity: identity{mac: h.Src, vendor: Lumissil}, reach: reachLocal})
		}
		return err
	}
	switch m := msg.(type) {
	case *lumissil.LinkStatusCnf:
		a.onFlag(m.Link == 1)
	case *lumissil.LinkInd:
		a.onIndication(m.Link == 1)
	case *lumissil.NetworkStateInd:
		a.onIndication(m.State == lumissil.Joined)
	}
	return err
}

func (a *Agent) fromVertexcom(h mme.Header, body []byte) error {
	msg, err := vertexcom.Decode(h, body)
	if m, is := msg.(*vertexcom.VersionCnf); is {
		a.onVersion(h.Src, Vertexcom, m.Stack, reachUnknown)
	}
	if !a.polls(h.Src, Vertexcom) {
		if err == nil && (h.Type == vertexcom.TypeStatusCnf || h.Type == vertexcom.TypeNetworkCnf) {
			a.onProbeAnswer(candidate{identity: identity{mac: h.Src, vendor: Vertexcom}, reach: reachLocal})
		}
		return err
	}
	switch m := msg.(type) {
	case *vertexcom.StatusCnf:
		if m.Result == vertexcom.Success {
			a.onFlag(m.Link == 1)
		}
	case *vertexcom.NetworkCnf:
		var v view
		if !m.NID.IsZero() {
			v = view{role: roleOf(m.CCo == h.Src), nid: m.NID, cco: m.CCo}
			if v.role == RoleCCo {
				v.tei = m.CCoTEI
			}
			for _, s := range m.Stations {
				a.addPeer(&v, Peer{MAC: s.MAC, TEI: s.TEI})
			}
		}
		a.onAnswer(queryList, v, len(v.peers) > 0)
	}
	return err
}

func (a *Agent) onVersion(from mme.MAC, vendor Vendor, version string, r reach) {
	version = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, version)
	switch id := (identity{from, vendor, version}); {
	case a.polls(from, vendor):
		a.modem.identity = id
		a.onAnswer(queryVersion, view{}, a.poll.indicated)
	case a.polls(from, Standard): // its answer to the probes was lost
		a.changeVendor(id)
	default:
		a.onProbeAnswer(candidate{identity: id, reach: r})
	}
}
