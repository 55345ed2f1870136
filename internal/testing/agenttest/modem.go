package agenttest

import (
	"bytes"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Modem is a mock of a hardware modem. It reads and writes octets at the
// published offsets, so that it does not share the codec's mistakes, and it
// ignores a request that is not in its maker's documented form.
type Modem struct {
	MAC    mme.MAC
	Vendor agent.Vendor
	// NID and NMK are the key that it holds.
	NID mme.NID
	NMK mme.Key
	Firmware
	Timing
	Faults
	// Polls counts link queries, Resets reset requests, and Malformed the requests in a wrong form.
	Polls, Resets, Malformed int
	// ResetAt is when it was last reset, and LinkedAt when it was last seen to have a peer.
	ResetAt, LinkedAt time.Duration
	AmplitudeMap      []byte // as in the last request

	node *Node
	// It is silent from silentFrom to silentUntil, and then in its boot loader until bootedAt.
	silentFrom, silentUntil, bootedAt time.Duration
	upAt                              time.Duration // when it can be in a network
	// old is the network that it still reports until oldUntil.
	old       network
	oldUntil  time.Duration
	announced bool // the link, as last indicated
	// The host link is a queue in each direction, busy until these times.
	toModemFree, toHostFree time.Duration
}

// Firmware is what a modem can and cannot do.
type Firmware struct {
	// Deaf lists the requests that it does not know.
	Deaf []Request
	// ReadsBack makes it answer CM_GET_KEY.REQ, as recorded Qualcomm modems do.
	ReadsBack bool
	// NoFactoryKey makes it read back zeros, and not its maker's NID, while it has been given no key.
	NoFactoryKey bool
	// OtherCode swaps the results for success and failure. Qualcomm and Lumissil otherwise confirm with 1.
	OtherCode bool
	// NoNonce makes it return zero for the nonce of a key request.
	NoNonce bool
	// NoAlias makes it deaf to 00:b0:52:00:00:01.
	NoAlias bool
	// Empty makes its profiles have no groups.
	Empty bool
	// ShowsAlone makes it report its network while it has no peer, as a recorded CCo does.
	ShowsAlone bool
	// NoConfirm makes it take a key without an answer.
	NoConfirm bool
	// Flash makes it keep its key through a reset.
	Flash bool
}

// Timing is how long a modem takes.
type Timing struct {
	// JoinTime passes between a key and the link, and LeaveTime between a key and the end of the old link.
	JoinTime, LeaveTime time.Duration
	// ResetTime is its silence after a reset request. KeyRestart is that after a key, from KeyDelay later.
	ResetTime, KeyRestart, KeyDelay time.Duration
	// BootTime is spent in the boot loader after each restart, and LoadTime with no NID to read back.
	BootTime, LoadTime time.Duration
	// ConfirmTime delays CM_SET_KEY.CNF alone. AnswerTime delays every frame to the host.
	ConfirmTime, AnswerTime time.Duration
	// ReadBackTime delays CM_GET_KEY.CNF alone, and ResetDelay passes between a reset request and the restart.
	ReadBackTime, ResetDelay time.Duration
	// Baud, if not zero, is the speed of a UART to the host.
	Baud int
}

// Faults are what is wrong with a modem at present.
type Faults struct {
	// Refuse is how many key requests it will refuse, and IgnoreKeys makes it answer none.
	Refuse     int
	IgnoreKeys bool
	// Miss is how many frames from the host it will not get.
	Miss int
	// Isolated keeps it out of every network, and Phantom gives it a peer in each.
	Isolated, Phantom bool
	// DenyUntil is the time on the bench until which it denies the link that it has.
	DenyUntil time.Duration
	// Beside are other modems on the same Ethernet, which get the host's frames too.
	Beside []*Modem
}

var alias = mme.MAC{0x00, 0xb0, 0x52, 0, 0, 1}

func (m *Modem) now() time.Duration { return m.node.bench.Now }

// Reset makes the modem restart, forget its key unless it has flash, and be silent for a time.
func (m *Modem) Reset(silence time.Duration) {
	if m.ResetAt = m.now(); !m.Flash {
		m.NID, m.NMK = mme.NID{}, mme.Key{}
	}
	m.restart(0, silence)
}

// Sleep makes the modem silent for a time.
func (m *Modem) Sleep(silence time.Duration) {
	m.silentFrom, m.silentUntil, m.oldUntil = m.now(), m.now()+silence, 0
	m.bootedAt, m.upAt = m.silentUntil, m.silentUntil+m.JoinTime
}

func (m *Modem) restart(delay, silence time.Duration) {
	m.Sleep(delay + silence + m.BootTime)
	m.silentFrom, m.silentUntil = m.silentFrom+delay, m.silentUntil-m.BootTime
	if m.BootTime > 0 && m.Vendor == agent.Qualcomm {
		m.node.bench.After(delay+silence, m.askForFirmware)
	}
}

func (m *Modem) askForFirmware() {
	if m.booting() {
		m.toHost(m.node, frameOf(mme.Broadcast, alias, 0, 0xa062, ouis[agent.Qualcomm], zeros(3)))
		m.node.bench.After(500*time.Millisecond, m.askForFirmware)
	}
}

// Stall holds up the host link in both directions, as a driver does that retries a frame. Nothing is lost.
func (m *Modem) Stall(d time.Duration) {
	m.toModemFree, m.toHostFree = max(m.toModemFree, m.now()+d), max(m.toHostFree, m.now()+d)
}

// Running reports whether its firmware runs.
func (m *Modem) Running() bool { return m.now() < m.silentFrom || m.now() >= m.bootedAt }

func (m *Modem) booting() bool { return m.now() >= m.silentUntil && m.now() < m.bootedAt }

func (m *Modem) joined() bool { return !m.Isolated && !m.NID.IsZero() && m.now() >= m.upAt }

// LinkedTo reports whether data would cross between the two modems.
func (m *Modem) LinkedTo(other *Modem) bool {
	return m != other && m.joined() && other.joined() && m.NID == other.NID && m.NMK == other.NMK
}

// queue returns the delay of a frame on one direction of the host link.
func (m *Modem) queue(free *time.Duration, frame []byte) time.Duration {
	*free = max(*free, m.now())
	if m.Baud > 0 {
		const framing, bitsPerOctet = 10, 10
		*free += time.Duration((len(frame)+framing)*bitsPerOctet) * time.Second / time.Duration(m.Baud)
	}
	return *free - m.now()
}

func (m *Modem) toHost(host *Node, frame []byte) {
	b := m.node.bench
	if delay := m.queue(&m.toHostFree, frame) + m.AnswerTime; delay > 0 {
		b.After(delay, func() { b.deliver(host, frame) })
	} else {
		b.deliver(host, frame)
	}
}

func (m *Modem) fromHost(frame []byte) {
	if delay := m.queue(&m.toModemFree, frame); delay > 0 || m.Baud > 0 {
		m.node.bench.After(delay, func() { m.take(m.node, frame) })
	} else {
		m.take(m.node, frame)
	}
	for _, other := range m.Beside {
		if !slac.Handles(TypeOf(frame)) {
			other.take(m.node, frame)
		}
	}
}

func (m *Modem) take(host *Node, frame []byte) {
	h, body, err := mme.ParseHeader(frame)
	toAlias := h.Dst == alias && !m.NoAlias
	switch {
	case err != nil:
	case m.booting():
		if m.Vendor == agent.Qualcomm && h.Type == 0xa000 && (toAlias || h.Dst == mme.Broadcast) && bytes.HasPrefix(body, ouis[m.Vendor]) {
			m.toHost(host, frameOf(h.Src, alias, 0, 0xa001, ouis[m.Vendor], []byte{0, 6, 11}, text("BootLoader", 11)))
		}
	case !m.Running():
	case m.Miss > 0:
		m.Miss--
	case slac.Handles(h.Type) && h.Dst != m.MAC:
		m.transmit(h, frame)
	default:
		if h.Dst == m.MAC || h.Dst == mme.Broadcast || toAlias {
			m.serve(exchange{m, host, h, body, len(frame)})
		}
		if h.Dst == m.MAC || h.Dst == alias {
			return
		}
		for _, n := range m.node.bench.Nodes {
			if peer := n.Modem; m.LinkedTo(peer) && (h.Dst == peer.MAC || h.Dst == mme.Broadcast) {
				peer.serve(exchange{m, host, h, body, len(frame)})
			}
		}
	}
}

func (m *Modem) transmit(h mme.Header, frame []byte) {
	b := m.node.bench
	if m.node.OnTransmit != nil {
		m.node.OnTransmit(frame)
	}
	for _, to := range b.Nodes {
		if to == m.node || !to.Modem.Running() || h.Dst != mme.Broadcast && h.Dst != to.Host || b.Lose != nil && b.Lose(m.node, to, frame) {
			continue
		}
		to.Modem.toHost(to, frame)
		if h.Type == mme.TypeMNBCSoundInd && to.Role == slac.EVSE {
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
	if m.Vendor == agent.Qualcomm && (!m.node.bench.Quiet || m.Baud > 0) {
		m.indicate(0, 0xa14e, ouis[m.Vendor], vehicle[:], []byte{n, 0, 0x10}, zeros(7), groups)
	}
	m.indicate(1, 0x6086, vehicle[:], []byte{n, 0}, groups)
}

func (m *Modem) indicate(version mme.Version, t mme.Type, body ...[]byte) {
	m.toHost(m.node, frameOf(mme.Broadcast, m.MAC, version, t, body...))
}

// announceLink sends the indications of a Lumissil modem, if its link has changed.
func (m *Modem) announceLink() {
	if up := len(m.network().peers) > 0; m.Vendor == agent.Lumissil && m.Running() && up != m.announced {
		m.announced = up
		link, state := byte(0), byte(3)
		if up {
			link, state = 1, 2
		}
		m.indicate(1, 0xa002, ouis[m.Vendor], []byte{link})
		m.indicate(1, 0xaca2, ouis[m.Vendor], []byte{0, 4, 0, 0, 0, 0, 0xff}, zeros(12), []byte{state})
	}
}

func frameOf(to, from mme.MAC, version mme.Version, t mme.Type, body ...[]byte) []byte {
	frame := append(append(make([]byte, 0, 96), to[:]...), from[:]...)
	frame = append(frame, 0x88, 0xe1, byte(version), byte(t), byte(t>>8))
	if version > 0 {
		frame = append(frame, 0, 0)
	}
	for _, part := range body {
		frame = append(frame, part...)
	}
	return append(frame, zeros(max(0, 60-len(frame)))...)
}

func zeros(n int) []byte { return make([]byte, n) }

func text(s string, size int) []byte { return append([]byte(s), zeros(size-len(s))...) }

// network is what a modem reports. The first on the bench coordinates.
type network struct {
	nid       mme.NID
	self, cco member
	peers     []member
}

type member struct {
	mac       mme.MAC
	tei, role byte
}

func (m *Modem) network() network {
	if m.now() < m.oldUntil {
		return m.old
	}
	n, denying := network{nid: m.NID}, m.now() < m.DenyUntil
	add := func(mac mme.MAC, tei byte) {
		p := member{mac: mac, tei: tei}
		if n.cco.tei == 0 {
			p.role = 2
			n.cco = p
		}
		if mac == m.MAC {
			n.self = p
		} else if !denying {
			n.peers = append(n.peers, p)
		}
	}
	for i, other := range m.node.bench.Nodes {
		if other.Modem == m || m.LinkedTo(other.Modem) {
			add(other.Modem.MAC, byte(i+1))
		}
		if m.LinkedTo(other.Modem) {
			m.LinkedAt = m.now()
		}
	}
	if m.Phantom && m.joined() {
		add(mme.MAC{2, 0, 0, 0, 1, 0xfe}, 0xfe)
	}
	return n
}
