package station

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

// The bounds of address learning. Frames for an address that did not fit are flooded.
const (
	maxLocalHosts   = mme.MaxBridged // what one CM_BRG_INFO.CNF holds
	maxRemoteHosts  = 2048
	maxForeignHosts = 64
)

// bridge remembers where hosts are.
type bridge struct {
	local  cache[mme.MAC, struct{}]
	remote cache[mme.MAC, *peer]
	// foreign hosts were only heard in clear, which proves nothing, so the other tables come first.
	foreign cache[mme.MAC, struct{}]
}

func newBridge() bridge {
	return bridge{
		local:   newCache[mme.MAC, struct{}](maxLocalHosts),
		remote:  newCache[mme.MAC, *peer](maxRemoteHosts),
		foreign: newCache[mme.MAC, struct{}](maxForeignHosts),
	}
}

// bridgeHorizon is the time before which an address is forgotten.
func (s *Station) bridgeHorizon() time.Time { return s.now.Add(-s.cfg.Timers.BridgeAge) }

func (s *Station) learnLocal(mac mme.MAC) {
	if !mac.IsZero() && s.bridge.local.put(mac, struct{}{}, s.now, s.bridgeHorizon()) {
		s.bridge.remote.remove(mac)
	}
}

func (s *Station) learnRemote(mac mme.MAC, behind *peer) {
	if !mac.IsZero() && s.bridge.remote.put(mac, behind, s.now, s.bridgeHorizon()) {
		s.bridge.local.remove(mac)
	}
}

func (s *Station) isLocal(mac mme.MAC) bool {
	_, local := s.bridge.local.get(mac, s.bridgeHorizon())
	return local
}

// stationFor returns the member that has an address or bridges for it, or nil.
func (s *Station) stationFor(mac mme.MAC) *peer {
	if s.net == nil {
		return nil
	}
	if p := s.net.roster.byMAC[mac]; p != nil && p.authenticated && p != s.net.self {
		return p
	}
	p, _ := s.bridge.remote.get(mac, s.bridgeHorizon())
	return p
}

// forward seals a frame from the host to the member behind dst, or to all if that is not known.
func (s *Station) forward(dst mme.MAC, frame []byte, kind class) {
	var to *peer
	if !dst.IsGroup() {
		to = s.stationFor(dst)
	}
	switch {
	case to == nil && (dst == s.cfg.MAC || dst == qualcomm.LocalAddress || s.isLocal(dst)):
		s.drop(dropLocal)
	case !s.linked:
		s.drop(dropNoLink)
	default:
		s.net.seal(to, frame, kind)
	}
}

// bridgeToHost delivers an opened frame, unless it was flooded and its addressee is known to be elsewhere.
func (s *Station) bridgeToHost(dst mme.MAC, frame []byte) {
	if !dst.IsGroup() && !s.isLocal(dst) && s.stationFor(dst) != nil {
		s.drop(dropNotForUs)
		return
	}
	s.toHost(frame)
}

func (s *Station) bridgeInfo(*mme.BrgInfoReq) mme.Message {
	info := &mme.BrgInfoCnf{}
	for mac := range s.bridge.local.all(s.bridgeHorizon()) {
		info.Bridging, info.Addresses = true, append(info.Addresses, mac)
	}
	slices.SortFunc(info.Addresses, mme.MAC.Compare)
	if info.Bridging && s.net != nil {
		info.TEI = s.net.self.tei
	}
	return info
}

// announceBridge is the periodic CM_BRG_INFO.CNF that the chapter asks of every bridge.
func (n *network) announceBridge() {
	if info := n.s.bridgeInfo(nil); n.s.linked && info.(*mme.BrgInfoCnf).Bridging {
		n.send(nil, info)
	}
}

func (n *network) onBridgeInfo(r *request, m *mme.BrgInfoCnf) {
	for _, mac := range m.Addresses {
		// A host's own frames are better evidence than a list that may be minutes old.
		if behind := n.s.stationFor(mac); n.current() && !mac.IsGroup() && !n.s.isLocal(mac) && (behind == nil || behind == r.peer) {
			n.s.learnRemote(mac, r.peer)
		}
	}
}

// firstHosts returns one host behind each member that has any.
func (s *Station) firstHosts() map[*peer]mme.MAC {
	first := map[*peer]mme.MAC{}
	for mac, p := range s.bridge.remote.all(s.bridgeHorizon()) {
		if _, found := first[p]; !found {
			first[p] = mac
		}
	}
	return first
}
