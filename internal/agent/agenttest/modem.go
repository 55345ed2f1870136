package agenttest

import (
	"bytes"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/agent"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Modem is a mock of a hardware modem. It reads and writes octets at the
// published offsets, so that it does not share the codec's mistakes.
type Modem struct {
	MAC    mme.MAC
	Vendor agent.Vendor
	// NID and NMK are the key that it holds.
	NID mme.NID
	NMK mme.Key
	// Refuse is how many key requests it will refuse, and IgnoreKeys makes it answer none.
	Refuse     int
	IgnoreKeys bool
	// OtherCode swaps the vendor's results for success and failure.
	OtherCode bool
	// NoAlias makes it deaf to 00:b0:52:00:00:01.
	NoAlias bool
	// NoPeerList makes it ignore CM_NW_STATS.REQ, and NoMap confirm no CM_AMP_MAP.REQ.
	NoPeerList, NoMap bool
	// Empty makes its profiles have no groups.
	Empty bool
	// JoinTime passes between a key and the link. Isolated keeps it out of every
	// network, and Phantom gives it a peer in each.
	JoinTime          time.Duration
	Isolated, Phantom bool
	// ResetTime is its silence after a reset request, and KeyRestart that after a key.
	ResetTime, KeyRestart time.Duration
	// Polls counts link queries, and Resets reset requests.
	Polls, Resets int
	AmplitudeMap  []byte // as in the last request

	node              *Node
	silentUntil, upAt time.Duration
}

var (
	alias = mme.MAC{0x00, 0xb0, 0x52, 0, 0, 1}
	ouis  = map[agent.Vendor][]byte{
		agent.Qualcomm: {0x00, 0xb0, 0x52}, agent.Lumissil: {0x00, 0x16, 0xe8}, agent.Vertexcom: {0x00, 0x13, 0xd7},
	}
)

// Reset makes the modem forget its key and be silent for a time.
func (m *Modem) Reset(silence time.Duration) {
	m.NID, m.NMK = mme.NID{}, mme.Key{}
	m.Sleep(silence)
}

// Sleep makes the modem silent for a time.
func (m *Modem) Sleep(silence time.Duration) {
	m.silentUntil = m.node.bench.Now + silence
	m.upAt = m.silentUntil + m.JoinTime
}

func (m *Modem) silent() bool { return m.node.bench.Now < m.silentUntil }

func (m *Modem) joined() bool { return !m.Isolated && !m.NID.IsZero() && m.node.bench.Now >= m.upAt }

// LinkedTo reports whether data would cross between the two modems.
func (m *Modem) LinkedTo(other *Modem) bool {
	return m != other && m.joined() && other.joined() && m.NID == other.NID && m.NMK == other.NMK
}

func (m *Modem) fromHost(frame []byte) {
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil || m.silent():
	case slac.Handles(h.Type) && h.Dst != m.MAC:
		m.transmit(h, frame)
	case h.Dst != m.MAC && h.Dst != mme.Broadcast && (h.Dst != alias || m.NoAlias):
	case !h.Type.IsVendor():
		m.standard(h, body)
	case m.Vendor != agent.Standard && bytes.HasPrefix(body, ouis[m.Vendor]):
		m.vendor(h)
	}
}

func (m *Modem) transmit(h mme.Header, frame []byte) {
	b := m.node.bench
	for _, to := range b.Nodes {
		if to == m.node || to.Modem.silent() || h.Dst != mme.Broadcast && h.Dst != to.Host || b.Lose != nil && b.Lose(m.node, to, frame) {
			continue
		}
		b.deliver(to, frame)
		if h.Type == mme.TypeMNBCSoundInd && to.role == slac.EVSE {
			to.Modem.measure(h.Src, b.Attenuation(m.node, to))
		}
	}
}

func (m *Modem) measure(vehicle mme.MAC, dB uint8) {
	groups := make([]byte, 0, 58)
	for !m.Empty && len(groups) < cap(groups) {
		groups = append(groups, dB)
	}
	n := byte(len(groups))
	if m.Vendor == agent.Qualcomm && !m.node.bench.Quiet {
		m.toHost(mme.Broadcast, 0, 0xa14e, ouis[m.Vendor], vehicle[:], []byte{n, 0, 0x10}, zeros(7), groups)
	}
	m.toHost(mme.Broadcast, 1, 0x6086, vehicle[:], []byte{n, 0}, groups)
}

func (m *Modem) toHost(to mme.MAC, version mme.Version, t mme.Type, body ...[]byte) {
	frame := append(append(make([]byte, 0, 96), to[:]...), m.MAC[:]...)
	frame = append(frame, 0x88, 0xe1, byte(version), byte(t), byte(t>>8))
	if version > 0 {
		frame = append(frame, 0, 0)
	}
	for _, part := range body {
		frame = append(frame, part...)
	}
	m.node.bench.deliver(m.node, append(frame, zeros(max(0, 60-len(frame)))...))
}

func (m *Modem) answer(h mme.Header, body ...[]byte) {
	if h.Type.IsVendor() {
		body = slices.Insert(body, 0, ouis[m.Vendor])
	}
	m.toHost(h.Src, h.Version, h.Type+1, body...)
}

func zeros(n int) []byte { return make([]byte, n) }

func text(s string, size int) []byte { return append([]byte(s), zeros(size-len(s))...) }

// member is a modem in a network. The first on the bench coordinates.
type member struct {
	mac       mme.MAC
	tei, role byte
}

func (m *Modem) network() (self, cco member, peers []member) {
	add := func(mac mme.MAC, tei byte) {
		p := member{mac: mac, tei: tei}
		if cco.tei == 0 {
			p.role = 2
			cco = p
		}
		if mac == m.MAC {
			self = p
		} else {
			peers = append(peers, p)
		}
	}
	for i, n := range m.node.bench.Nodes {
		if n.Modem == m || m.LinkedTo(n.Modem) {
			add(n.Modem.MAC, byte(i+1))
		}
	}
	if m.Phantom && m.joined() {
		add(mme.MAC{2, 0, 0, 0, 1, 0xfe}, 0xfe)
	}
	return self, cco, peers
}

func (m *Modem) standard(h mme.Header, body []byte) {
	self, cco, peers := m.network()
	switch h.Type {
	case 0x6008:
		m.setKey(h, body)
	case 0x601c:
		m.AmplitudeMap = body[2 : 2+(int(body[0])+int(body[1])<<8+1)/2]
		if !m.NoMap {
			m.answer(h, []byte{0})
		}
	case 0x6038:
		if len(peers) == 0 {
			m.answer(h, []byte{0})
			return
		}
		m.answer(h, []byte{1}, m.NID[:], []byte{3, self.tei, self.role}, cco.mac[:], zeros(2))
	case 0x6048:
		list := []byte{byte(len(peers))}
		for _, p := range peers {
			list = append(append(list, p.mac[:]...), 9, 9)
		}
		if !m.NoPeerList {
			m.answer(h, list)
		}
	}
}

func (m *Modem) setKey(h mme.Header, body []byte) {
	if m.IgnoreKeys {
		return
	}
	var result byte
	if (m.Vendor == agent.Qualcomm || m.Vendor == agent.Lumissil) != m.OtherCode {
		result = 1
	}
	if m.Refuse > 0 {
		m.Refuse--
		result ^= 1
	} else {
		m.NID, m.NMK = mme.NID(body[14:]), mme.Key(body[22:])
		m.Sleep(m.KeyRestart)
	}
	m.answer(h, []byte{result, 1, 2, 3, 4}, body[1:5], []byte{4, 0, 0, 0xff, 0})
}

func (m *Modem) vendor(h mme.Header) {
	type request struct {
		vendor agent.Vendor
		t      mme.Type
	}
	self, cco, peers := m.network()
	count := byte(len(peers))
	switch (request{m.Vendor, h.Type}) {
	case request{agent.Qualcomm, 0xa000}:
		m.answer(h, []byte{0, 0x22, 9}, text("MAC-mock", 254), zeros(20))
	case request{agent.Lumissil, 0xac6c}:
		m.answer(h, zeros(19), []byte{1, 0, 2, 0, 3, 0, 4, 0, 0, 0})
	case request{agent.Vertexcom, 0xa000}:
		m.answer(h, zeros(4), text("app", 16), text("stack-mock", 64), zeros(80))
	case request{agent.Qualcomm, 0xa01c}, request{agent.Lumissil, 0xac70}, request{agent.Vertexcom, 0xa008}:
		m.Resets++
		m.Reset(m.ResetTime)
	case request{agent.Qualcomm, 0xa038}:
		m.Polls++
		list := []byte{0, 0}
		if count > 0 {
			list = slices.Concat([]byte{0, 1}, m.NID[:], []byte{0, 0, 3, self.tei, 0, 0, 0, 0, self.role}, cco.mac[:], []byte{cco.tei, 0, 0, 0, count}, zeros(5))
		}
		for _, p := range peers {
			list = slices.Concat(list, p.mac[:], []byte{p.tei}, zeros(17))
		}
		m.answer(h, []byte{0, 0, byte(len(list)), byte(len(list) >> 8)}, list)
	case request{agent.Lumissil, 0xac9c}:
		m.Polls++
		m.answer(h, zeros(19), []byte{min(count, 1)})
	case request{agent.Vertexcom, 0xa0fc}:
		m.Polls++
		list := slices.Concat(m.NID[:], []byte{3, cco.tei}, cco.mac[:], []byte{count})
		for _, p := range peers {
			list = slices.Concat(list, []byte{p.tei}, p.mac[:], zeros(9))
		}
		m.answer(h, list)
	}
}
