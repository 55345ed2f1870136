package station

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

const (
	// modelledMbps is the PHY rate that is reported for every link: that of
	// high-speed ROBO, which real Green PHY modems show as 9.
	modelledMbps = 9.8
	// maxFrameLength is the least that every station supports, 2501.12 µs, in units of 1.28 µs.
	maxFrameLength = 0x07a2
)

// modelledBLE shares the rate among the hops of a route.
func modelledBLE(relays uint8) mme.BLE { return mme.NearestBLE(modelledMbps / float64(relays+1)) }

// rate returns the modelled rate to a peer in whole Mb/s.
func (p *peer) rate() uint8 {
	return max(uint8(modelledMbps/float64(p.relays()+1)), 1)
}

// roles returns what the station can be, and what it is in a network, which may be nil.
func (s *Station) roles(n *network) mme.Roles {
	roles := mme.Roles{ProxyCapable: !s.cfg.NoProxy, BackupCapable: s.cfg.Coordinator != Never}
	if n != nil {
		roles.IsCCo, roles.IsPCo, roles.IsBackup = n.leads(), len(n.proxying.wards) > 0, n.succession.backup
	}
	return roles
}

func (n *network) role() mme.StationRole {
	switch {
	case n.leads():
		return mme.RoleCCo
	case len(n.proxying.wards) > 0:
		return mme.RolePCo
	default:
		return mme.RoleSTA
	}
}

func (s *Station) capabilities(*mme.STACapReq) mme.Message {
	roles := s.roles(nil)
	return &mme.STACapCnf{
		MAC: s.cfg.MAC, OUI: mme.OUI(s.cfg.MAC[:3]), ProxyCapable: roles.ProxyCapable,
		BackupCapable: roles.BackupCapable, SoftHandover: roles.BackupCapable, MaxFrameLength: maxFrameLength,
	}
}

func (s *Station) identity() mme.Identity {
	return mme.Identity{GreenPHY: mme.GreenPHY10, PowerSave: true, Routing: !s.cfg.NoRouting, AVVersion: mme.NotAV}
}

func (s *Station) identify(*mme.STAIdentifyReq) mme.Message {
	return &mme.STAIdentifyCnf{Identity: s.identity()}
}

func (n *network) onIdentifyInd(r *request, m *mme.STAIdentifyInd) {
	if !n.tell(r.peer, m) {
		n.s.reply(r, &mme.STAIdentifyRsp{})
	}
	if m.GreenPHY == mme.NotGreenPHY {
		// A HomePlug AV station would otherwise go on to tone maps that Green PHY cannot receive.
		robo := mme.TMIStandardROBO
		n.s.reply(r, &mme.ChanEstInd{MaxFrameLength: maxFrameLength, Default: robo, ToneMapUse: mme.ToneMapUse{Valid: []mme.TMI{robo}}})
	}
}

func (s *Station) networkInfo(*mme.NWInfoReq) mme.Message {
	info := &mme.NWInfoCnf{}
	// A CCo without members is "unassociated", and hosts take a network in this list for a link.
	if n := s.net; n != nil && s.linked {
		info.Networks = []mme.NetworkInfo{{NID: n.NID.Canonical(), SNID: n.snid, TEI: n.self.tei, Role: n.role(), CCo: n.cco.mac}}
	}
	return info
}

func (s *Station) networkStats(*mme.NWStatsReq) mme.Message {
	stats := &mme.NWStatsCnf{}
	if s.net != nil {
		for _, p := range s.net.others() {
			stats.Stations = append(stats.Stations, mme.StationRates{MAC: p.mac, TxMbps: p.rate(), RxMbps: p.rate()})
		}
	}
	return stats
}

// onHP1Det reports no HomePlug 1.0 or 1.1 transmissions, as an Ethernet segment has none.
func (n *network) onHP1Det(r *request, _ *mme.HP1DetReq) {
	n.s.reply(r, &mme.HP1DetCnf{Periods: n.clock.periodsIn(n.s.now.Sub(n.chores.hp1Since))})
	n.chores.hp1Since = n.s.now
}

// detection is a CC_DETECT_REPORT.REQ that is being served. A new one replaces it.
type detection struct {
	due   time.Time
	asker *request
	links []mme.LID
	// heard is the count of frames from P1 when it began.
	heard uint64
}

func (n *network) onDetectReport(r *request, m *mme.DetectReportReq) {
	n.chores.detection = detection{n.s.now.Add(n.clock.periods(int(m.Periods))), r.later(), m.GLIDs, n.s.traffic.FromPowerline}
}

// reportDetection has only the CSMA allocations to report on: there are no others.
func (n *network) reportDetection() {
	d, report := n.chores.detection, &mme.DetectReportCnf{}
	n.chores.detection = detection{}
	for _, link := range d.links {
		found := mme.Detection{GLID: link}
		if (link == mme.LIDSharedCSMA || link == mme.LIDLocalCSMA) && n.s.traffic.FromPowerline > d.heard {
			found.CSMA, found.SignalLevel = true, n.s.signalLevel(n.cco.mac)
		}
		report.Detections = append(report.Detections, found)
	}
	n.s.reply(d.asker, report)
}
