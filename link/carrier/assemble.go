package carrier

// maxPartial is how many split frames can be under way at once.
const maxPartial = 32

// Assembler joins the opened segments of split frames, in whatever order they
// come. When all places are taken, the frame that has waited longest gives way,
// so it needs no clock. The zero value is ready for use.
type Assembler struct {
	partial   []*partial
	started   uint64
	abandoned uint64
}

type partial struct {
	stream Stream
	first  uint64 // the nonce of segment 0
	total  uint16
	// missing is how many octets are still to come, or 0 if the place is free.
	missing int
	have    uint64 // one bit for each index
	order   uint64
	frame   [MaxInner]byte
}

// Add takes the text of a segment. It returns the whole frame, valid until the
// next call, or nil if segments are still missing.
func (a *Assembler) Add(sealed *Sealed, text []byte) []byte {
	if sealed.Length == sealed.Total {
		return text
	}
	p := a.place(sealed)
	bit := uint64(1) << (sealed.Index % 64)
	if p.have&bit != 0 {
		return nil
	}
	p.have |= bit
	p.missing = max(0, p.missing-copy(p.frame[sealed.Offset:], text))
	if p.missing > 0 {
		return nil
	}
	return p.frame[:p.total]
}

// Abandoned returns how many incomplete frames gave way since the last call.
func (a *Assembler) Abandoned() uint64 {
	count := a.abandoned
	a.abandoned = 0
	return count
}

func (a *Assembler) place(sealed *Sealed) *partial {
	first := sealed.nonce() - uint64(sealed.Index)
	var free, oldest *partial
	for _, p := range a.partial {
		switch {
		case p.missing == 0:
			free = p
		case p.first == first && p.stream == sealed.Stream && p.total == sealed.Total:
			return p
		case oldest == nil || p.order < oldest.order:
			oldest = p
		}
	}
	switch {
	case free != nil:
	case len(a.partial) < maxPartial:
		free = new(partial)
		a.partial = append(a.partial, free)
	default:
		free = oldest
		a.abandoned++
	}
	a.started++
	free.stream, free.first, free.total = sealed.Stream, first, sealed.Total
	free.missing, free.have, free.order = int(sealed.Total), 0, a.started
	return free
}
