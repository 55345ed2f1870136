// Package cco is the Central Coordinator of one network: TEI leases and the TEI
// map, the NEK, the beacon's entries, handover and backup, the power-save list
// and the appointment of proxies.
//
// A Coordinator does no I/O and is not safe for concurrent use. The station that
// holds it calls Tick once in each beacon period, passes it what members send,
// and after every call carries out each Action that Next returns. The station
// answers for authenticity: the coordinator believes what it is told.
package cco

import (
	"io"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// Config describes the coordinating station and its network.
type Config struct {
	MAC  mme.MAC
	NID  mme.NID
	SNID mme.SNID
	// Pinned keeps the role with this station for as long as it stays.
	Pinned bool
	// Routing lets the coordinator have broadcasts repeated.
	Routing bool
	Timers  Timers
}

// Legacy is what a coordinator starts with. One that founds a network sets only TEI and KeySince.
type Legacy struct {
	// TEI is the coordinator's own.
	TEI mme.TEI
	// Stations are the others in the TEI map.
	Stations []mme.HandoverStation
	Sleepers mme.PowerSaveList
	// EKS selects the NEK, which has been in use since KeySince.
	EKS      mme.EKS
	KeySince time.Time
	// Appointed is true if a user chose this CCo.
	Appointed bool
	// Lost is the CCo before this one, if it fell silent.
	Lost mme.TEI
	// Barred are the members that earlier CCos have removed.
	Barred Bars
}

// Coordinator is the CCo's state. Its memory is bounded by the 254 TEIs.
type Coordinator struct {
	cfg    Config
	random io.Reader
	tei    mme.TEI
	ticked time.Time

	table
	keys       keys
	succession succession
	sleepers   sleepers
	discovery  discovery

	actions []Action
	taken   int
}

// New returns a coordinator. Random must never fail.
func New(now time.Time, cfg Config, legacy Legacy, random io.Reader) *Coordinator {
	c := &Coordinator{cfg: cfg, random: random, tei: legacy.TEI, ticked: now}
	c.last, c.barred = legacy.TEI, slices.Clone(legacy.Barred)
	c.keys = keys{eks: legacy.EKS, since: legacy.KeySince}
	c.succession.appointed = legacy.Appointed
	c.inheritMembers(now, legacy.Stations)
	if lost := c.leases[legacy.Lost]; lost != nil {
		lost.declined = true // as the backup, it would leave the network without one until it is dropped
	}
	c.inheritProxies(legacy.Stations)
	c.inheritSleepers(legacy.Sleepers)
	return c
}

// Reconfigure applies new timers and preferences.
func (c *Coordinator) Reconfigure(cfg Config) { c.cfg = cfg }

// Tick does what is due in the beacon period with the given count, and fills in
// the beacon's entries that are the coordinator's. Heard is how many stations
// the CCo's own station has discovered.
func (c *Coordinator) Tick(now time.Time, period uint64, heard int, b *beacon.Payload) {
	if gap := now.Sub(c.ticked); gap > stall*c.cfg.Timers.BeaconPeriod {
		for _, m := range c.members {
			m.heard = m.heard.Add(gap)
		}
	}
	c.ticked = now
	c.expire(now)
	c.repeatDismissals(now)
	c.tickKeys(now, b)
	c.tickSuccession(now, heard, b)
	c.tickDiscovery(now, period, b)
	c.describeSleepers(period, b)
	for _, m := range c.members {
		c.sendRequest(now, m)
	}
}

// Heard notes that an authentic frame came from a member.
func (c *Coordinator) Heard(now time.Time, from mme.TEI) {
	if m := c.leases[from]; m != nil {
		m.heard = now
	}
}

// Receive takes a message that a member sealed, and reports whether it had a use for it.
func (c *Coordinator) Receive(now time.Time, from mme.TEI, message mme.Message) bool {
	m := c.leases[from]
	if m == nil || m.stage != authenticated {
		return false
	}
	switch message := message.(type) {
	case *mme.LeaveReq:
		c.send(m, &mme.LeaveCnf{})
		c.release(now, m, Left)
	case *mme.SetTEIMapReq:
		c.send(m, c.Map())
	case *mme.STAIdentifyInd:
		m.routes = message.Routing
		c.send(m, &mme.STAIdentifyRsp{})
	case *mme.DCPPCInd:
		c.send(m, &mme.DCPPCRsp{})
	case *mme.ErrorInd:
		return c.acceptRefusal(now, m, message.RxType)
	case *mme.EncryptedPayloadRsp:
		isAbort := message.Result == mme.PayloadAbort && message.PID == mme.PIDNewNEK && message.PRN == m.keyRun.prn
		return isAbort && c.acceptRefusal(now, m, mme.TypeSetKeyReq)
	case *mme.PowerSaveReq:
		c.grantSleep(m, message.Schedule)
	case *mme.PowerSaveExitReq:
		c.setSchedule(m, mme.Awake)
		c.send(m, &mme.PowerSaveExitCnf{PowerSaveList: c.sleeperList()})
	case *mme.PowerSaveListReq:
		c.send(m, &mme.PowerSaveListCnf{PowerSaveList: c.sleeperList()})
	case *mme.ProxyWakeReq:
		c.Wake(now, from)
	default:
		return c.acceptReply(now, m, message)
	}
	return true
}
