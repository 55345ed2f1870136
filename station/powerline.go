package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// maxCarrierFrame is a whole sealed frame with a VLAN tag.
const maxCarrierFrame = carrier.Overhead + carrier.MaxInner + 4

// FromPowerline takes a frame received on P1. It does not retain frame.
func (s *Station) FromPowerline(now time.Time, frame []byte, out *Output) {
	s.begin(now, out)
	s.traffic.FromPowerline++
	if s.net != nil && s.net.asleep() {
		s.drop(dropAsleep)
	} else {
		s.receive(frame, nil)
	}
	s.end()
}

// receive takes a frame in clear, from P1 or out of the CC_RELAY.IND of a proxy.
func (s *Station) receive(frame []byte, proxy *peer) {
	h, body, err := mme.ParseHeader(frame)
	isCarrier := err == nil && carrier.Is(h, body)
	switch {
	case errors.Is(err, mme.ErrTruncated):
		s.drop(dropTruncated)
	case errors.Is(err, mme.ErrNotHomePlug):
		s.drop(dropNotHomePlug)
	case len(frame) > maxCarrierFrame, len(frame) > mme.MaxFrame && !isCarrier:
		s.drop(dropOversized)
	case h.Src.IsGroup() || h.Src == s.cfg.MAC:
		s.drop(dropBadAddress)
	case isCarrier && !s.isFor(h.Dst):
		s.drop(dropNotForUs)
	case isCarrier && carrier.IsSealed(h):
		s.receiveSealed(h, body)
	case !s.running():
		s.drop(dropResetting)
	case isCarrier:
		s.receiveSignal(h, body, proxy)
	default:
		s.receivePlain(&request{Header: h, path: plain, frame: frame, body: body, proxy: proxy})
	}
}

// isFor reports whether the station is among those that an address names.
func (s *Station) isFor(dst mme.MAC) bool { return dst == s.cfg.MAC || dst.IsGroup() }

func (s *Station) receivePlain(r *request) {
	if crossesNetworks(r) {
		s.passAcross(r)
		return
	}
	if !s.isFor(r.Dst) {
		s.drop(dropNotForUs)
		return
	}
	if r.Type == mme.TypeUnassociatedSTAInd && s.cfg.Dialect == Standard && s.limits.plainAnswers.allow(s.now, answerRate) {
		s.toHost(r.frame)
	}
	s.dispatch(r)
}

func (s *Station) receiveSignal(h mme.Header, body []byte, proxy *peer) {
	tagged, err := carrier.ParseSignal(h, body)
	if err != nil {
		s.drop(carrierDrop(err))
		return
	}
	switch signal := tagged.Signal.(type) {
	case *carrier.Beacon:
		s.hearBeacon(signal, tagged)
		return
	case *carrier.Reduction:
		s.noteSounder(h.Src, signal)
		return
	}
	if !tagged.Verify(s.tagger) {
		s.drop(dropForged)
		return
	}
	used := false
	switch signal := tagged.Signal.(type) {
	case *carrier.Welcome:
		used = s.welcomed(signal)
	case *carrier.Hello:
		used = s.net != nil && s.net.admit(signal, proxy)
	case *carrier.Probe:
		used = s.net != nil && s.net.answerProbe(signal)
	case *carrier.Answer:
		used = s.net != nil && s.net.weighRival(signal)
	}
	if !used {
		s.drop(dropUnexpected)
	}
}

func (s *Station) receiveSealed(h mme.Header, body []byte) {
	sealed, err := carrier.ParseSealed(body)
	switch {
	case err != nil:
		s.drop(carrierDrop(err))
	case s.net != nil && s.net.id == sealed.Network:
		s.net.open(h, &sealed)
	case s.parting != nil && s.parting.id == sealed.Network:
		s.parting.open(h, &sealed)
	default:
		s.drop(dropOtherNetwork)
	}
}

func carrierDrop(err error) Drop {
	switch {
	case errors.Is(err, carrier.ErrTruncated):
		return dropTruncated
	case errors.Is(err, carrier.ErrVersion):
		return dropBadVersion
	case errors.Is(err, carrier.ErrUnknownType):
		return dropUnsupported
	case errors.Is(err, carrier.ErrUnknownSender):
		return dropUnknownSender
	case errors.Is(err, carrier.ErrUnknownKey):
		return dropUnknownKey
	case errors.Is(err, carrier.ErrForged):
		return dropForged
	case errors.Is(err, carrier.ErrReplayed):
		return dropReplayed
	default:
		return dropMalformed
	}
}
