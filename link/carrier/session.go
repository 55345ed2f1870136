package carrier

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// selects is how many values of the EKS select a NEK.
const selects = 8

// Session seals and opens frames for one station, from its admission to a
// network until it leaves. Its memory is bounded by the 256 TEIs. It allocates
// only on meeting a new stream or key, and is not safe for concurrent use.
type Session struct {
	network    NetworkID
	stream     Stream
	tei        mme.TEI
	generation Generation
	counters   [lanes]uint64

	keys    [selects]*key
	current mme.EKS

	// senders outlive membership: forgetting one would let its frames be replayed.
	senders [256]*sender
	text    [MaxInner]byte
}

type key struct {
	nek   security.NEK
	check uint32
	own   *security.Sealer
}

// sender is the latest stream seen under one TEI.
type sender struct {
	stream  Stream
	windows [lanes]window
	// sealers has two places so that neither is rebuilt around a change of NEK.
	sealers [2]keyedSealer
}

type keyedSealer struct {
	key    *key
	sealer *security.Sealer
}

// NewSession returns the session of a station that has just been admitted.
func NewSession(network NetworkID, stream Stream, tei mme.TEI, eks mme.EKS, nek security.NEK) *Session {
	s := &Session{network: network, stream: stream, tei: tei, generation: stream.Joined, current: eks % selects}
	s.Install(eks, nek)
	return s
}

// Install makes a NEK known, so that frames sealed under it are accepted.
func (s *Session) Install(eks mme.EKS, nek security.NEK) {
	s.keys[eks%selects] = &key{nek: nek, check: nek.Check(), own: s.stream.sealer(nek)}
}

// Use seals from now on under the installed NEK with this EKS and check value,
// and reports whether there is one. The key used until now is kept for frames
// on their way, as is the next if it has come already. Older ones are forgotten.
func (s *Session) Use(eks mme.EKS, check uint32) bool {
	if !s.Knows(eks) || s.keys[eks].check != check {
		return false
	}
	if eks != s.current {
		var keys [selects]*key
		for _, kept := range []mme.EKS{s.current, eks, (eks + 1) % selects} {
			keys[kept] = s.keys[kept]
		}
		s.keys, s.current = keys, eks
	}
	return true
}

// takeoverStep is how far a takeover moves the EKS. It skips the next, which members may hold already.
const takeoverStep = 2

// TakeOver seals from now on under the NEK of a station that takes the place of a silent
// CCo. It forgets no key, since sleepers may not have noticed the change before this one.
func (s *Session) TakeOver(cco mme.MAC) {
	s.switchTo((s.current+takeoverStep)%selects, s.keys[s.current].nek.AfterTakeover(cco))
}

// FollowTakeover does the same for a member, if that gives the NEK that a new CCo's beacon names. It reports whether it does.
func (s *Session) FollowTakeover(b *Beacon) bool {
	base := s.keys[(b.EKS+selects-takeoverStep)%selects]
	if base == nil || b.EKS >= selects || b.EKS == s.current {
		return false
	}
	nek := base.nek.AfterTakeover(b.CCo)
	if nek.Check() != b.KeyCheck {
		return false
	}
	s.switchTo(b.EKS, nek)
	return true
}

func (s *Session) switchTo(eks mme.EKS, nek security.NEK) {
	s.Install(eks, nek)
	// A run of takeovers must not leave an old key where the next one's will go.
	s.current, s.keys[(eks+takeoverStep)%selects] = eks, nil
}

// Knows reports whether a NEK is installed under an EKS.
func (s *Session) Knows(eks mme.EKS) bool { return eks < selects && s.keys[eks] != nil }

// Key returns the NEK in use, with its EKS and check value.
func (s *Session) Key() (eks mme.EKS, nek security.NEK, check uint32) {
	return s.current, s.keys[s.current].nek, s.keys[s.current].check
}

// Generation returns the highest generation known.
func (s *Session) Generation() Generation { return s.generation }

// Observe takes note of a generation from an authentic source.
func (s *Session) Observe(g Generation) { s.generation = max(s.generation, g) }

// Spent reports whether a counter is so near its end that the station must join
// anew. That takes years at any rate of frames.
func (s *Session) Spent() bool {
	return max(s.counters[unicastLane], s.counters[broadcastLane]) > maxCounter-1<<32
}

// Destination says where a sealed frame goes.
type Destination struct {
	TEI mme.TEI
	// Via is the next station on the way, or the broadcast address.
	Via mme.MAC
	// Nearby keeps other stations from repeating the frame.
	Nearby bool
}

// Seal appends to dst the carrier frame for segment index of frame, which has at
// most MaxInner octets. The caller seals a frame's Segments in order.
func (s *Session) Seal(dst []byte, to Destination, frame []byte, index, mtu int) []byte {
	offset := index * segmentSize(mtu)
	text := frame[offset:min(len(frame), offset+segmentSize(mtu))]
	counter := &s.counters[laneOf(to.TEI)]
	if *counter == maxCounter {
		panic("carrier: sealing in a spent session would repeat a nonce")
	}
	*counter++
	sealed := Sealed{
		Network: s.network, Stream: s.stream, STEI: s.tei, DTEI: to.TEI, EKS: s.current,
		Stamp: s.generation, Counter: *counter,
		Index: uint8(index), Offset: uint16(offset), Total: uint16(len(frame)), Length: uint16(len(text)),
	}
	if to.Nearby {
		sealed.Hops = NoRepeat
	}
	c := cursor{buf: append(appendPrefix(dst, to.Via, s.stream.Origin, typeSealed), sealed.Hops), writing: true}
	sealed.layout(&c)
	return s.keys[s.current].own.Seal(c.buf, sealed.nonce(), c.buf[len(c.buf)-sealedHeaderSize:], text)
}

// Open authenticates and decrypts a segment of this session's network. It returns
// the segment's text, valid until the next call, for an Assembler.
//
// Member says whether the TEI map pairs the sender's TEI with its address. Only
// then is a new stream accepted; a known one is still opened, so that a former
// member can be told that it is one.
func (s *Session) Open(sealed *Sealed, member bool) ([]byte, error) {
	from := s.senders[sealed.STEI]
	known := from != nil && from.stream == sealed.Stream
	switch {
	case sealed.Stamp < s.stream.Joined, sealed.Origin == s.stream.Origin:
		return nil, ErrReplayed
	case known && !from.windows[laneOf(sealed.DTEI)].fresh(sealed.Counter):
		return nil, ErrReplayed
	case !known && from != nil && sealed.Joined <= from.stream.Joined:
		return nil, ErrReplayed
	case !known && !member:
		return nil, ErrUnknownSender
	case !s.Knows(sealed.EKS):
		return nil, ErrUnknownKey
	case !known:
		from = &sender{stream: sealed.Stream}
	}
	text, ok := from.sealer(sealed.EKS, s.keys[sealed.EKS]).Open(s.text[:0], sealed.nonce(), sealed.header, sealed.text)
	if !ok {
		return nil, ErrForged
	}
	s.senders[sealed.STEI] = from
	from.windows[laneOf(sealed.DTEI)].mark(sealed.Counter)
	s.Observe(sealed.Stamp)
	return text, nil
}

func (from *sender) sealer(eks mme.EKS, k *key) *security.Sealer {
	place := &from.sealers[int(eks)%len(from.sealers)]
	if place.key != k {
		*place = keyedSealer{k, from.stream.sealer(k.nek)}
	}
	return place.sealer
}
