package station

import (
	"errors"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// send seals a message of the station's own to one peer, or with nil to all.
func (n *network) send(to *peer, m mme.Message) {
	for _, frame := range n.encode(to, m) {
		n.seal(to, frame, management)
	}
}

// sendNearby is send for a message that must take one hop and no more.
func (n *network) sendNearby(to *peer, m mme.Message) {
	for _, frame := range n.encode(to, m) {
		n.sealVia(to, to, frame, nearby)
	}
}

func (n *network) encode(to *peer, m mme.Message) [][]byte {
	_, mac := address(to)
	return n.s.encode(n.s.header(mac), m, mme.MaxFrame)
}

// address returns a peer's addresses, or for nil those of everyone.
func address(p *peer) (mme.TEI, mme.MAC) {
	if p == nil {
		return mme.BroadcastTEI, mme.Broadcast
	}
	return p.tei, p.mac
}

// seal sends a frame under the NEK to one peer, or with nil to all.
func (n *network) seal(to *peer, frame []byte, kind class) {
	if to == nil {
		n.sealVia(nil, nil, frame, kind)
	} else {
		n.sealVia(to, n.nextHop(to), frame, kind)
	}
}

func (n *network) sealVia(to, hop *peer, frame []byte, kind class) {
	s, destination := n.s, carrier.Destination{Nearby: kind == nearby}
	destination.TEI, _ = address(to)
	_, destination.Via = address(hop)
	count := n.linksOf(to).of(kind, mme.LinkTransmit)
	count.add(len(frame))
	for i := range carrier.Segments(len(frame), s.cfg.MTU) {
		room := s.out.reserve(min(len(frame)+carrier.Overhead, ethernetHeader+s.cfg.MTU))
		count.segments++
		if !n.transmit(hop, n.session.Seal(room, destination, frame, i, s.cfg.MTU), kind) {
			count.failed++
		}
	}
}

// open takes a sealed frame of this network: for the station, to pass on, or both.
func (n *network) open(h mme.Header, sealed *carrier.Sealed) {
	s := n.s
	forUs := sealed.DTEI == n.self.tei || sealed.DTEI == mme.BroadcastTEI
	switch {
	case sealed.Origin == s.cfg.MAC && sealed.Hops > 0:
		return // its own broadcast, repeated
	case !forUs && (h.Dst.IsGroup() || !n.forwards(sealed)):
		s.drop(dropNotForUs)
		return
	}
	from := n.roster.member(sealed.STEI, sealed.Origin)
	text, err := n.session.Open(sealed, from != nil)
	if err != nil {
		if from != nil && errors.Is(err, carrier.ErrForged) {
			from.links.of(data, mme.LinkReceive).failed++
		}
		s.drop(carrierDrop(err))
		return
	}
	if from != nil {
		hop := n.heardVia(from, h.Src, sealed)
		if n.leads() && forUs { // a frame for another may be a recording
			n.lead.Heard(s.now, from.tei)
		}
		if sealed.DTEI != n.self.tei {
			n.passOn(sealed, hop)
		}
	}
	if !forUs {
		return
	}
	frame := n.assembler.Add(sealed, text)
	s.drops[dropFragment] += n.assembler.Abandoned()
	switch {
	case frame == nil:
	case from == nil:
		n.answerStranger(&peer{tei: sealed.STEI, mac: sealed.Origin, schedule: mme.Awake}, frame)
	default:
		n.deliver(from, frame, int(sealed.Index)+1, h.Src == from.mac)
	}
}

// deliver takes a member's opened frame to the host, the dispatcher, or for a broadcast both.
func (n *network) deliver(from *peer, frame []byte, segments int, direct bool) {
	s := n.s
	h, body, err := mme.ParseHeader(frame)
	kind := management
	if errors.Is(err, mme.ErrNotHomePlug) {
		kind = data
	}
	count := from.links.of(kind, mme.LinkReceive)
	count.add(len(frame))
	count.segments += uint64(segments)
	switch {
	case errors.Is(err, mme.ErrTruncated):
		s.drop(dropTruncated)
	case h.Src.IsGroup() || h.Src == s.cfg.MAC:
		s.drop(dropBadAddress)
	case !n.current() && (kind == data || h.Src != from.mac):
		s.drop(dropOtherNetwork)
	case kind == data:
		s.learnRemote(h.Src, from)
		s.bridgeToHost(h.Dst, frame)
	default:
		n.takeMessage(&request{Header: h, frame: frame, body: body, net: n, peer: from, direct: direct})
	}
}

func (n *network) takeMessage(r *request) {
	s := n.s
	switch {
	case r.Src != r.peer.mac:
		r.path = remote
		s.learnRemote(r.Src, r.peer)
	case r.peer == n.cco:
		r.path = coordinator
	default:
		r.path = member
	}
	if !n.current() && !servesParting(r.Type) {
		s.drop(dropOtherNetwork)
		return
	}
	forHost := r.Dst != s.cfg.MAC || crossesNetworks(r)
	if forHost && s.mayReachHost(r) {
		r.passed = true
		s.bridgeToHost(r.Dst, r.frame)
	}
	switch {
	case r.passed && crossesNetworks(r):
	case s.isFor(r.Dst):
		s.dispatch(r)
	case !r.passed:
		s.drop(dropNotToHost)
	}
}

// servesParting is true for the few messages that a station still takes from a network that it has left.
func servesParting(t mme.Type) bool {
	switch t {
	case mme.TypeLeaveReq, mme.TypeLeaveCnf, mme.TypeLeaveInd, mme.TypeLeaveRsp,
		mme.TypeHandoverReq, mme.TypeHandoverCnf, mme.TypeHandoverInfoRsp, mme.TypeBackupAppointReq,
		mme.TypeSetTEIMapReq, mme.TypeSetTEIMapInd, mme.TypePowerSaveExitReq:
		return true
	default:
		return false
	}
}
