// Package ratelimit keeps those who can write to the segment from making the
// station flood it. Each kind of answer has its own limit, so that a flood of
// one kind starves no other.
package ratelimit

import (
	"time"

	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/step"
)

// Kind is a kind of frame that an outsider can make the station send.
type Kind uint8

// The kinds.
const (
	PlainErrors  Kind = iota // refusals in clear
	SealedErrors             // refusals to members
	PlainAnswers             // answers to queries and to pairing, in clear
	Associations             // CC_ASSOC.CNF in clear
	PlainMaps                // the TEI map in clear
	KeyGrants                // answers to requests for a key or for admission
	Probes                   // probes of another AVLN
	ProbeAnswers             // answers to such probes
	Relays                   // frames relayed for stations that have no key
	Strangers                // answers to former members
	Discoveries              // reports of a newly heard network to the CCo
	kinds
)

// rate is one frame for each interval, after a burst.
type rate struct {
	interval time.Duration
	burst    int
}

var (
	answerRate = rate{100 * time.Millisecond, 20}
	// joinRate lets a whole network join at once.
	joinRate = rate{10 * time.Millisecond, 300}

	rates = [kinds]rate{
		PlainErrors: answerRate, SealedErrors: answerRate, PlainAnswers: answerRate,
		PlainMaps: answerRate, Relays: answerRate, Strangers: answerRate,
		Associations: joinRate, KeyGrants: joinRate, ProbeAnswers: joinRate,
		Probes:      {40 * time.Millisecond, 4},
		Discoveries: {time.Second, 1},
	}
)

// Limits is a token bucket for each kind. It outlives any one membership.
type Limits struct {
	step *step.Step
	// full is when each bucket is full again.
	full [kinds]time.Time
}

// New returns limits whose buckets are full.
func New(st *step.Step) *Limits { return &Limits{step: st} }

// Allow takes a token, and reports whether there was one.
func (l *Limits) Allow(kind Kind) bool {
	now, full, r := l.step.Now, &l.full[kind], rates[kind]
	if full.Before(now) {
		*full = now
	}
	if full.Sub(now) > time.Duration(r.burst-1)*r.interval {
		return false
	}
	*full = full.Add(r.interval)
	return true
}

// AllowOrDrop is Allow, and without a token counts the frame that asked for one as dropped.
func (l *Limits) AllowOrDrop(kind Kind) bool {
	ok := l.Allow(kind)
	if !ok {
		l.step.Drop(drop.RateLimited)
	}
	return ok
}
