package station

import "github.com/gpstad/gpstad/mme"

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
	// PowerSave is the peer's schedule, or nil if it is awake.
	PowerSave *mme.PSS
}

// Traffic counts the frames that went into and came out of a station.
type Traffic struct {
	FromPowerline, ToPowerline uint64
	FromHost, ToHost           uint64
}

// Status returns a snapshot.
func (s *Station) Status() Status {
	status := Status{MAC: s.cfg.MAC, NID: s.settings.NID, Link: s.linked, Traffic: s.traffic, Drops: map[Drop]uint64{}}
	for reason, count := range s.drops {
		if count > 0 {
			status.Drops[Drop(reason)] = count
		}
	}
	if s.net != nil {
		s.net.describe(&status)
	}
	return status
}
