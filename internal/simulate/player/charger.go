package player

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// maxVisits bounds the vehicles that a charger deals with at once. The oldest makes room.
const maxVisits = 32

// A visit is a played charger's part in one vehicle's run.
type visit struct {
	exchange
	// reports is when the report is due, once a sounding has begun.
	reports time.Duration
	sounded bool
}

func (p *Player) asCharger(now time.Duration, h mme.Header, id mme.RunID, msg mme.Message) {
	if p.status.State == slac.Matched && h.Src != p.status.Peer {
		return
	}
	i := slices.IndexFunc(p.visits, func(v *visit) bool { return v.vehicle == h.Src })
	if h.Type == mme.TypeSLACParmReq && (i < 0 || p.visits[i].run != id || p.visits[i].sounded) {
		i = p.beginVisit(i, names{h.Src, p.host, id})
	}
	if i < 0 || p.visits[i].run != id {
		return
	}
	switch v := p.visits[i]; m := msg.(type) {
	case *mme.SLACParmReq:
		p.cue(&v.exchange, parameters, now)
	case *mme.StartAttenCharInd:
		p.onSounding(now, v, startIndications-1+int(m.Sounding.Sounds))
	case *mme.MNBCSoundInd:
		p.onSounding(now, v, int(m.Remaining))
	case *mme.AttenCharRsp:
		p.answered(&v.exchange, report)
	case *mme.SLACMatchReq:
		if v.sounded {
			p.answered(&v.exchange, report)
			p.cue(&v.exchange, confirmation, now)
		}
	}
}

// beginVisit replaces the vehicle's earlier visit, if there is one, and returns the new one's index.
func (p *Player) beginVisit(earlier int, live names) int {
	if earlier < 0 && len(p.visits) == maxVisits {
		earlier = 0
	}
	if earlier >= 0 {
		p.drop(func(c *cued) bool { return c.exchange == &p.visits[earlier].exchange })
		p.visits = slices.Delete(p.visits, earlier, earlier+1)
	}
	if p.visits = append(p.visits, &visit{exchange: exchange{names: live}}); p.status.State == slac.Waiting {
		p.status.State = slac.Matching
	}
	return len(p.visits) - 1
}

// onSounding times the report from the last sound, or from when that is due at the latest, since it may be lost.
func (p *Player) onSounding(now time.Duration, v *visit, remaining int) {
	takes := p.script.turns[report]
	if remaining -= p.script.early; v.sounded && (remaining < 0 || now >= v.reports) {
		return
	}
	last := now + time.Duration(max(remaining, 0))*longestGap
	if v.sounded = true; remaining > 0 {
		last += repeatGap // a slow vehicle, or a busy machine, is no lost sound
	}
	if takes != nil {
		p.drop(func(c *cued) bool { return c.exchange == &v.exchange && c.turn == report })
		p.cue(&v.exchange, report, last)
		v.reports = last + takes[0][0].after
	}
}
