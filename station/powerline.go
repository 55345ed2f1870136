package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// maxCarrierFrame is a whole sealed frame with a VLAN tag.
const maxCarrierFrame = carrier.Overhead + carrier.MaxInner + 4

// FromPowerline takes a frame received on P1. It does not retain frame.
func (s *Station) FromPowerline(now time.Time, frame []byte, out *Output) {
	s.begin(now, out)
	s.step.Traffic.FromPowerline++
	if s.net != nil && s.net.Asleep() && !s.net.Overhears(frame) {
		s.step.Drop(drop.Asleep)
	} else {
		s.receive(frame, nil)
	}
	s.end()
}

// receive sorts a frame from P1, or out of the CC_RELAY.IND of a proxy.
func (s *Station) receive(frame []byte, proxy *teimap.Entry) {
	h, body, err := mme.ParseHeader(frame)
	isCarrier := err == nil && carrier.Is(h, body)
	switch {
	case errors.Is(err, mme.ErrTruncated):
		s.step.Drop(drop.Truncated)
	case errors.Is(err, mme.ErrNotHomePlug):
		s.step.Drop(drop.NotHomePlug)
	case len(frame) > maxCarrierFrame, len(frame) > mme.MaxFrame && !isCarrier:
		s.step.Drop(drop.Oversized)
	case s.step.IsBadSource(h.Src):
		s.step.Drop(drop.BadAddress)
	case isCarrier && !s.step.IsFor(h.Dst):
		s.step.Drop(drop.NotForUs)
	case isCarrier && carrier.IsSealed(h):
		s.receiveSealed(&h, body)
	case !s.running():
		s.step.Drop(drop.Resetting)
	case isCarrier:
		s.receiveSignal(h, body, proxy)
	default:
		s.receivePlain(&request{message.Request{Header: h, Path: message.Plain, Frame: frame, Body: body, Proxy: proxy}, s.net})
	}
}

// receiveSealed has the membership that a segment names open it, and takes the frame inside.
func (s *Station) receiveSealed(h *mme.Header, body []byte) {
	sealed, err := carrier.ParseSealed(body)
	if err != nil {
		s.step.Drop(drop.OfCarrier(err))
		return
	}
	var opened transport.Opened
	switch net := s.membershipOf(sealed.Network); {
	case net == nil:
		s.step.Drop(drop.OtherNetwork)
	case net.KeepForBeacon(h, body, sealed.EKS):
	case !net.Open(h, &sealed, &opened):
	case opened.Data:
		s.bridge.LearnRemote(opened.Src, opened.Peer)
		s.bridgeToHost(opened.Dst, opened.Frame)
	default:
		s.receiveSealedMessage(&request{opened.Request, net})
	}
}

func (s *Station) membershipOf(id carrier.NetworkID) *avln.Membership {
	switch {
	case s.net != nil && s.net.ID() == id:
		return s.net
	case s.leaving != nil && s.leaving.ID() == id:
		s.leaving.SetStatusAfter(s.avlnStatus())
		return s.leaving
	default:
		return nil
	}
}

// receiveSealedMessage takes a management message to the host, to the dispatcher, or for a broadcast to both.
func (s *Station) receiveSealedMessage(r *request) {
	if r.Path == message.Remote {
		s.bridge.LearnRemote(r.Src, r.Peer)
	}
	if forHost := r.Dst != s.cfg.MAC || r.CrossesNetworks(); forHost && s.mayReachHost(r) {
		r.Passed = true
		s.bridgeToHost(r.Dst, r.Frame)
	}
	switch {
	case r.Passed && r.CrossesNetworks():
	case s.step.IsFor(r.Dst), s.takesForHost(r):
		s.dispatch(r)
	case !r.Passed:
		s.step.Drop(drop.NotToHost)
	}
}

// receivePlain takes a management message that came in clear.
func (s *Station) receivePlain(r *request) {
	switch {
	case r.CrossesNetworks(), r.ProvisionsByDAK() && s.bridge.IsLocal(r.Dst):
		s.deliverUnencrypted(r)
	case !s.step.IsFor(r.Dst):
		s.step.Drop(drop.NotForUs)
	default:
		if r.Type == mme.TypeUnassociatedSTAInd && s.cfg.Dialect == Standard && s.limits.Allow(ratelimit.PlainAnswers) {
			s.step.ToHost(r.Frame)
		}
		s.dispatch(r)
	}
}

// receiveSignal takes a frame of the carrier that is not sealed.
func (s *Station) receiveSignal(h mme.Header, body []byte, proxy *teimap.Entry) {
	tagged, err := carrier.ParseSignal(h, body)
	if err != nil {
		s.step.Drop(drop.OfCarrier(err))
		return
	}
	switch signal := tagged.Signal.(type) {
	case *carrier.Beacon:
		s.receiveBeacon(signal, tagged)
	case *carrier.Reduction:
		s.sounding.HearReduction(s.step.Now, h.Src, signal)
	default:
		if !tagged.Verify(s.tagger) {
			s.step.Drop(drop.Forged)
		} else if !s.dispatchSignal(signal, proxy) {
			s.step.Drop(drop.Unexpected)
		}
	}
}

// dispatchSignal gives an authentic signal to its part, and reports whether it was awaited.
func (s *Station) dispatchSignal(signal carrier.Signal, proxy *teimap.Entry) bool {
	switch signal := signal.(type) {
	case *carrier.Welcome:
		return s.search != nil && s.onWelcome(signal)
	case *carrier.Hello:
		return s.net != nil && s.net.OnHello(signal, proxy)
	case *carrier.Probe:
		return s.net != nil && s.net.OnProbe(signal)
	case *carrier.Answer:
		return s.net != nil && s.net.OnProbeAnswer(signal)
	default:
		return false
	}
}

func (s *Station) receiveBeacon(b *carrier.Beacon, tagged carrier.Tagged) {
	p, err := s.decodeBeacon(b)
	switch {
	case err != nil || b.Period == 0 || s.step.IsBadSource(b.Origin):
		s.step.Drop(drop.Malformed)
	case !s.step.IsOwnNID(p.NID):
		if s.neighbours.Hear(b, p); s.net != nil {
			s.net.IndicateNetworks()
		}
	case !tagged.Verify(s.tagger):
		s.step.Drop(drop.Forged)
		if !s.linked() && s.lastFailure.Reason != event.ReasonWrongKey {
			s.reportFailure(join.Failure{CCo: b.CCo, Reason: event.ReasonWrongKey})
		}
	case s.net != nil:
		s.net.HearBeacon(b, p)
		for _, kept := range s.net.TakeKept() {
			s.receiveSealed(&kept.Header, kept.Body)
		}
	case s.search != nil:
		s.search.HearBeacon(b, p)
	}
}

func (s *Station) decodeBeacon(b *carrier.Beacon) (*beacon.Payload, error) {
	if s.net != nil {
		return s.net.DecodeBeacon(b)
	}
	return beacon.Decode(&b.Payload)
}
