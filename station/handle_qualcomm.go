package station

import (
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// dispatchVendor answers the messages of a Qualcomm modem that host software relies on.
func (s *Station) dispatchVendor(r *request) {
	m, err := qualcomm.Decode(r.Header, r.Body)
	switch {
	case s.cfg.Dialect != Qualcomm || errors.Is(err, qualcomm.ErrUnknown) || qualcomm.IsToneMap(r.Type): // it has no PHY
		s.refuse(r, s.codec.RefuseUnsupported(&r.Request))
	case r.Path == message.Plain:
		s.discard(r, drop.NotSealed)
	case r.Fragment.Fragmented():
		s.discard(r, drop.Fragment)
	case err != nil:
		s.refuse(r, s.codec.RefuseInvalid(&r.Request, err))
	default:
		s.serveQualcomm(r, m)
	}
}

func (s *Station) serveQualcomm(r *request, m qualcomm.Message) {
	switch m := m.(type) {
	case *qualcomm.VersionReq:
		s.replyQualcomm(r, &qualcomm.VersionCnf{Class: qualcomm.ClassQCA7000, Ident: qualcomm.IdentQCA7000, Version: string(s.makerName())})
	case *qualcomm.AttributesReq:
		s.replyQualcomm(r, s.attributes(m))
	case *qualcomm.NetworkInfoReq:
		s.replyQualcomm(r, s.qualcommNetworks())
	case *qualcomm.LinkStatusReq:
		status := &qualcomm.LinkStatusCnf{}
		if s.linked() {
			status.Link = 1
		}
		s.replyQualcomm(r, status)
	case *qualcomm.LinkStatsReq:
		s.replyQualcomm(r, s.qualcommLinkStats(m))
	case *qualcomm.ModuleReq:
		s.replyQualcomm(r, m.Answer(s.parameterImage(r.Path == message.Host)))
	case *qualcomm.ResetReq:
		s.replyQualcomm(r, &qualcomm.ResetCnf{})
		s.reset()
	case *qualcomm.SetKeyReq:
		s.qualcommSetKey(r, m)
	case *qualcomm.HostActionRsp:
		// plctool sends this unasked, along with its link query.
	default:
		s.discard(r, drop.Unexpected)
	}
}

func (s *Station) replyQualcomm(r *request, m qualcomm.Message) {
	frame, err := qualcomm.Encode(s.codec.ReplyHeader(&r.Request), m)
	if err != nil {
		s.step.Drop(drop.Oversized)
		return
	}
	s.replyFrames(r, frame)
}

func (s *Station) attributes(m *qualcomm.AttributesReq) *qualcomm.AttributesCnf {
	cnf := &qualcomm.AttributesCnf{Cookie: m.Cookie, Format: m.Format}
	if m.Format != 0 {
		cnf.Status = qualcomm.Failure
		return cnf
	}
	a := &cnf.Attributes
	a.Chip, a.Platform, a.Firmware.Release = "gpstad", "MAC", "gpstad"
	// A version that is not three numbers leaves zeros.
	if _, err := fmt.Sscanf(s.cfg.Version, "v%d.%d.%d", &a.Firmware.Major, &a.Firmware.Minor, &a.Firmware.Patch); err != nil {
		_, _ = fmt.Sscanf(s.cfg.Version, "%d.%d.%d", &a.Firmware.Major, &a.Firmware.Minor, &a.Firmware.Patch)
	}
	// The mains are modelled: a beacon period is two cycles.
	switch cycle := (s.cfg.Timers.BeaconPeriod / 2).Round(time.Millisecond); cycle {
	case 20 * time.Millisecond:
		a.Mains = qualcomm.Mains50Hz
	case 17 * time.Millisecond:
		a.Mains = qualcomm.Mains60Hz
	}
	return cnf
}

// qualcommNetworks names as many members as one frame holds. Like a modem, a CCo that is alone reports no network.
func (s *Station) qualcommNetworks() *qualcomm.NetworkInfoCnf {
	if !s.linked() {
		return &qualcomm.NetworkInfoCnf{}
	}
	info, stations := s.net.Info(), s.net.Stations()
	network := qualcomm.Network{NID: s.settings.NID, SNID: info.SNID, TEI: info.TEI, Role: qualcomm.Role(info.Role), CCo: info.CCo, CCoTEI: stations.CCo().TEI()}
	others, hosts := stations.OtherMembers(), s.bridge.FirstHosts()
	for _, e := range others[:min(len(others), qualcomm.MaxStations)] {
		bridged, known := hosts[e]
		if !known {
			bridged = mme.Broadcast // as modems say "none"
		}
		rate := uint16(s.net.Mbps(e))
		network.Stations = append(network.Stations, qualcomm.Station{MAC: e.MAC(), TEI: e.TEI(), Bridged: bridged, TxRate: rate, RxRate: rate})
	}
	return &qualcomm.NetworkInfoCnf{Networks: []qualcomm.Network{network}}
}

// qualcommLinkStats counts each carrier frame as one MPDU and one block.
func (s *Station) qualcommLinkStats(m *qualcomm.LinkStatsReq) *qualcomm.LinkStatsCnf {
	cnf := &qualcomm.LinkStatsCnf{Status: qualcomm.Failure, Direction: m.Direction, Link: m.Link}
	var peers []*teimap.Entry
	switch e := s.bridge.StationFor(m.Peer); {
	case m.Direction > qualcomm.DirectionBoth || s.net == nil:
		return cnf
	case m.Link == qualcomm.LinkAll:
		peers = s.net.Stations().OtherMembers()
	case e != nil:
		peers, cnf.TEI = []*teimap.Entry{e}, e.TEI()
	default:
		return cnf
	}
	cnf.Status = qualcomm.Success
	if m.Direction != qualcomm.DirectionRx {
		segments, failed := s.net.Segments(peers, mme.LinkTransmit, m.Clear)
		cnf.Tx = &qualcomm.TxStats{Acknowledged: segments - failed, Failed: failed, BlocksPassed: segments - failed, BlocksFailed: failed}
	}
	if m.Direction != qualcomm.DirectionTx {
		segments, failed := s.net.Segments(peers, mme.LinkReceive, m.Clear)
		cnf.Rx = &qualcomm.RxStats{Acknowledged: segments, Failed: failed, Blocks: qualcomm.Blocks{Passed: segments, Failed: failed}}
	}
	return cnf
}

// parameterImage holds the keys only for the station's own host.
func (s *Station) parameterImage(withKeys bool) []byte {
	modes := [...]qualcomm.CCoMode{Auto: qualcomm.CCoAuto, Always: qualcomm.CCoAlways, Never: qualcomm.CCoNever}
	p := qualcomm.Parameters{
		MAC: s.cfg.MAC, NID: s.settings.NID, CCo: modes[s.cfg.Coordinator],
		Manufacturer: s.makerName(), User: s.settings.UserName, Network: s.networkName(),
	}
	if withKeys {
		p.NMK = s.settings.NMK.Key
		if s.cfg.DAK != nil {
			p.DAK = s.cfg.DAK.Key
		}
	}
	image, _ := p.Image() // without one, the read is refused
	return image
}

// qualcommSetKey sets this station's NMK or, given a DAK, another's.
func (s *Station) qualcommSetKey(r *request, m *qualcomm.SetKeyReq) {
	if r.Path != message.Host {
		s.discard(r, drop.KeyRequest)
		return
	}
	asker := r.later()
	confirm := func(err error) {
		cnf := &qualcomm.SetKeyCnf{}
		if err != nil {
			cnf.Status = qualcomm.Failure
		}
		s.replyQualcomm(asker, cnf)
	}
	// The message has no NID, so a new key gets its default one.
	c := s.settings.Credentials
	if key := (security.NMK{Key: m.NMK}); key != c.NMK {
		c = Credentials{key, key.NID(security.SimpleConnect)}
	}
	switch {
	case m.PEKS == mme.PEKSNone || m.Remote == s.cfg.MAC:
		s.setKey(c, event.ReasonHost, confirm)
	case m.Remote.IsZero():
		s.provision(mme.Broadcast, security.DAK{Key: m.DAK}, c, confirm)
	default:
		s.provision(m.Remote, security.DAK{Key: m.DAK}, c, confirm)
	}
}
