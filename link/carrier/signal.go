package carrier

import (
	"cmp"
	"encoding/binary"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Signal is a carrier message that travels in clear, with a tag under the NMK:
// a *Beacon, *Hello, *Welcome, *Probe, *Answer or *Reduction.
type Signal interface {
	kind() mme.Type
	layout(c *cursor)
}

// Sender opens every signal that concerns a network.
type Sender struct {
	Network NetworkID
	// Origin is the sending station. Unlike the Ethernet source, the tag covers it.
	Origin mme.MAC
}

func (s *Sender) layout(c *cursor) {
	number(c, &s.Network, 8)
	c.octets(s.Origin[:])
}

// Rank is a CCo's claim to its role. The higher one keeps it when networks merge.
type Rank uint8

// The ranks.
const (
	Elected    Rank = iota
	Appointed       // by a user, with CC_CCO_APPOINT
	Configured      // always to be the CCo
)

// Standing is what decides which of two CCos stays.
type Standing struct {
	Rank Rank
	// Members counts the authenticated stations, the CCo included.
	Members uint8
	CCo     mme.MAC
}

// Outranks reports whether s is the stronger: by rank, then size, then address.
func (s Standing) Outranks(other Standing) bool {
	return cmp.Or(cmp.Compare(s.Rank, other.Rank), cmp.Compare(s.Members, other.Members), s.CCo.Compare(other.CCo)) > 0
}

func (s *Standing) layout(c *cursor) {
	number(c, &s.Rank, 1)
	number(c, &s.Members, 1)
	c.octets(s.CCo[:])
}

// Beacon carries a beacon payload, with what its frame control would say and
// what members need to notice that they have missed something. A discover or
// proxy beacon has its own Origin and Payload, and copies the rest from the
// latest central beacon.
type Beacon struct {
	Sender
	SNID mme.SNID
	// Clock is the time of sending, and rises from each beacon to the next.
	Clock Clock
	// Period is the beacon period in ticks. Periods start at its multiples.
	Period     uint32
	Term       Term
	Generation Generation
	Standing
	CCoTEI mme.TEI
	// EKS and KeyCheck identify the NEK in use.
	EKS      mme.EKS
	KeyCheck uint32
	// MapDigest identifies the TEI map.
	MapDigest uint64
	Payload   [136]byte
	// News is zero in the beacons of a release that does not know it, repeated ones included.
	News
}

// News is the optional end of a beacon.
type News struct {
	// HandedOver is true if the term began with a handover.
	HandedOver bool
	// Barred is one of the removed members, which the CCo refuses for another BarredFor seconds.
	Barred    mme.MAC
	BarredFor uint32
}

func (n *News) layout(c *cursor) {
	const size, handedOver = 11, 1
	if c.writing && *n == (News{}) || !c.writing && len(c.buf) < size {
		return
	}
	var flags uint8
	if n.HandedOver {
		flags = handedOver
	}
	number(c, &flags, 1)
	n.HandedOver = flags&handedOver != 0
	c.octets(n.Barred[:])
	number(c, &n.BarredFor, 4)
}

func (*Beacon) kind() mme.Type { return typeBeacon }

func (b *Beacon) layout(c *cursor) {
	b.Sender.layout(c)
	number(c, &b.SNID, 1)
	number(c, &b.Clock, 8)
	number(c, &b.Period, 4)
	number(c, &b.Term, 4)
	number(c, &b.Generation, 6)
	b.Standing.layout(c)
	number(c, &b.CCoTEI, 1)
	number(c, &b.EKS, 1)
	number(c, &b.KeyCheck, 4)
	number(c, &b.MapDigest, 8)
	c.octets(b.Payload[:])
	b.News.layout(c)
}

// Hello follows CM_GET_KEY.CNF. By echoing the CCo's nonce it proves that the
// CM_GET_KEY.REQ before it was not a replay.
type Hello struct {
	Sender
	Nonce mme.Nonce
	// Salt is that of the sender's new Stream.
	Salt Salt
}

func (*Hello) kind() mme.Type { return typeHello }

func (h *Hello) layout(c *cursor) {
	h.Sender.layout(c)
	number(c, &h.Nonce, 4)
	number(c, &h.Salt, 8)
}

// Welcome answers a Hello and admits its sender. The echoed salt shows that it is fresh.
type Welcome struct {
	Sender
	Salt Salt
	// Joined is the generation at which the station is admitted.
	Joined Generation
	Term   Term
	Clock  Clock
	// TEI is the new member's. It overrules CC_ASSOC.CNF, which anyone can forge.
	TEI, CCoTEI mme.TEI
	// ProxyTEI is that of the member that relayed the Hello, if one did.
	ProxyTEI mme.TEI
}

func (*Welcome) kind() mme.Type { return typeWelcome }

func (w *Welcome) layout(c *cursor) {
	w.Sender.layout(c)
	number(c, &w.Salt, 8)
	number(c, &w.Joined, 6)
	number(c, &w.Term, 4)
	number(c, &w.Clock, 8)
	number(c, &w.TEI, 1)
	number(c, &w.CCoTEI, 1)
	number(c, &w.ProxyTEI, 1)
}

// Probe asks a station of another network to show that its beacons are no recording.
type Probe struct {
	Sender
	Salt Salt
}

func (*Probe) kind() mme.Type { return typeProbe }

func (p *Probe) layout(c *cursor) {
	p.Sender.layout(c)
	number(c, &p.Salt, 8)
}

// Answer answers a Probe, echoing its salt.
type Answer struct {
	Sender
	Salt Salt
	Standing
}

func (*Answer) kind() mme.Type { return typeAnswer }

func (a *Answer) layout(c *cursor) {
	a.Sender.layout(c)
	number(c, &a.Salt, 8)
	a.Standing.layout(c)
}

// Reduction goes before a sound that an amplitude map weakens. It is meant for
// stations of other networks, so its tag is not checked.
type Reduction struct {
	// Host is the source of the sound.
	Host mme.MAC
	// Groups holds the reduction of each carrier group in dB.
	Groups [58]byte
}

func (*Reduction) kind() mme.Type { return typeReduction }

func (r *Reduction) layout(c *cursor) {
	c.octets(r.Host[:])
	c.octets(r.Groups[:])
}

// MaxSignal is the size of the longest signal's frame.
const MaxSignal = 256

// AppendSignal appends the whole frame of a signal to dst.
func AppendSignal(dst []byte, to, from mme.MAC, signal Signal, tagger *security.Tagger) []byte {
	start := len(dst)
	c := cursor{buf: append(appendPrefix(dst, to, from, signal.kind()), 0, 0), writing: true}
	signal.layout(&c)
	covered := c.buf[start+prefixSize:]
	binary.LittleEndian.PutUint16(covered, uint16(len(covered)-2))
	frame := tagger.Append(c.buf, signal.kind(), covered)
	return append(frame, make([]byte, max(0, minFrame-(len(frame)-start)))...)
}

// Tagged is a signal as received. Nothing in it can be trusted before Verify.
type Tagged struct {
	Signal       Signal
	covered, tag []byte
}

// ParseSignal reads a carrier message that is not sealed. Fields that a later
// release adds to the end of a signal are skipped. The result refers to body.
func ParseSignal(h mme.Header, body []byte) (Tagged, error) {
	rest, err := afterPrefix(body)
	if err != nil {
		return Tagged{}, err
	}
	signal := newSignal(h.Type)
	if signal == nil {
		return Tagged{}, ErrUnknownType
	}
	if len(rest) < 2 {
		return Tagged{}, ErrTruncated
	}
	end := 2 + int(binary.LittleEndian.Uint16(rest))
	if len(rest) < end+security.TagSize {
		return Tagged{}, ErrTruncated
	}
	c := cursor{buf: rest[2:end]}
	if signal.layout(&c); c.short {
		return Tagged{}, ErrTruncated
	}
	return Tagged{Signal: signal, covered: rest[:end], tag: rest[end : end+security.TagSize]}, nil
}

// Verify reports whether the signal was made by a holder of the tagger's NMK.
// It may still be a replay.
func (t Tagged) Verify(tagger *security.Tagger) bool {
	return tagger.Verify(t.Signal.kind(), t.covered, t.tag)
}

func newSignal(kind mme.Type) Signal {
	switch kind {
	case typeBeacon:
		return new(Beacon)
	case typeHello:
		return new(Hello)
	case typeWelcome:
		return new(Welcome)
	case typeProbe:
		return new(Probe)
	case typeAnswer:
		return new(Answer)
	case typeReduction:
		return new(Reduction)
	default:
		return nil
	}
}
