// Package dialecttest runs the same checks on each package of vendor messages.
package dialecttest

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect"
)

// A Dialect is a package's functions, and examples of its messages.
type Dialect[M interface{ Type() mme.Type }] struct {
	OUI    string // in hex
	Decode func(mme.Header, []byte) (M, error)
	Encode func(mme.Header, M) ([]byte, error)
	Fields func(M) []mme.Field
	Name   func(mme.Type) string
	Cases  []Case[M]
}

// A Case is a message and its octets after the OUI, in the notation of Octets.
type Case[M any] struct {
	Type    mme.Type
	Version mme.Version
	Message M
	Body    string
}

// Octets reads words of hex digits, where zN is N zeros and 'text is ASCII.
func Octets(s string) (b []byte) {
	for word := range strings.FieldsSeq(s) {
		var err error
		switch word[0] {
		case 'z':
			var n int
			n, err = strconv.Atoi(word[1:])
			b = append(b, make([]byte, n)...)
		case '\'':
			b = append(b, word[1:]...)
		default:
			b, err = hex.AppendDecode(b, []byte(word))
		}
		if err != nil {
			panic(err)
		}
	}
	return b
}

func (d Dialect[M]) frame(c Case[M]) []byte {
	b := binary.LittleEndian.AppendUint16(append(Octets("z12 88e1"), byte(c.Version)), uint16(c.Type))
	if c.Version != mme.Version0 {
		b = append(b, 0, 0)
	}
	b = append(b, Octets(d.OUI+" "+c.Body)...)
	return append(b, make([]byte, max(0, 60-len(b)))...)
}

// Test checks each case both ways, and that every type with a struct has a case.
func (d Dialect[M]) Test(t *testing.T) {
	covered := map[mme.Type]bool{}
	for _, c := range d.Cases {
		covered[c.Type] = true
		want := d.frame(c)
		if got, err := d.Encode(mme.Header{Version: c.Version}, c.Message); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%T: error %v\n got %x\nwant %x", c.Message, err, got, want)
		}
		h, body, _ := mme.ParseHeader(want)
		got, err := d.Decode(h, body)
		if diff := cmp.Diff(c.Message, got); err != nil || diff != "" {
			t.Errorf("%T: error %v\n%s", c.Message, err, diff)
		}
		if name := d.Name(c.Type); !strings.HasSuffix(name, "."+c.Type.Variant().String()) {
			t.Errorf("%T is named %q", c.Message, name)
		}
		body[0] ^= 2
		if _, err := d.Decode(h, body); !errors.Is(err, dialect.ErrUnknown) {
			t.Errorf("%T under another OUI: %v", c.Message, err)
		}
	}
	for typ := mme.Type(0xA000); typ.IsVendor(); typ++ {
		if _, err := d.Decode(mme.Header{Type: typ}, Octets(d.OUI)); !errors.Is(err, dialect.ErrUnknown) && !covered[typ] {
			t.Errorf("%v has no case", typ)
		}
	}
}

// Fuzz checks that whatever decodes can be described, and survives being written and read again.
func (d Dialect[M]) Fuzz(f *testing.F) {
	for _, c := range d.Cases {
		f.Add(d.frame(c))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, body, _ := mme.ParseHeader(frame)
		m, err := d.Decode(h, body)
		if err != nil {
			if !errors.Is(err, dialect.ErrUnknown) && !errors.As(err, new(*mme.FieldError)) {
				t.Fatalf("unexpected error %v", err)
			}
			return
		}
		d.Fields(m)
		first, err := d.Encode(h, m)
		if err != nil {
			return // too long for a frame, or text without room for its NUL
		}
		h, body, _ = mme.ParseHeader(first)
		if m, err = d.Decode(h, body); err != nil {
			t.Fatalf("%x does not decode: %v", first, err)
		}
		if second, err := d.Encode(h, m); err != nil || !bytes.Equal(first, second) {
			t.Fatalf("%x became %x (%v)", first, second, err)
		}
	})
}
