package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/drop"
)

// Role is a station's part in its network.
type Role uint8

// The roles.
const (
	RoleNone Role = iota // not in a network
	RoleSTA              // an authenticated member
	RoleCCo              // the Central Coordinator, with or without members
)

// String returns "none", "sta" or "cco".
func (r Role) String() string { return nameOf(r, "none", "sta", "cco") }

// Status is a snapshot of a station. It holds no secret.
type Status struct {
	MAC  mme.MAC
	NID  mme.NID
	Role Role
	TEI  mme.TEI
	SNID mme.SNID
	// EKS selects the NEK in use.
	EKS mme.EKS
	// CCo is the coordinator's address, which may be the station's own.
	CCo mme.MAC
	// Link is true once data can flow to a peer.
	Link bool
	// Backup is true if the station is the backup CCo.
	Backup bool
	// PCo is true if the station is the proxy of a hidden one.
	PCo bool
	// Proxy is the member through which the station reaches the CCo, or zero if it hears it.
	Proxy mme.MAC
	// PowerSave is the station's schedule, or nil if it is awake.
	PowerSave *mme.PSS
	// Peers are the other stations in the TEI map, in order of TEI.
	Peers   []Peer
	Traffic Traffic
	// Drops counts dropped frames. Reasons that never occurred are absent.
	Drops map[Drop]uint64
}

// Peer is another station of the network.
type Peer struct {
	MAC           mme.MAC
	TEI           mme.TEI
	Authenticated bool
	// Via is the next station on the way to the peer, or zero if frames go straight to it.
	Via mme.MAC
	// Hops is the length of that way: 1 if straight, and 0 if it is not known.
	Hops int
	// PowerSave is the peer's schedule, or nil if it is awake.
	PowerSave *mme.PSS
}

// Survey is what a member has told its CCo that it hears.
type Survey struct {
	// Stations counts those whose beacons it hears, in any network.
	Stations int
	// Networks are the other networks in its earshot, 32 at most.
	Networks []mme.NID
	// HomePlug1 counts the HomePlug 1.0 and 1.1 transmissions that it has detected.
	HomePlug1 uint64
}

// Survey returns what a member hears. Only the CCo knows that, and only once the member has told it.
func (s *Station) Survey(member mme.MAC) (survey Survey, known bool) {
	if s.net == nil || s.net.Stations().ByMAC(member) == nil {
		return survey, false
	}
	reported, known := s.net.SurveyOf(s.net.Stations().ByMAC(member))
	return Survey(reported), known
}

// Traffic counts the frames that went into and came out of a station.
type Traffic struct {
	FromPowerline, ToPowerline uint64
	FromHost, ToHost           uint64
	// Repeated frames were passed on for other stations.
	Repeated uint64
	// ISP messages were accepted, and not acted on: their layout is unpublished.
	ISP uint64
}

// Status returns a snapshot.
func (s *Station) Status() Status {
	status := Status{MAC: s.cfg.MAC, NID: s.settings.NID, Link: s.linked(), Traffic: Traffic(s.step.Traffic), Drops: map[Drop]uint64{}}
	for reason := range drop.Reasons {
		if count := s.step.Dropped(reason); count > 0 {
			status.Drops[Drop(reason)] = count
		}
	}
	if s.net != nil {
		status.describe(s.net)
	}
	return status
}

func (status *Status) describe(net *avln.Membership) {
	info, roles := net.Info(), net.Roles()
	status.Role, status.TEI, status.SNID, status.CCo, status.EKS = RoleSTA, info.TEI, info.SNID, info.CCo, net.EKS()
	if roles.IsCCo {
		status.Role = RoleCCo
	}
	status.Backup, status.PCo, status.PowerSave = roles.IsBackup, roles.IsPCo, scheduleOrNil(net.Schedule())
	if pco := net.PCo(); pco != nil {
		status.Proxy = pco.MAC()
	}
	for _, e := range net.Stations().All() {
		if e == net.Stations().Self() {
			continue
		}
		way := net.WayTo(e)
		peer := Peer{MAC: e.MAC(), TEI: e.TEI(), Authenticated: e.Authenticated(), Hops: way.Hops, PowerSave: scheduleOrNil(way.Schedule)}
		if way.NextHop != e {
			peer.Via = way.NextHop.MAC()
		}
		status.Peers = append(status.Peers, peer)
	}
}

func scheduleOrNil(schedule mme.PSS) *mme.PSS {
	if schedule == mme.Awake {
		return nil
	}
	return &schedule
}
