package sim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/mme"
)

// A scenario's own data frames have the local experimental Ethertype, a marker,
// the numbers of their flow and of the frame, and a pattern up to their size.
const (
	dataMark   = "\x88\xb5gpstad"
	markAt     = 12
	flowAt     = markAt + len(dataMark)
	numberAt   = flowAt + 8
	patternAt  = numberAt + 4
	olderFlows = 64
)

// flow is the frames of one send step, or the probes of one expectation.
type flow struct {
	id uint64
	// from and to are those of a send step. Probes have neither.
	from   *member
	to     []*member
	frames int
	size   int
	// seen has a bit for each frame and addressee.
	seen                    []uint64
	arrived, twice, damaged int
	// crossed holds the pairs, sender first, between which a probe has arrived.
	crossed map[[2]int]bool
}

// flows are those whose frames are counted: all that are in use, and the olderFlows last that were.
type flows struct {
	issued uint64
	byID   map[uint64]*flow
	closed []uint64
	// latest is that of the last send step to begin.
	latest *flow
}

func (fs *flows) open(f *flow) *flow {
	if fs.issued++; fs.byID == nil {
		fs.byID = map[uint64]*flow{}
	}
	f.id, fs.byID[fs.issued] = fs.issued, f
	return f
}

func (fs *flows) close(f *flow) {
	if f.from == nil {
		delete(fs.byID, f.id)
	} else if fs.closed = append(fs.closed, f.id); len(fs.closed) > olderFlows {
		delete(fs.byID, fs.closed[0])
		fs.closed = fs.closed[1:]
	}
}

func (f *flow) frame(from, to mme.MAC, number int) []byte {
	frame := append(append(append(make([]byte, 0, f.size), to[:]...), from[:]...), dataMark...)
	frame = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(frame, f.id), uint32(number))
	for len(frame) < f.size {
		frame = append(frame, byte(len(frame)+number))
	}
	return frame
}

// arrive counts a frame that a station gave its host, and reports whether it is a scenario's own.
func (fs *flows) arrive(at *member, frame []byte) bool {
	if len(frame) < patternAt || string(frame[markAt:flowAt]) != dataMark {
		return false
	}
	f, dst := fs.byID[binary.BigEndian.Uint64(frame[flowAt:])], mme.MAC(frame)
	if f == nil || dst != at.Host && !dst.IsGroup() {
		return true
	}
	number, place := int(binary.BigEndian.Uint32(frame[numberAt:])&(1<<31-1)), slices.Index(f.to, at)
	switch bit := number*len(f.to) + place; {
	case f.from == nil:
		if number < len(at.run.members) { // a probe bears its sender's index
			f.crossed[[2]int{number, at.index}] = true
		}
	case place < 0:
	case number >= f.frames || !bytes.Equal(frame, f.frame(f.from.Host, dst, number)):
		f.damaged++
	case f.seen[bit/64]&(1<<(bit%64)) != 0:
		f.twice++
	default:
		f.seen[bit/64] |= 1 << (bit % 64)
		f.arrived++
	}
	at.run.expectations.evaluateSoon(at.run)
	return true
}

func (t *activeStep) send(a scenario.Send) {
	r := t.run
	f, dst, err := r.newFlow(a)
	if err != nil {
		t.fail(err.Error())
		t.done()
		return
	}
	t.flow, r.flows.latest = f, f
	t.logStep(fmt.Sprintf("send %s of %d octets from %s to %s", english.Count(a.Frames, "frame"), a.Size, f.from.Name, list(f.to)))
	var next func(number int)
	next = func(number int) {
		f.from.fromHost(f.frame(f.from.Host, dst, number))
		if number+1 < a.Frames {
			r.medium.After(a.Every, func() { next(number + 1) })
			return
		}
		r.flows.close(f)
		t.done()
	}
	next(0)
}

func (r *Run) newFlow(a scenario.Send) (f *flow, dst mme.MAC, err error) {
	f = &flow{frames: a.Frames, size: a.Size}
	if a.To == scenario.All {
		from, err := r.resolveOrFail(scenario.Group{a.From}, everyone)
		if err != nil {
			return nil, dst, err
		}
		f.from, dst = from[0], mme.Broadcast
		f.to = r.resolve(scenario.Group{a.To}, func(m *member) bool { return present(m) && m != f.from })
	} else {
		from, to, err := r.resolvePair(a.From, a.To)
		if err != nil {
			return nil, dst, err
		}
		f.from, f.to, dst = from, []*member{to}, to.Host
	}
	f.seen = make([]uint64, (a.Frames*len(f.to)+63)/64)
	return r.flows.open(f), dst, nil
}

// probe sends a frame between each two members, each way, where none has crossed yet.
func (f *flow) probe(members []*member) {
	for _, from := range members {
		for _, to := range members {
			if from != to && !f.crossed[[2]int{from.index, to.index}] {
				from.fromHost(f.frame(from.Host, to.Host, from.index))
			}
		}
	}
}
