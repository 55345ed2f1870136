package mme_test

import (
	"bytes"
	"errors"
	"flag"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpstad/gpstad/mme"
)

// seeded makes a property repeat from run to run, unless -rapid.seed is given.
func seeded(t *testing.T) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("15118"); err != nil {
			t.Fatal(err)
		}
	}
}

// vary changes a few of the values in v, to any that their Go types allow.
func vary(t *rapid.T, v reflect.Value) {
	chosen := func() bool { return rapid.IntRange(0, 3).Draw(t, "change") == 3 }
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			vary(t, v.Elem())
		}
	case reflect.Struct:
		for _, field := range v.Fields() {
			vary(t, field)
		}
	case reflect.Slice, reflect.Array:
		if v.Kind() == reflect.Slice && chosen() {
			n := rapid.IntRange(0, 20).Draw(t, "length")
			resized := reflect.MakeSlice(v.Type(), n, n)
			reflect.Copy(resized, v)
			v.Set(resized)
		}
		for i := range min(v.Len(), 8) {
			vary(t, v.Index(i))
		}
	case reflect.Bool:
		v.SetBool(v.Bool() != chosen())
	case reflect.String:
		if chosen() {
			v.SetString(rapid.StringN(0, 70, 70).Draw(t, "text"))
		}
	default:
		if v.Type() != reflect.TypeFor[mme.Type]() && chosen() {
			v.SetUint(rapid.Uint64Max(1<<v.Type().Bits()-1).Draw(t, "number"))
		}
	}
}

// onTheWire changes m in the two ways that writing is documented to.
func onTheWire(m mme.Message) {
	if p, ok := m.(*mme.EncryptedPayloadInd); ok && p.PID == mme.PIDHLE {
		p.Len = uint16(len(p.Payload))
	}
	v := reflect.ValueOf(m).Elem()
	if _, ok := m.(mme.Signable); ok && v.FieldByName("Security").Interface() == mme.SLACSigned {
		for info, field := range v.Fields() {
			if info.Name != "Application" && info.Name != "Security" && info.Name != "Signed" {
				field.SetZero()
			}
		}
	}
}

func TestAnyValueIsKeptOrRefused(t *testing.T) {
	seeded(t)
	eachVector(t, func(t *testing.T, base mme.Message, body []byte) {
		h, kept := headerOf(base.Type()), 0
		rapid.Check(t, func(t *rapid.T) {
			m, _ := mme.Decode(h, body)
			vary(t, reflect.ValueOf(asked(base, m)))
			written, err := mme.AppendBody(nil, m)
			if _, ok := errors.AsType[*mme.FieldError](err); ok {
				return
			}
			read, err := mme.Decode(h, written)
			if err != nil {
				t.Fatalf("%x: %v", written, err)
			}
			onTheWire(m)
			if read = asked(m, read); !reflect.DeepEqual(m, read) && diff(m, read) != "" {
				t.Fatalf("%x (-written +read):\n%s", written, diff(m, read))
			}
			kept++
		})
		if kept == 0 {
			t.Error("every value was refused")
		}
	})
}

type fataler interface {
	Fatalf(format string, args ...any)
}

// settle checks that a body is either refused at one of its octets, or read as
// a message that can be described, written and read again.
func settle(t fataler, h mme.Header, body []byte) {
	m, err := mme.Decode(h, body)
	if err != nil {
		field, ok := errors.AsType[*mme.FieldError](err)
		if !ok || field.Field == "" || field.Offset < h.Len() || field.Offset > h.Len()+len(body) {
			t.Fatalf("%v %x: %v is not a field of it", h.Type, body, err)
		}
		return
	}
	written, err := mme.AppendBody(nil, m)
	if err != nil {
		t.Fatalf("%v %x was read, but not written: %v", h.Type, body, err)
	}
	again, err := mme.Decode(h, written)
	if err != nil {
		t.Fatalf("%v %x was written, but not read: %v", h.Type, written, err)
	}
	for _, f := range mme.Fields(m) {
		_ = f.String()
	}
	if twice, _ := mme.AppendBody(nil, again); !bytes.Equal(twice, written) || !reflect.DeepEqual(m, again) && diff(m, again) != "" {
		t.Fatalf("%v %x became %x, then %x:\n%s", h.Type, body, written, twice, diff(m, again))
	}
}

func TestAnyOctetsAreReadOrRefused(t *testing.T) {
	seeded(t)
	eachVector(t, func(t *testing.T, m mme.Message, base []byte) {
		rapid.Check(t, func(t *rapid.T) {
			body := append(bytes.Clone(base), rapid.SliceOfN(rapid.Byte(), 1, 20).Draw(t, "tail")...)
			for range rapid.IntRange(1, 4).Draw(t, "changes") {
				body[rapid.IntRange(0, len(body)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "octet")
			}
			settle(t, headerOf(m.Type()), body)
		})
	})
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors() {
		f.Add(append(headerOf(v.message.Type()).Append(nil), octets(v.body)...))
	}
	f.Add(octets(hexA + hexB + "8100 0002 88e1 00 00a0 00b052"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, body, err := mme.ParseHeader(frame)
		if err != nil {
			return
		}
		if written := h.Append(nil); !bytes.Equal(append(written, body...), frame) {
			t.Fatalf("the header of %x became %x", frame, written)
		}
		settle(t, h, body)
	})
}

func BenchmarkCodec(b *testing.B) {
	for _, m := range []mme.Message{&mme.MNBCSoundInd{}, &mme.AttenCharInd{Groups: make([]uint8, 58)}, teiMap(180)} {
		frame, err := mme.Encode(header, m)
		if err != nil {
			b.Fatal(err)
		}
		var fields []mme.Field
		for _, step := range []struct {
			name string
			run  func()
		}{
			{"encode", func() { _, _ = mme.Encode(header, m) }},
			{"decode", func() { _, _, _ = decodeFrame(frame) }},
			{"fields", func() { fields = mme.AppendFields(fields[:0], m) }},
		} {
			b.Run(m.Type().String()+"/"+step.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					step.run()
				}
			})
		}
	}
}
