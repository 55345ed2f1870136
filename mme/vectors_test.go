package mme_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpstad/gpstad/mme"
)

var update = flag.Bool("update", false, "rewrite testdata/fields.txt")

// A vector is a message and its body, worked out from the message's table. A
// space parts one field from the next.
type vector struct {
	message mme.Message
	body    string
}

func vectors() []vector {
	return slices.Concat(coordinatorVectors(), stationVectors(), slacVectors(), excludedVectors())
}

var (
	macA = mme.MAC{0x02, 0xa1, 0xa2, 0xa3, 0xa4, 0xa5}
	macB = mme.MAC{0x02, 0xb1, 0xb2, 0xb3, 0xb4, 0xb5}
	nid  = mme.NID{0xb0, 0xf2, 0xe6, 0x95, 0x66, 0x6b, 0x13}
	key  = mme.Key(octets(hexKey))

	header = mme.Header{Dst: macA, Src: macB, Version: mme.Version1}
)

const (
	hexA   = " 02a1a2a3a4a5 "
	hexB   = " 02b1b2b3b4b5 "
	hexNID = " b0f2e695666b13 "
	hexKey = " 50d3e4933f855b7040784df815aa8db7 "

	headerLen = 19
)

// hexGarage is the name "Garage" as an HFID.
var hexGarage = " 476172616765" + zeros(58)

func zeros(n int) string { return strings.Repeat("00", n) + " " }

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func headerOf(t mme.Type) mme.Header {
	h := header
	h.Type = t
	return h
}

func diff(want, got mme.Message) string { return cmp.Diff(want, got, cmpopts.EquateEmpty()) }

// asked drops the reading of a LinkStatsCnf that its receiver did not ask for.
func asked(want, got mme.Message) mme.Message {
	if w, ok := want.(*mme.LinkStatsCnf); ok {
		g := got.(*mme.LinkStatsCnf)
		if w.Tx == nil {
			g.Tx = nil
		}
		if w.Rx == nil {
			g.Rx = nil
		}
	}
	return got
}

// openEnded reports whether m takes whatever follows it for its own.
func openEnded(m mme.Message) bool {
	switch m := m.(type) {
	case *mme.ConnNewReq, *mme.LinkNewReq, *mme.LinkModReq, *mme.PKCSCertRsp, *mme.LinkStatsCnf:
		return true
	case *mme.EncryptedPayloadInd:
		return m.PID != mme.PIDHLE
	}
	v := reflect.ValueOf(m).Elem()
	signed := v.FieldByName("Signed")
	return v.FieldByName("Data").IsValid() || signed.IsValid() && signed.Len() > 0
}

func eachVector(t *testing.T, test func(t *testing.T, m mme.Message, body []byte)) {
	t.Helper()
	for _, v := range vectors() {
		t.Run(v.message.Type().String(), func(t *testing.T) { test(t, v.message, octets(v.body)) })
	}
}

func TestEveryTypeHasAVector(t *testing.T) {
	all := vectors()
	for info := range mme.Catalogue() {
		if !slices.ContainsFunc(all, func(v vector) bool { return v.message.Type() == info.Type }) {
			t.Errorf("%v has no vector", info.Type)
		}
	}
}

func TestVectorsBothWays(t *testing.T) {
	eachVector(t, func(t *testing.T, m mme.Message, body []byte) {
		written, err := mme.AppendBody(nil, m)
		if err != nil || !bytes.Equal(written, body) {
			t.Errorf("wrote %x, %v\nwant  %x", written, err, body)
		}
		h := headerOf(m.Type())
		read, err := mme.Decode(h, body)
		if err != nil {
			t.Fatal(err)
		}
		clear(body) // the message must not share it
		if d := diff(m, asked(m, read)); d != "" {
			t.Errorf("read (-want +got):\n%s", d)
		}
		if err := mme.Validate(h, m); err != nil {
			t.Errorf("Validate: %v", err)
		}
	})
}

func TestPaddingIsIgnored(t *testing.T) {
	eachVector(t, func(t *testing.T, m mme.Message, body []byte) {
		if openEnded(m) {
			return
		}
		read, err := mme.Decode(headerOf(m.Type()), append(body, bytes.Repeat([]byte{0xa5}, 50)...))
		if err != nil {
			t.Fatal(err)
		}
		if d := diff(m, read); d != "" {
			t.Errorf("(-want +got):\n%s", d)
		}
	})
}

func TestPaddedFramesEncodeBack(t *testing.T) {
	eachVector(t, func(t *testing.T, m mme.Message, _ []byte) {
		frame, err := mme.Encode(header, m)
		if err != nil {
			t.Fatal(err)
		}
		h, read, err := decodeFrame(frame)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := mme.Encode(h, read); err != nil || !bytes.Equal(again, frame) {
			t.Errorf("wrote %x, %v\nwant  %x", again, err, frame)
		}
	})
}

func decodeFrame(frame []byte) (mme.Header, mme.Message, error) {
	h, body, err := mme.ParseHeader(frame)
	if err != nil {
		return h, nil, err
	}
	m, err := mme.Decode(h, body)
	return h, m, err
}

func TestEveryCutIsReported(t *testing.T) {
	eachVector(t, func(t *testing.T, m mme.Message, body []byte) {
		if m.Type() == mme.TypeMNBCSoundInd {
			body = body[:min(len(body), 36)] // its random octets may be cut short
		}
		for n := range body {
			_, err := mme.Decode(headerOf(m.Type()), body[:n])
			if err == nil && openEnded(m) {
				continue
			}
			var field *mme.FieldError
			if !errors.As(err, &field) || !errors.Is(err, mme.ErrTruncated) {
				t.Fatalf("%d of %d octets: error %v, want a truncated field", n, len(body), err)
			}
			if field.Field == "" || field.Offset < headerLen || field.Offset > headerLen+n {
				t.Fatalf("%d of %d octets: %v is not a field that the cut touches", n, len(body), err)
			}
		}
	})
}

// The names of fields reach users as JSON keys, so a change must show as a diff.
func TestFieldsKeepTheirNames(t *testing.T) {
	const path = "testdata/fields.txt"
	var got strings.Builder
	for _, v := range vectors() {
		fmt.Fprintln(&got, v.message.Type(), mme.Fields(v.message))
	}
	if *update {
		if err := os.WriteFile(path, []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if d := cmp.Diff(string(want), got.String()); d != "" {
		t.Errorf("%s (-want +got); if that is meant, run the test with -update:\n%s", path, d)
	}
}

func TestFieldNamesAreUnique(t *testing.T) {
	eachVector(t, func(t *testing.T, m mme.Message, _ []byte) { uniqueNames(t, mme.Fields(m), true) })
}

func uniqueNames(t *testing.T, fields []mme.Field, named bool) {
	t.Helper()
	seen := map[string]bool{}
	for _, f := range fields {
		if named == (f.Name == "") || named && seen[f.Name] {
			t.Errorf("%v: missing, needless or repeated name", f)
		}
		seen[f.Name] = true
		uniqueNames(t, f.Fields, f.Kind == mme.KindGroup)
	}
}
