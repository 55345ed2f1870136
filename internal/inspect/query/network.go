package query

import (
	"math/rand/v2"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

// priorities is how many links without a connection there are to each peer.
const priorities = 4

// network is what a station says of the first network that it belongs to.
type network struct {
	fields []mme.Field // nil without an answer
	member bool
	nid    mme.NID
	// The vendors' answers also give the PHY rates.
	source string
	rates  []rate
}

type rate struct {
	peer   mme.MAC
	tx, rx uint16
}

func (s *station) askNetwork() network {
	m := get[mme.NWInfoCnf](s, standard(&mme.NWInfoReq{}), nil)
	if m == nil {
		return s.vendorNetwork()
	}
	n := network{fields: withSource(m.Type().String(), mme.Fields(m)...), member: len(m.Networks) > 0}
	if n.member {
		n.nid = m.Networks[0].NID
	}
	return n
}

func (s *station) vendorNetwork() (n network) {
	switch s.firmware().dialect {
	case qualcommDialect:
		return s.qualcommNetwork()
	case lumissilDialect:
		if m := get[lumissil.LinkStatusCnf](s, ofLumissil(&lumissil.LinkStatusReq{Opening: lumissilOpening}), nil); m != nil {
			n.fields = withSource(lumissil.Name(m.Type()), number("link", uint64(m.Link)))
		}
	case vertexcomDialect:
		if m := get[vertexcom.NetworkCnf](s, ofVertexcom(&vertexcom.NetworkReq{}), nil); m != nil {
			n = network{member: !m.NID.IsZero(), nid: m.NID, source: vertexcom.Name(m.Type())}
			n.fields = withSource(n.source, list("networks", [][]mme.Field{vertexcom.Fields(m)}))
			for _, peer := range m.Stations {
				n.rates = append(n.rates, rate{peer.MAC, peer.TxCoded, peer.RxCoded})
			}
		}
	}
	return n
}

func (s *station) qualcommNetwork() network {
	// Older chips know only the short form.
	m, err := ask[*qualcomm.NetworkInfoCnf](s.client, s.report.MAC, ofQualcomm(mme.Version1, &qualcomm.NetworkInfoReq{}), nil)
	if err != nil {
		if m = get[qualcomm.NetworkInfoCnf](s, ofQualcomm(mme.Version0, &qualcomm.NetworkInfoReq{}), nil); m == nil {
			return network{}
		}
	}
	n := network{source: qualcomm.Name(m.Type()), member: len(m.Networks) > 0}
	n.fields = withSource(n.source, qualcomm.Fields(m)...)
	if n.member {
		n.nid = m.Networks[0].NID
		for _, peer := range m.Networks[0].Stations {
			n.rates = append(n.rates, rate{peer.MAC, peer.TxRate, peer.RxRate})
		}
	}
	return n
}

func (s *station) statistics() {
	source, rates := s.rates()
	if source != "" {
		var stations [][]mme.Field
		for _, r := range rates {
			stations = append(stations, []mme.Field{address("mac", r.peer), number("tx_mbps", uint64(r.tx)), number("rx_mbps", uint64(r.rx))})
		}
		s.report.add("rates", withSource(source, list("stations", stations)))
	}
	if s.linkCounters(rates) || len(rates) == 0 && source != "" || s.firmware().dialect != qualcommDialect {
		return
	}
	q := ofQualcomm(mme.Version0, &qualcomm.LinkStatsReq{Direction: qualcomm.DirectionBoth, Link: qualcomm.LinkAll})
	switch m := get[qualcomm.LinkStatsCnf](s, q, nil); {
	case m == nil:
	case m.Status != qualcomm.Success:
		s.report.addUnanswered(q.name, "refused")
	default:
		totals := slices.DeleteFunc(qualcomm.Fields(m), func(f mme.Field) bool { return f.Kind != mme.KindGroup })
		s.report.add("counters", withSource(qualcomm.Name(m.Type()), totals...))
	}
}

// rates returns the PHY rates, and the message that gave them or "".
func (s *station) rates() (source string, rates []rate) {
	if m := get[mme.NWStatsCnf](s, standard(&mme.NWStatsReq{}), nil); m != nil {
		for _, peer := range m.Stations {
			rates = append(rates, rate{peer.MAC, uint16(peer.TxMbps), uint16(peer.RxMbps)})
		}
		return m.Type().String(), rates
	}
	n := s.network()
	if n.source == "" {
		n = s.vendorNetwork()
	}
	return n.source, n.rates
}

// linkCounters reports the links to peers that have carried anything. It
// returns whether the station gave any counters.
func (s *station) linkCounters(peers []rate) (answered bool) {
	var links [][]mme.Field
	req := mme.LinkStatsReq{Request: mme.StatsGet, RequestID: uint8(rand.Uint32())} // other programs may be asking too
	for _, peer := range peers {
		req.Peer, req.NID = peer.peer, s.network().nid
		for i := range 2 * (priorities + 1) {
			req.RequestID++
			req.LID, req.Management, req.Direction = mme.LID(i/2%priorities), i/2 == priorities, mme.LinkDirection(i%2)
			m := get(s, standard(&req), func(m *mme.LinkStatsCnf) bool { return m.RequestID == req.RequestID })
			if m == nil || m.Result != mme.Success {
				continue // a link that was never used need not exist
			}
			answered = true
			if fields := usedLink(&req, m); fields != nil {
				links = append(links, fields)
			}
		}
	}
	if answered {
		s.report.add("counters", withSource(mme.TypeLinkStatsCnf.String(), list("links", links)))
	}
	return answered
}

// usedLink describes a link, or returns nil if it has counted nothing but time.
func usedLink(req *mme.LinkStatsReq, m *mme.LinkStatsCnf) []mme.Field {
	// The confirmation reads as either direction, so only the request tells.
	if req.Direction == mme.LinkTransmit {
		m.Rx = nil
	} else {
		m.Tx = nil
	}
	fields := mme.Fields(m)
	counters := fields[len(fields)-1]
	if !slices.ContainsFunc(counters.Fields, func(f mme.Field) bool { return f.Name != "periods" && f.Number != 0 }) {
		return nil
	}
	link := "management"
	if !req.Management {
		link = "priority" + string(rune('0'+req.LID))
	}
	return append([]mme.Field{address("peer", req.Peer), text("link", link), text("direction", counters.Name)}, counters.Fields...)
}
