package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/phy"
)

func (s *Station) capabilities(*mme.STACapReq) mme.Message {
	roles := s.step.Config.Capabilities()
	return &mme.STACapCnf{
		MAC: s.cfg.MAC, OUI: mme.OUI(s.cfg.MAC[:3]), ProxyCapable: roles.ProxyCapable,
		BackupCapable: roles.BackupCapable, SoftHandover: roles.BackupCapable, MaxFrameLength: phy.MaxFrameLength,
	}
}

func (s *Station) identify(*mme.STAIdentifyReq) mme.Message {
	return &mme.STAIdentifyCnf{Identity: s.step.Config.Identity()}
}

func (s *Station) networkInfo(*mme.NWInfoReq) mme.Message {
	// A CCo without members is "unassociated", and hosts take a network in this list for a link.
	if !s.linked() {
		return &mme.NWInfoCnf{}
	}
	return &mme.NWInfoCnf{Networks: []mme.NetworkInfo{s.net.Info()}}
}

func (s *Station) networkStats(*mme.NWStatsReq) mme.Message {
	stats := &mme.NWStatsCnf{}
	if s.net != nil {
		for _, e := range s.net.Stations().OtherMembers() {
			stats.Stations = append(stats.Stations, mme.StationRates{MAC: e.MAC(), TxMbps: s.net.Mbps(e), RxMbps: s.net.Mbps(e)})
		}
	}
	return stats
}

func (s *Station) linkStats(m *mme.LinkStatsReq) mme.Message {
	peer := s.bridge.StationFor(m.Peer)
	if s.net == nil || !s.step.IsOwnNID(m.NID) || peer == nil && m.Peer != mme.Broadcast {
		return &mme.LinkStatsCnf{RequestID: m.RequestID, Result: mme.Failure}
	}
	return s.net.LinkStats(peer, m)
}

func (s *Station) bridgeInfo(*mme.BrgInfoReq) mme.Message { return s.bridge.Info() }

func (s *Station) onDiscoverListReq(r *request, _ *mme.DiscoverListReq) {
	if r.net == nil {
		s.reply(r, s.neighbours.Report(nil, nil))
	} else {
		r.net.OnDiscoverListReq(&r.Request)
	}
}

// onAmpMapReq confirms in a host's name a map that was sent to that host.
func (s *Station) onAmpMapReq(r *request, m *mme.AmpMapReq) {
	h, forHost := s.codec.ReplyHeader(&r.Request), s.takesForHost(r)
	if forHost {
		h.Src = r.Dst
	}
	s.replyFrames(r, s.codec.Encode(h, s.sounding.SetAmpMap(m, forHost))...)
}

func (s *Station) onRouteInfoReq(r *request, _ *mme.RouteInfoReq) {
	switch {
	case s.cfg.NoRouting:
		s.refuse(r, s.codec.RefuseUnsupported(&r.Request))
	case r.net == nil:
		s.reply(r, &mme.RouteInfoCnf{})
	default:
		s.reply(r, &mme.RouteInfoCnf{Routes: r.net.Routes(r.Peer)})
	}
}

func (s *Station) onGetBeacon(r *request, m *mme.GetBeaconReq) {
	if r.net == nil || r.net.Beacon() == nil || !s.step.IsOwnNID(m.NID) {
		s.refuse(r, s.codec.RefuseNID(&r.Request))
	} else if payload, err := r.net.Beacon().AppendShort(nil); err == nil {
		s.reply(r, &mme.GetBeaconCnf{Payload: payload})
	}
}

// onWhoRU is for the CCo, but a member knows enough to answer its own host.
func (s *Station) onWhoRU(r *request, m *mme.WhoRUReq) {
	switch {
	case r.net == nil || !s.step.IsOwnNID(m.NID):
		s.refuse(r, s.codec.RefuseNID(&r.Request))
	case r.Passed && !r.net.IsCCo():
	case s.mayAnswer(r):
		s.reply(r, r.net.WhoRU())
	}
}
