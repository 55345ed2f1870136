package message

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/step"
)

// Codec holds the state of fragmentation. It outlives any one membership.
type Codec struct {
	step       *step.Step
	limits     *ratelimit.Limits
	fragmenter mme.Fragmenter
	// The host, P1 in clear and the members each have a reassembler, so that an
	// outsider's fragments neither join nor push out a member's.
	reassemblers [3]mme.Reassembler
}

// NewCodec returns a codec that holds no fragments.
func NewCodec(st *step.Step, limits *ratelimit.Limits) *Codec {
	c := &Codec{step: st, limits: limits}
	c.Reconfigure()
	return c
}

// Reconfigure applies the step's configuration.
func (c *Codec) Reconfigure() {
	for i := range c.reassemblers {
		c.reassemblers[i].Timeout = c.step.Config.Timers.Reassembly
	}
}

func (c *Codec) reassembler(p Path) *mme.Reassembler {
	switch p {
	case Host:
		return &c.reassemblers[0]
	case Plain:
		return &c.reassemblers[1]
	default:
		return &c.reassemblers[2]
	}
}

// Deadline returns when an incomplete message is next given up, or the zero time.
func (c *Codec) Deadline() (first time.Time) {
	for i := range c.reassemblers {
		if due, pending := c.reassemblers[i].Deadline(); pending {
			first = step.Earliest(first, due)
		}
	}
	return first
}

// ExpireFragments gives up the messages whose fragments are overdue, and counts all that were lost.
func (c *Codec) ExpireFragments() {
	for i := range c.reassemblers {
		fragments := &c.reassemblers[i]
		if due, pending := fragments.Deadline(); pending && c.step.Due(due) {
			fragments.Expire(c.step.Now)
		}
		lost := fragments.TakeLost()
		c.step.DropMany(drop.Fragment, uint64(lost.Expired+lost.Evicted))
	}
}
