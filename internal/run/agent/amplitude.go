package agent

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

const amplitudeAttempts = 3

// amplitude is a map from the peer that is on its way into the modem.
type amplitude struct {
	reductions []uint8
	attempts   int
	due        time.Time
}

func (a *Agent) tickAmplitude() {
	m := &a.amplitude
	switch {
	case !a.isDue(m.due):
	case m.attempts == amplitudeAttempts:
		*m = amplitude{}
		a.emit(Event{Kind: EventAmplitudeFailed, Peer: a.modem.mac})
	default:
		m.attempts++
		m.due = a.after(a.cfg.Timers.KeyReply)
		a.send(a.modem.mac, &mme.AmpMapReq{Reductions: m.reductions})
	}
}

func (a *Agent) onAmplitudeConfirm(cnf *mme.AmpMapCnf) {
	if cnf.Result == mme.Success && a.amplitude.attempts > 0 {
		a.amplitude = amplitude{}
	}
}
