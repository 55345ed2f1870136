package agenttest

import (
	"bytes"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
)

// A Request is something that a host can ask of a modem.
type Request uint8

// The requests. Each vendor has its own messages for those named so.
const (
	setKey Request = iota + 1
	getKey
	AmplitudeMap
	StandardPeers   // CM_NW_STATS
	StandardNetwork // CM_NW_INFO
	VendorVersion
	VendorFlag
	VendorShortList // VS_NW_INFO as MMV 0
	VendorList
	vendorReset
)

// LinkQueries are the requests that tell of the link.
var LinkQueries = []Request{StandardPeers, StandardNetwork, VendorFlag, VendorShortList, VendorList}

type form struct {
	vendor  agent.Vendor
	version mme.Version
	t       mme.Type
}

var forms = map[form]Request{
	{agent.Standard, 1, 0x6008}: setKey, {agent.Standard, 1, 0x600c}: getKey, {agent.Standard, 1, 0x601c}: AmplitudeMap,
	{agent.Standard, 1, 0x6048}: StandardPeers, {agent.Standard, 1, 0x6038}: StandardNetwork,

	{agent.Qualcomm, 0, 0xa000}: VendorVersion, {agent.Qualcomm, 0, 0xa0b8}: VendorFlag, {agent.Qualcomm, 0, 0xa01c}: vendorReset,
	{agent.Qualcomm, 0, 0xa038}: VendorShortList, {agent.Qualcomm, 1, 0xa038}: VendorList,

	{agent.Lumissil, 1, 0xac6c}: VendorVersion, {agent.Lumissil, 1, 0xac9c}: VendorFlag, {agent.Lumissil, 1, 0xac70}: vendorReset,

	{agent.Vertexcom, 1, 0xa000}: VendorVersion, {agent.Vertexcom, 1, 0xa030}: VendorFlag, {agent.Vertexcom, 1, 0xa008}: vendorReset,
	{agent.Vertexcom, 1, 0xa0fc}: VendorList,
}

var ouis = map[agent.Vendor][]byte{
	agent.Qualcomm: {0x00, 0xb0, 0x52}, agent.Lumissil: {0x00, 0x16, 0xe8}, agent.Vertexcom: {0x00, 0x13, 0xd7},
}

// An exchange is a request, and the way back to the host that sent it.
type exchange struct {
	via  *Modem
	host *Node
	mme.Header
	body   []byte
	length int
}

func (m *Modem) answer(x exchange, body ...[]byte) {
	if x.Type.IsVendor() {
		body = slices.Insert(body, 0, ouis[m.Vendor])
	}
	x.via.toHost(x.host, frameOf(x.Src, m.MAC, x.Version, x.Type+1, body...))
}

// request returns what is asked, or zero if the modem does not understand it.
func (m *Modem) request(x exchange) Request {
	f := form{agent.Standard, x.Version, x.Type}
	if x.Type.IsVendor() {
		if f.vendor = m.Vendor; m.Vendor == agent.Standard || !bytes.HasPrefix(x.body, ouis[m.Vendor]) {
			return 0
		}
	}
	r := forms[f]
	if r == 0 || x.length < 60 || f.vendor == agent.Lumissil && !bytes.HasPrefix(x.body[3:], []byte{1, 0}) ||
		r == setKey && (x.body[0] != 1 || x.body[9] != 4 || x.body[21] != 1) {
		m.Malformed++
		return 0
	}
	if slices.Contains(m.Deaf, r) || r == getKey && !m.ReadsBack {
		return 0
	}
	return r
}

func (m *Modem) serve(x exchange) {
	switch r := m.request(x); r {
	case 0:
	case setKey:
		m.setKey(x)
	case getKey:
		m.getKey(x)
	case AmplitudeMap:
		m.AmplitudeMap = x.body[2 : 2+(int(x.body[0])+int(x.body[1])<<8+1)/2]
		m.answer(x, []byte{0})
	case vendorReset:
		m.Resets++
		m.after(m.ResetDelay, func() { m.Reset(m.ResetTime) })
	case VendorVersion:
		m.answer(x, versions[m.Vendor])
	default:
		if r >= VendorFlag {
			m.Polls++
		}
		m.answer(x, m.linkAnswer(r, m.network()))
	}
}

var versions = map[agent.Vendor][]byte{
	agent.Qualcomm:  slices.Concat([]byte{0, 0x22, 9}, text("MAC-mock", 254), zeros(20)),
	agent.Lumissil:  slices.Concat(zeros(19), []byte{1, 0, 2, 0, 3, 0, 4, 0, 0, 0}),
	agent.Vertexcom: slices.Concat(zeros(4), text("app", 16), text("stack-mock", 64), zeros(80)),
}

func (m *Modem) setKey(x exchange) {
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
		old := m.network()
		m.NID, m.NMK, m.upAt = mme.NID(x.body[14:]), mme.Key(x.body[22:]), m.now()+m.JoinTime
		if m.KeyRestart > 0 {
			m.restart(m.KeyDelay, m.KeyRestart)
		} else if m.old = old; len(old.peers) > 0 && m.now() >= m.oldUntil {
			m.oldUntil = m.now() + m.LeaveTime
		}
	}
	nonce := x.body[1:5]
	if m.NoNonce {
		nonce = zeros(4)
	}
	if !m.NoConfirm {
		m.after(m.ConfirmTime, func() { m.answer(x, []byte{result, 1, 2, 3, 4}, nonce, []byte{4, 0, 0, 0xff, 0}) })
	}
}

// after does something now or later, unless the modem restarts first.
func (m *Modem) after(delay time.Duration, do func()) {
	if delay == 0 {
		do()
		return
	}
	life := m.bootedAt
	m.node.bench.After(delay, func() {
		if m.bootedAt == life {
			do()
		}
	})
}

// getKey gives the key only to its own host, and only for the right NID. A refusal names the NID too.
func (m *Modem) getKey(x exchange) {
	nid, result, key := m.NID, byte(1), mme.Key{}
	if nid.IsZero() && !m.NoFactoryKey {
		nid = mme.NID{0xb0, 0xf2, 0xe6, 0x95, 0x66, 0x6b, 0x03} // of the password HomePlugAV
	}
	if m.now() >= m.bootedAt && m.now() < m.bootedAt+m.LoadTime {
		nid = mme.NID{}
	}
	if x.via == m && !nid.IsZero() && nid == mme.NID(x.body[2:]) {
		result, key = 0, m.NMK
	}
	m.after(m.ReadBackTime, func() {
		m.answer(x, []byte{result, 1, 1, 2, 3, 4}, x.body[9:13], nid[:], []byte{1 - result, 4, 0, 0, 0xff}, key[:])
	})
}

func (m *Modem) linkAnswer(r Request, n network) []byte {
	count := byte(len(n.peers))
	none := count == 0 && (!m.ShowsAlone || !m.joined())
	each := func(entry func(member) []byte) (list []byte) {
		for _, p := range n.peers {
			list = append(list, entry(p)...)
		}
		return list
	}
	switch {
	case r == StandardPeers:
		return append([]byte{count}, each(func(p member) []byte { return append(p.mac[:], 9, 9) })...)
	case r == VendorFlag:
		before := map[agent.Vendor]int{agent.Qualcomm: 1, agent.Lumissil: 19, agent.Vertexcom: 7}[m.Vendor]
		return slices.Concat(zeros(before), []byte{min(count, 1)}, zeros(35))
	case r == VendorList && m.Vendor == agent.Vertexcom:
		return slices.Concat(n.nid[:], []byte{3, n.cco.tei}, n.cco.mac[:], []byte{count},
			each(func(p member) []byte { return slices.Concat([]byte{p.tei}, p.mac[:], zeros(9)) }))
	case r == VendorList && none:
		return []byte{0, 0, 2, 0, 0, 0}
	case none:
		return []byte{0}
	case r == StandardNetwork:
		return slices.Concat([]byte{1}, n.nid[:], []byte{3, n.self.tei, n.self.role}, n.cco.mac[:], zeros(2))
	case r == VendorShortList:
		return slices.Concat([]byte{1}, n.nid[:], []byte{3, n.self.tei, n.self.role}, n.cco.mac[:], []byte{n.cco.tei, count},
			each(func(p member) []byte { return slices.Concat(p.mac[:], []byte{p.tei}, zeros(8)) }))
	default:
		list := slices.Concat([]byte{0, 1}, n.nid[:], []byte{0, 0, 3, n.self.tei, 0, 0, 0, 0, n.self.role}, n.cco.mac[:], []byte{n.cco.tei, 0, 0, 0, count}, zeros(5),
			each(func(p member) []byte { return slices.Concat(p.mac[:], []byte{p.tei}, zeros(17)) }))
		return append([]byte{0, 0, byte(len(list)), byte(len(list) >> 8)}, list...)
	}
}
