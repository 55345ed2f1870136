package agent

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Receive takes any frame from the modem's interface, and does not retain it.
func (a *Agent) Receive(now time.Time, frame []byte, out *Output) {
	defer a.begin(now, out).end()
	a.counters.Received++
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil:
		a.counters.Malformed++
	case h.Type == mme.TypeAmpMapCnf && h.Src == a.modem.mac:
		a.fromModem(h, body)
	case slac.Handles(h.Type):
		a.toMachine(h, frame)
	case h.Dst == a.cfg.Host && h.Type.Variant() == mme.CNF,
		h.Type.IsVendor() && h.Type.Variant() == mme.IND && (h.Dst == a.cfg.Host || h.Dst == mme.Broadcast):
		a.fromModem(h, body)
	default:
		a.counters.Ignored++
	}
}

func (a *Agent) toMachine(h mme.Header, frame []byte) {
	if a.machine == nil || a.modem.state == Ambiguous || h.Type == mme.TypeAttenProfileInd && !a.ownProfile(h.Src) {
		a.counters.Ignored++
		return
	}
	a.machine.Receive(a.now, frame, &a.slacOut)
}

// ownProfile keeps another modem's measurements out of the mean, as soon as it
// is known under which address this one sends its own.
func (a *Agent) ownProfile(from mme.MAC) bool {
	if from == a.modem.mac {
		a.modem.measures = true
		return true
	}
	return !a.modem.measures && a.cfg.Modem.IsZero() && !a.cfg.SLAC.Strict
}

func (a *Agent) fromModem(h mme.Header, body []byte) {
	decode := a.fromStandard
	if h.Type.IsVendor() {
		decode = a.fromVendor
	}
	if err := decode(h, body); err != nil {
		a.counters.Malformed++
	}
}

// polls reports whether this is the modem that is being polled, in this vendor's messages.
func (a *Agent) polls(from mme.MAC, vendor Vendor) bool {
	return a.modem.state.Present() && from == a.modem.mac && vendor == a.modem.vendor
}

func (a *Agent) fromStandard(h mme.Header, body []byte) error {
	body, whole, err := a.fragments.Add(a.now, h, body)
	if !whole {
		return err
	}
	msg, err := mme.Decode(h, body)
	if err != nil {
		return err
	}
	if !a.polls(h.Src, a.modem.vendor) {
		a.fromUnpolled(h.Src, msg)
		return nil
	}
	switch cnf := msg.(type) {
	case *mme.SetKeyCnf:
		a.onKeyConfirm(cnf)
	case *mme.GetKeyCnf:
		if cnf.YourNonce == 0 || cnf.YourNonce >= a.keyGeneration() {
			a.poll.reading.key = cnf
		}
		a.answered(queryKey)
	case *mme.AmpMapCnf:
		a.onAmplitudeConfirm(cnf)
	case *mme.NWStatsCnf:
		a.onStandardPeers(cnf)
	case *mme.NWInfoCnf:
		a.onStandardNetwork(cnf)
	default:
		a.counters.Ignored++
	}
	return nil
}

func (a *Agent) fromUnpolled(from mme.MAC, msg mme.Message) {
	c := candidate{identity: identity{mac: from, vendor: Standard}}
	switch cnf := msg.(type) {
	case *mme.NWInfoCnf:
		c.reach = reachLocal
	case *mme.NWStatsCnf:
		c.reach = reachByPeers(len(cnf.Stations))
	default:
		a.counters.Ignored++
		return
	}
	a.onProbeAnswer(c)
}

func (a *Agent) onStandardPeers(cnf *mme.NWStatsCnf) {
	var v view
	for _, s := range cnf.Stations {
		a.addPeer(&v, Peer{MAC: s.MAC})
	}
	a.poll.listedPeers = v.peers
	a.onAnswer(queryPeers, v, len(v.peers) > 0)
}

func (a *Agent) onStandardNetwork(cnf *mme.NWInfoCnf) {
	p := &a.poll
	var v view
	if len(cnf.Networks) > 0 {
		n := cnf.Networks[0]
		v = view{role: roleOf(n.Role == mme.RoleCCo), tei: n.TEI, nid: n.NID, cco: n.CCo, peers: slices.Clone(p.listedPeers)}
		a.addPeer(&v, Peer{MAC: n.CCo})
	}
	p.standard = v
	// A CCo that lists no peers may be alone. Once its key is given out, membership is all there is to go by.
	mayHavePeers := !p.answers[queryPeers] && p.owed[queryPeers] >= minDenials && (a.machine == nil || a.inSession)
	a.onAnswer(queryNetwork, v, len(v.peers) > 0 || v.role != RoleNone && mayHavePeers)
}

// onFlag takes an answer that says only whether there is a link.
func (a *Agent) onFlag(link bool) {
	v := a.poll.standard
	if v.role == RoleNone {
		v.peers = a.poll.listedPeers
	}
	a.onAnswer(queryFlag, v, link)
}

// onIndication takes the modem's own word that its link has changed. A poll bears it out.
func (a *Agent) onIndication(link bool) { a.poll.indicated, a.poll.urgent = link, true }

func (a *Agent) onAnswer(q query, v view, link bool) {
	if p := &a.poll; q >= p.best && !p.sent.IsZero() {
		p.reading.view, p.reading.link, p.reading.listed = v, link, q > queryFlag
	}
	a.answered(q)
}

func (a *Agent) send(to mme.MAC, msg mme.Message) {
	a.transmit(mme.Encode(mme.Header{Dst: to, Src: a.cfg.Host, Version: mme.Version1}, msg))
}

// transmit takes what an Encode returns for a message that the agent built from checked values.
func (a *Agent) transmit(frame []byte, err error) {
	if err != nil {
		panic("agent: cannot encode its own message: " + err.Error())
	}
	a.counters.Sent++
	a.out.Frames = append(a.out.Frames, frame)
}
