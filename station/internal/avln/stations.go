package avln

import (
	"hash/fnv"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// OnTEIMap applies the CCo's change of the TEI map. The CCo applies its own broadcasts too.
func (m *Membership) OnTEIMap(ind *mme.SetTEIMapInd) {
	if m.stations.ExcludesSelf(ind) {
		m.expelled(event.ReasonDismissed)
		return
	}
	if ind.Mode == mme.TEIMapReplace {
		var listed [256]mme.MAC
		for _, row := range ind.Stations {
			listed[row.TEI] = row.MAC
		}
		for _, e := range slices.Clone(m.stations.All()) {
			if listed[e.TEI()] != e.MAC() {
				m.removeStation(e)
			}
		}
		m.endRequest(mme.TypeSetTEIMapReq)
	}
	for _, row := range ind.Stations {
		if ind.Mode != mme.TEIMapDelete && row.Status != mme.StatusDisassociated {
			m.addStation(row.TEI, row.MAC, row.Status)
		} else if e := m.stations.ByTEI(row.TEI); e != nil && e.MAC() == row.MAC {
			m.removeStation(e)
		}
	}
}

// addStation enters or updates a station, in place of any that had its TEI or address. It returns nil if it cannot.
func (m *Membership) addStation(tei mme.TEI, mac mme.MAC, status mme.StationStatus) *teimap.Entry {
	e := m.stations.ByTEI(tei)
	if e == nil || e.MAC() != mac {
		m.removeStation(e)
		m.removeStation(m.stations.ByMAC(mac))
		if e = m.stations.Add(tei, mac); e == nil {
			return nil
		}
		m.transport.StartCounting(e)
	}
	// A station stays authenticated until it leaves, so a late message cannot undo that.
	if status == mme.StatusAuthenticated && !e.Authenticated() {
		m.stations.Authenticate(e)
		m.report(event.Event{Kind: event.PeerJoined, Peer: mac, TEI: tei})
		m.routes.AdvertiseSoon()
	}
	return e
}

// removeStation removes a station, if it is neither this one nor the CCo, and tells each part that depended on it.
func (m *Membership) removeStation(e *teimap.Entry) {
	if e == nil || e == m.self() || e == m.cco() {
		return
	}
	if m.sleep.Of(e) != mme.Awake && !m.IsCCo() {
		m.sleep.DoubtList() // if a late map has done this, the sleeper will be back
	}
	if e.Authenticated() {
		m.report(event.Event{Kind: event.PeerLeft, Peer: e.MAC(), TEI: e.TEI(), Reason: m.peers.Of(e).departure})
		m.routes.RemoveRoutesVia(e)
		m.removeFromProxying(e)
		m.bridge.RemoveHostsOf(e)
	}
	// The power-save list can name a station whose authentication this one has missed.
	m.transport.DropHeld(e)
	m.sleep.Unlist(e)
	m.stations.Remove(e)
}

// digest identifies what every member should know alike: the TEI map and the AVLN's name.
func (m *Membership) digest() uint64 {
	if m.name == "" {
		return m.stations.Digest()
	}
	hash := fnv.New64a()
	hash.Write([]byte(m.name))
	return m.stations.Digest() ^ hash.Sum64()
}

// followDigest asks for the TEI map and the name when a beacon shows that a change was missed.
// One disagreement proves nothing: the change may be on its way.
func (m *Membership) followDigest(digest uint64) {
	t := &m.beacons
	if digest == m.digest() {
		t.disagreements = 0
	} else if t.disagreements++; t.disagreements > 1 && !m.requesting(mme.TypeSetTEIMapReq) {
		t.disagreements = 0
		m.requestFromCCo(&mme.SetTEIMapReq{})
		m.transport.Send(m.cco(), &mme.WhoRUReq{NID: m.nid()})
	}
}

// Name returns the AVLN's human-friendly identifier, as the CCo has it.
func (m *Membership) Name() mme.HFID { return m.name }

// Rename has the CCo give the AVLN another name, and tell the members.
func (m *Membership) Rename(name mme.HFID) {
	m.name = name
	m.transport.Send(nil, m.WhoRU())
}

// WhoRU returns the message that names the AVLN and its CCo.
func (m *Membership) WhoRU() *mme.WhoRUCnf {
	return &mme.WhoRUCnf{NID: m.nid(), CCo: m.cco().MAC(), HFID: m.name}
}

// OnWhoRUCnf takes the AVLN's name from the CCo.
func (m *Membership) OnWhoRUCnf(_ *message.Request, cnf *mme.WhoRUCnf) { m.name = cnf.HFID }
