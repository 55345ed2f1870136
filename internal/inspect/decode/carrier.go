package decode

import (
	"encoding/binary"
	"fmt"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

func (d *Decoder) carrier(r *Record, depth int, body []byte) {
	if carrier.IsSealed(r.Header) {
		d.sealed(r, depth, body)
		return
	}
	tagged, err := carrier.ParseSignal(r.Header, body)
	if err != nil {
		r.malformed(err, body)
		return
	}
	if s, ok := tagged.Signal.(*carrier.Reduction); ok { // its tag is not meant to be checked
		r.Name = "GPSTAD_REDUCTION"
		r.add(address("host", &s.Host), mme.Field{Name: "groups", Kind: mme.KindNumbers, Octets: s.Groups[:]})
		return
	}
	r.add(word("tag", d.keys.verify(tagged)))
	switch s := tagged.Signal.(type) {
	case *carrier.Beacon:
		d.keys.followTakeover(s)
		r.beacon(s)
	case *carrier.Hello:
		r.Name = "GPSTAD_HELLO"
		r.sender(&s.Sender)
		r.add(number("nonce", s.Nonce), identifier("salt", s.Salt))
	case *carrier.Welcome:
		r.Name = "GPSTAD_WELCOME"
		r.sender(&s.Sender)
		r.add(number("tei", s.TEI), number("cco_tei", s.CCoTEI), number("proxy_tei", s.ProxyTEI), identifier("salt", s.Salt),
			number("joined", s.Joined), number("term", s.Term), number("clock", s.Clock))
	case *carrier.Probe:
		r.Name = "GPSTAD_PROBE"
		r.sender(&s.Sender)
		r.add(identifier("salt", s.Salt))
	case *carrier.Answer:
		r.Name = "GPSTAD_ANSWER"
		r.sender(&s.Sender)
		r.add(identifier("salt", s.Salt))
		r.standing(&s.Standing)
	}
}

func (r *Record) sender(s *carrier.Sender) {
	r.add(identifier("network", s.Network), address("origin", &s.Origin))
}

func (r *Record) standing(s *carrier.Standing) {
	rank := "reserved"
	if names := [...]string{"elected", "appointed", "configured"}; int(s.Rank) < len(names) {
		rank = names[s.Rank]
	}
	r.add(number("members", s.Members), address("cco", &s.CCo),
		mme.Field{Name: "rank", Kind: mme.KindCode, Number: uint64(s.Rank), Text: rank})
}

func (r *Record) beacon(b *carrier.Beacon) {
	r.Name = "GPSTAD_BEACON"
	p, err := beacon.Decode(&b.Payload)
	payload := mme.Field{Name: "payload", Kind: mme.KindOctets, Octets: b.Payload[:]}
	if err != nil {
		r.Err = fmt.Errorf("payload: %w", err)
	} else {
		payload = group("payload", p.Fields())
		for _, f := range payload.Fields {
			if f.Name == "nid" || f.Name == "type" { // worth a place on the line
				r.add(f)
			}
		}
	}
	r.add(number("snid", b.SNID), number("eks", b.EKS))
	r.standing(&b.Standing)
	r.brief = len(r.Fields) - 1
	r.add(number("cco_tei", b.CCoTEI))
	r.sender(&b.Sender)
	r.add(number("clock", b.Clock), number("period", b.Period), number("term", b.Term), number("generation", b.Generation),
		number("key_check", b.KeyCheck), identifier("map_digest", b.MapDigest), payload)
	if b.News != (carrier.News{}) {
		r.add(word("handed_over", fmt.Sprint(b.HandedOver)), address("barred", &b.Barred), number("barred_for", b.BarredFor))
	}
}

func (d *Decoder) sealed(r *Record, depth int, body []byte) {
	s, err := carrier.ParseSealed(body)
	if err != nil {
		r.malformed(err, body)
		return
	}
	r.add(number("stei", s.STEI), number("dtei", s.DTEI), number("eks", s.EKS), number("counter", s.Counter),
		number("length", s.Length), number("total", s.Total), number("offset", s.Offset), number("index", s.Index),
		number("hops", s.Hops), identifier("network", s.Network), address("origin", &s.Origin),
		number("joined", s.Joined), identifier("salt", s.Salt), number("stamp", s.Stamp))
	r.brief = 5
	if s.Length < s.Total {
		r.brief = 7
	}
	if depth > 0 {
		r.Note = "closed: a sealed frame inside another message"
		return
	}
	if d.opened, r.Note = d.keys.open(d.opened[:0], &s); r.Note != "" {
		return
	}
	if frame := d.reassemblers.of(r.Interface).segments.Add(&s, d.opened); frame != nil {
		d.inner(r, depth, frame)
	} else {
		r.Note = "opened; shown with its last segment"
	}
}

func (r *Record) add(fields ...mme.Field) { r.Fields = append(r.Fields, fields...) }

func number[T ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int](name string, v T) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindNumber, Number: uint64(v)}
}

// identifier gives a random 64-bit value as hex digits, since many readers of
// JSON would round it as a number.
func identifier[T ~uint64](name string, v T) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindOctets, Octets: binary.BigEndian.AppendUint64(nil, uint64(v))}
}

func address(name string, mac *mme.MAC) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindAddress, Octets: mac[:]}
}

func word(name, text string) mme.Field { return mme.Field{Name: name, Kind: mme.KindText, Text: text} }

func group(name string, fields []mme.Field) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindGroup, Fields: fields}
}
