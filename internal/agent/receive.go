package agent

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Receive takes any frame from the modem's interface, and does not retain it.
func (a *Agent) Receive(now time.Time, frame []byte, out *Output) {
	defer a.begin(now, out).end()
	a.counters.Received++
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil:
		a.counters.Malformed++
	case h.Type == mme.TypeAmpMapCnf && h.Src == a.modem.mac:
		a.fromModem(h, body)
	case slac.Handles(h.Type):
		a.toMachine(h, frame)
	case h.Dst == a.cfg.Host && h.Type.Variant() == mme.CNF && a.mayBeModem(h.Src):
		a.fromModem(h, body)
	default:
		a.counters.Ignored++
	}
}

func (a *Agent) toMachine(h mme.Header, frame []byte) {
	if a.machine == nil || h.Type == mme.TypeAttenProfileInd && !a.ownProfile(h.Src) {
		a.counters.Ignored++
		return
	}
	a.machine.Receive(a.now, frame, &a.slacOut)
}

// ownProfile keeps another modem's measurements out of the mean, as soon as it
// is known under which address this one sends its own.
func (a *Agent) ownProfile(from mme.MAC) bool {
	if from == a.modem.mac {
		a.modem.measures = true
		return true
	}
	return !a.modem.measures && a.cfg.Modem.IsZero() && !a.cfg.SLAC.Strict
}

func (a *Agent) fromModem(h mme.Header, body []byte) {
	decode := a.fromStandard
	if h.Type.IsVendor() {
		decode = a.fromVendor
	}
	if err := decode(h, body); err != nil {
		a.counters.Malformed++
	}
}

func (a *Agent) fromStandard(h mme.Header, body []byte) error {
	body, whole, err := a.fragments.Add(a.now, h, body)
	if !whole {
		return err
	}
	msg, err := mme.Decode(h, body)
	if err != nil {
		return err
	}
	switch cnf := msg.(type) {
	case *mme.SetKeyCnf:
		a.onKeyConfirm(cnf)
	case *mme.AmpMapCnf:
		a.onAmplitudeConfirm(cnf)
	case *mme.NWStatsCnf:
		a.onStandardPeers(cnf)
	case *mme.NWInfoCnf:
		if a.modem.present {
			a.onStandardNetwork(cnf)
		} else {
			a.onStandardAnswer(h.Src)
		}
	default:
		a.counters.Ignored++
	}
	return nil
}

func (a *Agent) header(to mme.MAC, version mme.Version) mme.Header {
	return mme.Header{Dst: to, Src: a.cfg.Host, Version: version}
}

func (a *Agent) send(to mme.MAC, msg mme.Message) {
	a.transmit(mme.Encode(a.header(to, mme.Version1), msg))
}

// transmit takes what an Encode returns for a message that the agent built from checked values.
func (a *Agent) transmit(frame []byte, err error) {
	if err != nil {
		panic("agent: cannot encode its own message: " + err.Error())
	}
	a.counters.Sent++
	a.out.Frames = append(a.out.Frames, frame)
}
