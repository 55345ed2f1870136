package station

import (
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/security"
)

// dispatchVendor answers the messages of a Qualcomm modem that host software relies on.
func (s *Station) dispatchVendor(r *request) {
	m, err := qualcomm.Decode(r.Header, r.body)
	switch {
	case s.cfg.Dialect != Qualcomm || errors.Is(err, qualcomm.ErrUnknown):
		s.unsupported(r, dropUnsupported)
	case r.path == plain:
		s.discard(r, dropNotSealed)
	case r.Fragment.Fragmented():
		s.discard(r, dropFragment)
	case err != nil:
		s.invalid(r, err)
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
		if s.linked {
			status.Link = 1
		}
		s.replyQualcomm(r, status)
	case *qualcomm.LinkStatsReq:
		s.replyQualcomm(r, s.qualcommLinkStats(m))
	case *qualcomm.ModuleReq:
		s.replyQualcomm(r, m.Answer(s.parameterImage(r.path == host)))
	case *qualcomm.ResetReq:
		s.replyQualcomm(r, &qualcomm.ResetCnf{})
		s.reset()
	case *qualcomm.SetKeyReq:
		s.qualcommSetKey(r, m)
	case *qualcomm.HostActionRsp:
		// plctool sends this unasked, along with its link query.
	default:
		s.discard(r, dropUnexpected)
	}
}

func (s *Station) replyQualcomm(r *request, m qualcomm.Message) {
	frame, err := qualcomm.Encode(s.replyHeader(r), m)
	if err != nil {
		s.drop(dropOversized)
		return
	}
	s.replyFrame(r, frame)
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
	n := s.net
	if !s.linked {
		return &qualcomm.NetworkInfoCnf{}
	}
	network := qualcomm.Network{NID: n.NID, SNID: n.snid, TEI: n.self.tei, Role: qualcomm.Role(n.role()), CCo: n.cco.mac, CCoTEI: n.cco.tei}
	others, hosts := n.others(), s.firstHosts()
	for _, p := range others[:min(len(others), qualcomm.MaxStations)] {
		bridged, known := hosts[p]
		if !known {
			bridged = mme.Broadcast // as modems say "none"
		}
		network.Stations = append(network.Stations, qualcomm.Station{MAC: p.mac, TEI: p.tei, Bridged: bridged, TxRate: uint16(p.rate()), RxRate: uint16(p.rate())})
	}
	return &qualcomm.NetworkInfoCnf{Networks: []qualcomm.Network{network}}
}

// qualcommLinkStats counts each carrier frame as one MPDU and one block.
func (s *Station) qualcommLinkStats(m *qualcomm.LinkStatsReq) *qualcomm.LinkStatsCnf {
	cnf := &qualcomm.LinkStatsCnf{Status: qualcomm.Failure, Direction: m.Direction, Link: m.Link}
	var peers []*peer
	switch p := s.stationFor(m.Peer); {
	case m.Direction > qualcomm.DirectionBoth || s.net == nil:
		return cnf
	case m.Link == qualcomm.LinkAll:
		peers = s.net.others()
	case p != nil:
		peers, cnf.TEI = []*peer{p}, p.tei
	default:
		return cnf
	}
	sum := func(direction mme.LinkDirection) (segments, failed uint64) {
		for _, p := range peers {
			for _, kind := range []class{data, management} {
				c := p.links.of(kind, direction)
				if segments, failed = segments+c.segments, failed+c.failed; m.Clear {
					*c = linkCount{since: s.now}
				}
			}
		}
		return segments, failed
	}
	cnf.Status = qualcomm.Success
	if m.Direction != qualcomm.DirectionRx {
		segments, failed := sum(mme.LinkTransmit)
		cnf.Tx = &qualcomm.TxStats{Acknowledged: segments - failed, Failed: failed, BlocksPassed: segments - failed, BlocksFailed: failed}
	}
	if m.Direction != qualcomm.DirectionTx {
		segments, failed := sum(mme.LinkReceive)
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
	if r.path != host {
		s.discard(r, dropKeyRequest)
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
	if nmk := (security.NMK{Key: m.NMK}); nmk != c.NMK {
		c = Credentials{nmk, nmk.NID(security.SimpleConnect)}
	}
	switch {
	case m.PEKS == mme.PEKSNone || m.Remote == s.cfg.MAC:
		s.setKey(c, reasonHost, confirm)
	case m.Remote.IsZero():
		s.provision(mme.Broadcast, security.DAK{Key: m.DAK}, c, confirm)
	default:
		s.provision(m.Remote, security.DAK{Key: m.DAK}, c, confirm)
	}
}
