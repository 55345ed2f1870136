package beacon

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

const (
	timeBits  = 12
	globalBit = 0x80 // of a GLID; a session leaves it out
)

// Schedule is a persistent schedule: allocations that hold for several beacon
// periods.
type Schedule struct {
	PreviewCountdown uint8 // if not 0, the periods until it takes effect
	CurrentCountdown uint8
	Sessions         []Session
}

func (m *Schedule) layout(c *wire.Codec) {
	wire.Bits(c, "preview_countdown", &m.PreviewCountdown, 3)
	wire.Bits(c, "current_countdown", &m.CurrentCountdown, 3)
	c.Reserved(2)
	sessions(c, &m.Sessions)
}

// NonPersistentSchedule is the allocations of this beacon period alone.
type NonPersistentSchedule struct {
	Sessions []Session
}

func (m *NonPersistentSchedule) layout(c *wire.Codec) {
	sessions(c, &m.Sessions)
}

func sessions(c *wire.Codec, p *[]Session) {
	n := c.Count("sessions", len(*p), 6)
	c.Reserved(2)
	wire.Items(c, "sessions", p, n, (*Session).layout)
}

// Session is one allocation. Times have 12 bits.
type Session struct {
	GLID     mme.LID
	HasStart bool // if not, it starts where the one before ends
	Start    mme.ATU
	End      mme.ATU
}

func (m *Session) layout(c *wire.Codec) {
	c.Bit("has_start", &m.HasStart)
	glid(c, &m.GLID)
	c.If(m.HasStart, func() { wire.Bits(c, "start", &m.Start, timeBits) })
	wire.Bits(c, "end", &m.End, timeBits)
	if !m.HasStart {
		c.Reserved(4)
	}
}

func glid(c *wire.Codec, l *mme.LID) {
	c.Show(wire.Field{Name: "glid", Number: uint64(*l)})
	if !c.Reading() && !l.IsGlobal() {
		c.Fail("glid", c.Offset(), "%#02x is not a global link", uint8(*l))
	}
	low := c.Raw("glid", uint64(*l&^globalBit), 7)
	if c.Reading() {
		*l = mme.LID(low) | globalBit
	}
}

// Region is a part of the beacon period. It starts where the one before ends.
type Region struct {
	Type mme.RegionType
	End  mme.ATU // of 12 bits
}

func (m *Region) layout(c *wire.Codec) {
	wire.CodeBits(c, "type", &m.Type, 4)
	wire.Bits(c, "end", &m.End, timeBits)
}
