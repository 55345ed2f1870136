package station

import (
	"encoding/binary"
	"hash/fnv"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// peer is one station in the TEI map, with all that is known of it.
type peer struct {
	tei           mme.TEI
	mac           mme.MAC
	authenticated bool
	// departure is why it is about to leave the map, if that is known.
	departure Reason

	// beaconed is when its latest beacon was heard, and roles what that said.
	beaconed time.Time
	roles    mme.Roles
	schedule mme.PSS
	// wakefulUntil covers the reply to a sleeper that has just asked about power save.
	wakefulUntil time.Time
	held         []heldFrame
	reach        reach
	links        links
}

// roster is a station's copy of the TEI map, its own entry included.
type roster struct {
	byTEI [256]*peer
	byMAC map[mme.MAC]*peer
	// peers are in order of TEI.
	peers         []*peer
	authenticated int
	// digest is the XOR of the entries' hashes, so that a change costs one hash.
	digest uint64
	// broadcasts counts what went to or came for all.
	broadcasts links
}

func (p *peer) hash() uint64 {
	octets := [8]byte{byte(p.tei)}
	if p.authenticated {
		octets[1] = 1
	}
	copy(octets[2:], p.mac[:])
	// The finalizer of SplitMix64.
	x := binary.LittleEndian.Uint64(octets[:])
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (r *roster) add(now time.Time, tei mme.TEI, mac mme.MAC) *peer {
	p := &peer{tei: tei, mac: mac, schedule: mme.Awake, links: newLinks(now)}
	at, _ := slices.BinarySearchFunc(r.peers, tei, func(p *peer, tei mme.TEI) int { return int(p.tei) - int(tei) })
	r.byTEI[tei], r.byMAC[mac], r.peers = p, p, slices.Insert(r.peers, at, p)
	r.digest ^= p.hash()
	return p
}

func (r *roster) remove(p *peer) {
	r.authenticate(p, false)
	r.byTEI[p.tei], r.peers = nil, slices.DeleteFunc(r.peers, func(other *peer) bool { return other == p })
	delete(r.byMAC, p.mac)
	r.digest ^= p.hash()
}

func (r *roster) authenticate(p *peer, authenticated bool) {
	switch {
	case p.authenticated == authenticated:
		return
	case authenticated:
		r.authenticated++
	default:
		r.authenticated--
	}
	r.digest ^= p.hash()
	p.authenticated = authenticated
	r.digest ^= p.hash()
}

// member returns the authenticated station that has both this TEI and this address, or nil.
func (r *roster) member(tei mme.TEI, mac mme.MAC) *peer {
	if p := r.byTEI[tei]; p != nil && p.mac == mac && p.authenticated {
		return p
	}
	return nil
}

// others returns the other authenticated stations.
func (n *network) others() []*peer {
	return slices.DeleteFunc(slices.Clone(n.roster.peers), func(p *peer) bool { return p == n.self || !p.authenticated })
}

// digest identifies what every member should know alike: the TEI map and the network's name.
func (n *network) digest() uint64 {
	if n.name == "" {
		return n.roster.digest
	}
	hash := fnv.New64a()
	hash.Write([]byte(n.name))
	return n.roster.digest ^ hash.Sum64()
}

func (s *Station) onTEIMap(r *request, m *mme.SetTEIMapInd) {
	if r.path != plain {
		r.net.applyMap(m)
	} else if s.search == nil {
		// A joiner is sent one in clear, but waits for the sealed one.
		s.drop(dropNotSealed)
	}
}

func (n *network) applyMap(m *mme.SetTEIMapInd) {
	if n.deposes(m) {
		n.expelled(reasonDismissed)
		return
	}
	if m.Mode == mme.TEIMapReplace {
		var listed [256]mme.MAC
		for _, e := range m.Stations {
			listed[e.TEI] = e.MAC
		}
		for _, p := range slices.Clone(n.roster.peers) {
			if listed[p.tei] != p.mac {
				n.forget(p)
			}
		}
		n.answered(mme.TypeSetTEIMapReq)
	}
	for _, e := range m.Stations {
		if m.Mode != mme.TEIMapDelete && e.Status != mme.StatusDisassociated {
			n.list(e)
		} else if p := n.roster.byTEI[e.TEI]; p != nil && p.mac == e.MAC {
			n.forget(p)
		}
	}
}

// deposes reports whether a map shows that this station has lost its place.
func (n *network) deposes(m *mme.SetTEIMapInd) bool {
	own := mme.TEIMapEntry{TEI: n.self.tei, MAC: n.self.mac, Status: mme.StatusAuthenticated}
	if m.Mode == mme.TEIMapReplace {
		return !slices.Contains(m.Stations, own)
	}
	return m.Mode == mme.TEIMapDelete && slices.ContainsFunc(m.Stations, func(e mme.TEIMapEntry) bool {
		return e.TEI == own.TEI && e.MAC == own.MAC
	})
}

// list enters or updates a station, in place of any that had its TEI or address.
func (n *network) list(e mme.TEIMapEntry) *peer {
	p := n.roster.byTEI[e.TEI]
	if p == nil || p.mac != e.MAC {
		n.forget(p)
		n.forget(n.roster.byMAC[e.MAC])
		if e.TEI == mme.NoTEI || e.TEI == mme.BroadcastTEI || n.roster.byTEI[e.TEI] != nil || n.roster.byMAC[e.MAC] != nil {
			return nil
		}
		p = n.roster.add(n.s.now, e.TEI, e.MAC)
	}
	// A station does not lose its standing but by leaving, so a late message cannot take it.
	if e.Status == mme.StatusAuthenticated && !p.authenticated {
		n.roster.authenticate(p, true)
		n.report(Event{Kind: EventPeerJoined, Peer: p.mac, TEI: p.tei})
		n.hastenRoutes()
	}
	return p
}

// forget removes a station, if it is neither this one nor the CCo, and all that depended on it.
func (n *network) forget(p *peer) {
	if p == nil || p == n.self || p == n.cco {
		return
	}
	if p.schedule != mme.Awake && !n.leads() {
		n.sleep.partial = true // if a late map has done this, the sleeper will be back
	}
	if p.authenticated {
		n.report(Event{Kind: EventPeerLeft, Peer: p.mac, TEI: p.tei, Reason: p.departure})
		n.dropHeld(p)
		n.forgetRoutes(p)
		n.forgetWard(p)
		n.s.bridge.remote.removeValue(p)
	}
	n.roster.remove(p)
}
