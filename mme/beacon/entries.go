package beacon

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// RawEntry is an entry kept as octets.
type RawEntry struct {
	Code uint8
	Data []byte
}

func (e *RawEntry) layout(c *wire.Codec) {
	c.Show(wire.Field{Name: "code", Number: uint64(e.Code)})
	c.Rest("data", &e.Data)
}

// A kind ties an entry's code to its field of Payload.
type kind struct {
	code    uint8
	repeats bool
	count   func(*Payload) int
	// body lays out entry i. When reading, it first makes room for it.
	body func(p *Payload, i int, c *wire.Codec)
}

// kinds is in the order of the wire, which is that of the codes.
var kinds = []kind{
	optional(0x00, "non_persistent", func(p *Payload) **NonPersistentSchedule { return &p.NonPersistent }, (*NonPersistentSchedule).layout),
	{code: 0x01, repeats: true, count: func(p *Payload) int { return len(p.Schedules) }, body: (*Payload).schedule},
	single(0x02, func(p *Payload) bool { return len(p.Regions) > 0 }, func(p *Payload, c *wire.Codec) {
		wire.List(c, "regions", &p.Regions, 8, (*Region).layout)
	}),
	single(0x03, func(p *Payload) bool { return !p.MAC.IsZero() }, func(p *Payload, c *wire.Codec) {
		c.Address("mac", p.MAC[:])
	}),
	single(0x04, func(p *Payload) bool { return p.Discover != mme.NoTEI }, func(p *Payload, c *wire.Codec) {
		wire.U8(c, "discover", &p.Discover)
	}),
	optional(0x05, "discovered", func(p *Payload) **DiscoveredInfo { return &p.Discovered }, (*DiscoveredInfo).layout),
	single(0x06, func(p *Payload) bool { return p.BPSTO != nil }, func(p *Payload, c *wire.Codec) {
		if c.Reading() {
			p.BPSTO = new(uint32)
		}
		wire.Bits(c, "bpsto", p.BPSTO, 24)
	}),
	optional(0x07, "key_change", func(p *Payload) **KeyChange { return &p.KeyChange }, (*KeyChange).layout),
	optional(0x08, "handover", func(p *Payload) **Handover { return &p.Handover }, (*Handover).layout),
	optional(0x09, "relocation", func(p *Payload) **Relocation { return &p.Relocation }, (*Relocation).layout),
	optional(0x0a, "line_sync", func(p *Payload) **LineSync { return &p.LineSync }, (*LineSync).layout),
	optional(0x0b, "slot_change", func(p *Payload) **SlotChange { return &p.SlotChange }, (*SlotChange).layout),
	optional(0x0c, "hybrid_change", func(p *Payload) **HybridChange { return &p.HybridChange }, (*HybridChange).layout),
	optional(0x0d, "snid_change", func(p *Payload) **SNIDChange { return &p.SNIDChange }, (*SNIDChange).layout),
	optional(0x13, "power_save", func(p *Payload) **PowerSave { return &p.PowerSave }, (*PowerSave).layout),
}

func single(code uint8, present func(*Payload) bool, layout func(*Payload, *wire.Codec)) kind {
	return kind{
		code: code,
		count: func(p *Payload) int {
			if present(p) {
				return 1
			}
			return 0
		},
		body: func(p *Payload, _ int, c *wire.Codec) { layout(p, c) },
	}
}

func optional[T any](code uint8, name string, field func(*Payload) **T, layout func(*T, *wire.Codec)) kind {
	return single(code,
		func(p *Payload) bool { return *field(p) != nil },
		func(p *Payload, c *wire.Codec) { wire.Optional(c, name, field(p), true, layout) })
}

// schedule lays out one persistent schedule, and describes them all with the first.
func (p *Payload) schedule(i int, c *wire.Codec) {
	if c.Reading() {
		p.Schedules = append(p.Schedules, Schedule{})
	}
	switch {
	case !c.Describing():
		wire.Item(c, "schedules", p.Schedules, i, (*Schedule).layout)
	case i == 0:
		wire.Items(c, "schedules", &p.Schedules, len(p.Schedules), (*Schedule).layout)
	}
}

// readEntries accepts entries in any order, and bodies longer than their layout.
func (p *Payload) readEntries(c *wire.Codec) {
	for range c.Count("entries", 0, 8) {
		code := uint8(c.Raw("entries", 0, 8))
		c.Sized("entries", 8, func() { p.readEntry(code, c) })
	}
	slices.SortStableFunc(p.Other, func(a, b RawEntry) int { return cmp.Compare(a.Code, b.Code) })
}

func (p *Payload) readEntry(code uint8, c *wire.Codec) {
	for _, k := range kinds {
		if k.code == code && (k.repeats || k.count(p) == 0) {
			k.body(p, k.count(p), c)
			return
		}
	}
	p.Other = append(p.Other, RawEntry{Code: code})
	p.Other[len(p.Other)-1].layout(c)
}

// writeEntries merges the typed entries with the others, by code.
func (p *Payload) writeEntries(c *wire.Codec) {
	n := len(p.Other)
	for _, k := range kinds {
		n += k.count(p)
	}
	c.Count("entries", n, 8)
	next := 0
	for _, k := range kinds {
		next = p.writeOther(c, next, int(k.code))
		for i := range k.count(p) {
			c.Raw("entries", uint64(k.code), 8)
			c.Sized("entries", 8, func() { k.body(p, i, c) })
		}
	}
	p.writeOther(c, next, math.MaxInt)
	if c.Describing() && len(p.Other) > 0 {
		wire.Items(c, "other", &p.Other, len(p.Other), (*RawEntry).layout)
	}
}

// writeOther writes from p.Other[i] on while the codes stay below limit, and
// returns where it stopped.
func (p *Payload) writeOther(c *wire.Codec, i, limit int) int {
	for ; !c.Describing() && i < len(p.Other) && int(p.Other[i].Code) < limit; i++ {
		e := &p.Other[i]
		if i > 0 && e.Code < p.Other[i-1].Code {
			c.Fail("other", c.Offset(), "entry %#02x must come before %#02x", e.Code, p.Other[i-1].Code)
		}
		c.Raw("other", uint64(e.Code), 8)
		c.Sized("other", 8, func() { e.layout(c) })
	}
	return i
}
