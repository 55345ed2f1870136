// Package dialect holds what the packages of vendor messages share: the OUI
// before the body, and the table from type to name and struct.
package dialect

import (
	"errors"
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// ErrUnknown is for a message with another OUI, or a type that has no layout.
var ErrUnknown = errors.New("unknown vendor message")

const ouiLen = len(mme.OUI{})

// A Row names a type and makes its empty message.
type Row[M any] struct {
	Name string
	New  func() M
}

// A Table is one vendor's messages.
type Table[M any] map[mme.Type]Row[M]

// HasOUI reports whether body opens with oui.
func HasOUI(body []byte, oui mme.OUI) bool {
	return len(body) >= ouiLen && mme.OUI(body) == oui
}

// Decode reads a body that opens with oui.
func (t Table[M]) Decode(h mme.Header, body []byte, oui mme.OUI, layout func(M, *wire.Codec)) (M, error) {
	var none M
	row := t[h.Type]
	if row.New == nil || !HasOUI(body, oui) {
		return none, ErrUnknown
	}
	m := row.New()
	if err := wire.Read(body[ouiLen:], h.Len()+ouiLen, m, layout); err != nil {
		return none, err
	}
	return m, nil
}

// Encode returns m as one padded frame of type t.
func Encode[M any](h mme.Header, t mme.Type, oui mme.OUI, m M, layout func(M, *wire.Codec)) ([]byte, error) {
	// The blank start makes an error's offset count from the start of the frame.
	start := h.Len() + ouiLen
	b, err := wire.Write(make([]byte, start), m, layout)
	if err != nil {
		return nil, fmt.Errorf("vendor message %v: %w", t, err)
	}
	return mme.Encode(h, &mme.Vendor{Code: t, OUI: oui, Data: b[start:]})
}
