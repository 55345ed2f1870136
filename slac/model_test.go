package slac_test

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// A habit is how a make of charger treats lost and repeated messages.
type habit uint8

const (
	// tolerant is gpstad's: it measures a vehicle whose request or start indications were lost.
	tolerant habit = iota
	// strict is EVerest's: it needs the request, and a start indication within TT_match_sequence.
	strict
	// simple is that of evse and pyslac: it needs both too, answers one request of a run, and reports once.
	simple
)

// A model is a charger that the test plays, up to the link.
type model struct {
	*node
	b     *bench
	habit habit
	// delay passes between the last sound and the report, and patience between its answer and giving the run up.
	delay, patience time.Duration
	reads           func(vehicle mme.MAC) uint8
	runs            map[mme.MAC]*modelRun
	partner         mme.MAC // zero until it has matched
}

type modelRun struct {
	id               mme.RunID
	answered         time.Duration
	started, settled bool
	sounds           uint8
	due              time.Duration // of the report
}

func addModel(b *bench, h habit, dB uint8) *model {
	m := &model{node: b.Script("charger"), b: b, habit: h, patience: 400 * ms, runs: map[mme.MAC]*modelRun{}}
	m.reads, m.OnReceive = func(mme.MAC) uint8 { return dB }, m.receive
	if h == simple {
		m.patience = second
	}
	return m
}

func (m *model) receive(frame []byte) {
	h, body, _ := mme.ParseHeader(frame)
	if !m.partner.IsZero() && (h.Src != m.partner || h.Type != mme.TypeSLACMatchReq) {
		return
	}
	msg, _ := mme.Decode(h, body)
	r := m.runs[h.Src]
	switch msg := msg.(type) {
	case *mme.SLACParmReq:
		if m.habit != simple || r == nil || r.id != msg.RunID {
			m.runs[h.Src] = &modelRun{id: msg.RunID, answered: m.b.Now}
			m.Send(h.Src, &mme.SLACParmCnf{Target: mme.Broadcast, Sounding: mme.Sounding{Sounds: 10, Timeout: 6, Response: 1, ForwardTo: h.Src}, RunID: msg.RunID})
		}
	case *mme.StartAttenCharInd:
		if m.habit == tolerant && (r == nil || r.id != msg.RunID) {
			r = &modelRun{id: msg.RunID}
			m.runs[h.Src] = r
		}
		if r != nil && r.id == msg.RunID && (m.habit == tolerant || m.b.Now-r.answered <= m.patience) {
			m.start(h.Src, r)
		}
	case *mme.MNBCSoundInd:
		if r != nil && r.id == msg.RunID && (r.started || m.habit == tolerant) {
			m.start(h.Src, r)
			m.sound(h.Src, r, msg.Remaining)
		}
	case *mme.AttenCharRsp:
		if r != nil && r.id == msg.RunID {
			r.settled = true
		}
	case *mme.SLACMatchReq:
		nid, nmk := mme.NID{m.Host[5]}, mme.Key{m.Host[5]}
		m.Send(h.Src, &mme.SLACMatchCnf{Match: msg.Match, NID: nid, NMK: nmk})
		if m.partner.IsZero() {
			m.partner = h.Src
			m.Send(m.Modem.MAC, &mme.SetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE, NID: nid, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: nmk})
		}
	}
}

// start opens TT_EVSE_match_MNBC, which a charger that misses a sound waits out.
func (m *model) start(vehicle mme.MAC, r *modelRun) {
	if !r.started {
		r.started = true
		m.reportIn(600*ms, vehicle, r, 3)
	}
}

func (m *model) sound(vehicle mme.MAC, r *modelRun, remaining uint8) {
	r.sounds++
	if wait := time.Duration(remaining)*22*ms + m.delay; r.sounds == 10 || m.b.Now+wait > r.due {
		m.reportIn(wait, vehicle, r, 3)
	}
}

func (m *model) reportIn(wait time.Duration, vehicle mme.MAC, r *modelRun, sends int) {
	r.due = m.b.Now + wait
	m.b.After(wait, func() {
		if !m.partner.IsZero() || m.runs[vehicle] != r || r.due != m.b.Now || r.settled || r.sounds == 0 {
			return
		}
		m.Send(vehicle, &mme.AttenCharInd{AttenRun: mme.AttenRun{PEV: vehicle, RunID: r.id}, Sounds: r.sounds, Groups: flat(m.reads(vehicle))})
		if sends > 1 && m.habit != simple {
			m.reportIn(200*ms, vehicle, r, sends-1)
		}
	})
}
