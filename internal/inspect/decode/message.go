package decode

import (
	"errors"
	"fmt"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

// message fills in r from a HomePlug frame that lies inside depth others.
func (d *Decoder) message(r *Record, depth int, frame []byte) {
	h, body, err := mme.ParseHeader(frame)
	r.Header = h
	if err != nil {
		r.Name = "MALFORMED"
		r.malformed(fmt.Errorf("header: %w", err), frame)
		return
	}
	r.Name = nameOf(h, body)
	if h.Fragment.Fragmented() {
		var whole bool
		if body, whole = d.reassemble(r, depth, body); !whole {
			return
		}
	}
	switch {
	case carrier.Is(h, body):
		d.carrier(r, depth, body)
	case h.Type.IsVendor():
		r.vendor(body, d.terse)
	default:
		d.standard(r, depth, body)
	}
}

// malformed marks r. Its octets may hold a key at any place, so they are a secret.
func (r *Record) malformed(err error, octets []byte) {
	r.Err = err
	r.Fields = append(r.Fields, mme.Field{Name: "data", Kind: mme.KindSecret, Octets: octets})
}

func (d *Decoder) reassemble(r *Record, depth int, part []byte) (body []byte, whole bool) {
	f := r.Header.Fragment
	if f.Number >= f.Count {
		r.malformed(fmt.Errorf("header: fragment %d of %d", f.Number+1, max(f.Count, 1)), part)
		return nil, false
	}
	fragments := &d.reassemblers.of(r.Interface).fragments[depth]
	fragments.Vendor = qualcomm.IsToneMap(r.Header.Type)
	body, whole, err := fragments.Add(r.Time, r.Header, part)
	_, standard := mme.Lookup(r.Header.Type)
	switch {
	case whole:
		r.Name = nameOf(r.Header, body) // only the first fragment has an OUI
		return body, true
	case errors.Is(err, mme.ErrOutOfOrder):
		r.Note = "the fragment before this one is missing or came too early"
	case err != nil && standard:
		r.Err = err
	case err != nil:
		r.Note = "only standard messages and tone maps are reassembled"
	}
	r.Fields = append(r.Fields, mme.Field{Name: "data", Kind: mme.KindSecret, Octets: part})
	return nil, false
}

func (d *Decoder) standard(r *Record, depth int, body []byte) {
	m, err := mme.Decode(r.Header, body)
	if err != nil {
		r.malformed(err, body)
		return
	}
	r.Message = m
	if !d.terse || !r.addMainFields(m) {
		r.Fields = mme.AppendFields(r.Fields, m)
	}
	if !d.terse {
		if err := mme.Validate(r.Header, m); err != nil {
			r.Note = err.Error()
		}
	}
	d.keys.learn(m, depth > 0)
	switch m := m.(type) {
	case *mme.EncryptedPayloadInd:
		d.payload(r, depth, m)
	case *mme.RelayReq:
		d.inner(r, depth, m.Payload)
	case *mme.RelayInd:
		d.inner(r, depth, m.Payload)
	case *mme.GetBeaconCnf:
		if p, err := beacon.DecodeShort(m.Payload); err != nil {
			r.Err = fmt.Errorf("payload: %w", err)
		} else {
			r.Fields = append(r.Fields[:0], group("payload", p.Fields()))
		}
	case *mme.SetKeyCnf:
		if m.Result == mme.Failure && m.PID == mme.PIDHLE {
			r.Note = "from a Qualcomm modem, this result means success"
		}
	}
}

func (d *Decoder) payload(r *Record, depth int, m *mme.EncryptedPayloadInd) {
	if m.PID == mme.PIDHLE {
		return // a matter between hosts
	}
	frame, ok := d.keys.unwrap(m)
	switch {
	case ok:
		d.inner(r, depth, frame)
	case m.PEKS == mme.PEKSNone:
		r.Err = errors.New("payload: not encrypted, and its length or check sequence is wrong")
	case d.keys.empty():
		r.Note = "closed: no key"
	default:
		r.Note = "closed: under another key, or damaged"
	}
}

// inner decodes a frame that r carries.
func (d *Decoder) inner(r *Record, depth int, frame []byte) {
	if depth+1 == maxDepth {
		r.Note = "closed: nested too deeply"
		return
	}
	r.Inner = d.begin(depth+1, r.Frame, r.Time, r.Interface)
	if _, _, err := mme.ParseHeader(frame); errors.Is(err, mme.ErrNotHomePlug) {
		r.Inner.data(frame)
	} else {
		d.message(r.Inner, depth+1, frame)
	}
}
