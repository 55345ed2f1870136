package decode

import (
	"errors"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

// nameOf names a message by its type and, in the vendor range, its OUI. The
// carrier's messages get their names once they are parsed.
func nameOf(h mme.Header, body []byte) string {
	var name string
	family := "VENDOR_"
	switch info, standard := mme.Lookup(h.Type); {
	case standard:
		return info.Name
	case h.Type.IsManufacturer():
		family = "MANUFACTURER_"
	case !h.Type.IsVendor():
		family = "UNKNOWN_"
	case carrier.IsSealed(h) && carrier.Is(h, body):
		name = "GPSTAD_SEALED"
	case carrier.Is(h, body):
		name = "GPSTAD_SIGNAL"
	case qualcomm.Is(h, body):
		name, family = qualcomm.Name(h.Type), "QUALCOMM_"
	case lumissil.Is(h, body):
		name, family = lumissil.Name(h.Type), "LUMISSIL_"
	case vertexcom.Is(h, body):
		name, family = vertexcom.Name(h.Type), "VERTEXCOM_"
	}
	if name != "" {
		return name
	}
	return family + h.Type.String() + "." + h.Type.Variant().String()
}

func (r *Record) vendor(body []byte, terse bool) {
	h, err := r.Header, qualcomm.ErrUnknown
	switch {
	case qualcomm.Is(h, body):
		err = describe(r, body, qualcomm.Decode, qualcomm.AppendFields)
		if err == nil && !terse && qualcomm.IsToneMap(h.Type) { // programs rely on "oui" and "data" in these
			err = describe(r, body, mme.Decode, mme.AppendFields)
		}
	case lumissil.Is(h, body):
		err = describe(r, body, lumissil.Decode, lumissil.AppendFields)
	case vertexcom.Is(h, body):
		err = describe(r, body, vertexcom.Decode, vertexcom.AppendFields)
	}
	if errors.Is(err, qualcomm.ErrUnknown) { // one error serves all three
		err = describe(r, body, mme.Decode, mme.AppendFields)
		if err == nil && qualcomm.Is(h, body) && movesMemory(h.Type) {
			r.Fields[len(r.Fields)-1].Kind = mme.KindSecret
		}
	}
	if err != nil {
		r.malformed(err, body)
	}
}

func describe[M any](r *Record, body []byte, decode func(mme.Header, []byte) (M, error), fields func([]mme.Field, M) []mme.Field) error {
	m, err := decode(r.Header, body)
	if err == nil {
		r.Fields = fields(r.Fields, m)
	}
	return err
}

// movesMemory reports whether a Qualcomm message without a layout can carry a
// modem's memory or parameter block, and so its keys.
func movesMemory(t mme.Type) bool {
	switch t &^ 3 {
	case 0xA004, 0xA008, 0xA020, 0xA024, 0xA02C, 0xA064, 0xA078, 0xA080, 0xA098, 0xA0B0:
		return true
	default:
		return false
	}
}
