package avln

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/phy"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// ID returns what tells this AVLN from others that have its key.
func (m *Membership) ID() carrier.NetworkID { return m.id }

// Credentials returns the AVLN's key, which after leaving may no longer be the station's.
func (m *Membership) Credentials() message.Credentials { return m.credentials }

// nid returns the NID as messages carry it.
func (m *Membership) nid() mme.NID { return m.credentials.NID.Canonical() }

// Stations returns the TEI map, which the caller only reads.
func (m *Membership) Stations() *teimap.Map { return m.stations }

// EKS selects the NEK in use.
func (m *Membership) EKS() mme.EKS {
	eks, _, _ := m.session.Key()
	return eks
}

// PCo returns the member through which the station reaches the CCo, or nil if it hears the CCo.
func (m *Membership) PCo() *teimap.Entry { return m.routes.PCo() }

// Schedule returns the schedule that the station keeps.
func (m *Membership) Schedule() mme.PSS { return m.sleep.Own() }

// Status returns what the station's encrypted payloads say of it.
func (m *Membership) Status() mme.AVLNStatus {
	switch {
	case m.left:
		return m.statusAfter
	case m.IsCCo():
		return mme.AVLNCCo
	default:
		return m.codec.AssociatedStatus()
	}
}

// Roles returns what the station can be, and what it is.
func (m *Membership) Roles() mme.Roles {
	roles := m.config().Capabilities()
	roles.IsCCo, roles.IsPCo, roles.IsBackup = m.IsCCo(), m.routes.IsPCo(), m.succession.backup
	return roles
}

// Info describes the AVLN as CM_NW_INFO.CNF does.
func (m *Membership) Info() mme.NetworkInfo {
	info := mme.NetworkInfo{NID: m.nid(), SNID: m.snid, TEI: m.self().TEI(), Role: mme.RoleSTA, CCo: m.cco().MAC()}
	if m.IsCCo() {
		info.Role = mme.RoleCCo
	} else if m.routes.IsPCo() {
		info.Role = mme.RolePCo
	}
	return info
}

// Way describes how another station is reached.
type Way struct {
	NextHop *teimap.Entry
	// Hops is 1 if frames go straight to it, and 0 if that is not known.
	Hops     int
	Schedule mme.PSS
}

// WayTo describes how another station is reached.
func (m *Membership) WayTo(e *teimap.Entry) Way {
	return Way{m.routes.NextHop(e), m.routes.Hops(e), m.sleep.Of(e)}
}

// Mbps returns the modelled rate to a member.
func (m *Membership) Mbps(e *teimap.Entry) uint8 { return phy.Mbps(m.routes.Relays(e)) }

// LinkStats answers CM_LINK_STATS.REQ for one member, or with nil for broadcasts.
func (m *Membership) LinkStats(e *teimap.Entry, req *mme.LinkStatsReq) *mme.LinkStatsCnf {
	return m.transport.LinkStats(e, req, m.clock)
}

// Segments sums the segments that went one way on the links to members, and those that failed. It can reset the counts.
func (m *Membership) Segments(members []*teimap.Entry, direction mme.LinkDirection, reset bool) (segments, failed uint64) {
	for _, e := range members {
		s, f := m.transport.Segments(e, direction, reset)
		segments, failed = segments+s, failed+f
	}
	return segments, failed
}
