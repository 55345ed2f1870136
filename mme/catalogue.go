package mme

import (
	"fmt"
	"iter"
	"strings"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// Type is a management message type (MMTYPE).
type Type uint16

// String returns the name in the catalogue, or else the number in hex.
func (t Type) String() string {
	if e := find(t); e != nil {
		return e.Name
	}
	return fmt.Sprintf("0x%04X", uint16(t))
}

// Variant returns the two low bits of t.
func (t Type) Variant() Variant { return Variant(t & 3) }

// IsManufacturer reports whether t is manufacturer-specific (Table 11-3).
func (t Type) IsManufacturer() bool { return t>>13 == 0b100 }

// IsVendor reports whether t is vendor-specific (Table 11-3).
func (t Type) IsVendor() bool { return t>>13 == 0b101 }

// Variant tells request, confirm, indication and response apart (Table 11-2).
type Variant uint8

// The values of Variant.
const (
	REQ Variant = 0
	CNF Variant = 1
	IND Variant = 2
	RSP Variant = 3
)

func (v Variant) String() string {
	return wire.Name(v, "REQ", "CNF", "IND", "RSP")
}

// Support is what Green PHY requires of one role in one direction.
type Support uint8

// The values of Support.
const (
	Excluded  Support = 0
	Optional  Support = 1
	Mandatory Support = 2
)

func (v Support) String() string {
	return wire.Name(v, "excluded", "optional", "mandatory")
}

// NEKRule says whether a message travels encrypted under the NEK. It does not
// apply inside CM_ENCRYPTED_PAYLOAD.IND.
type NEKRule uint8

// The values of NEKRule.
const (
	NEKAlways NEKRule = 0
	NEKNever  NEKRule = 1
	NEKBoth   NEKRule = 2
)

func (v NEKRule) String() string {
	return wire.Name(v, "always", "never", "both")
}

// Info is a message type's row in Table 11-5b.
type Info struct {
	Type         Type
	Name         string
	FromH1, ToH1 bool // the host may send it; the host may receive it
	CCoTx, CCoRx Support
	STATx, STARx Support
	NEK          NEKRule
	Fragmentable bool
}

// Support returns the strongest requirement on any role in any direction.
func (i Info) Support() Support { return max(i.CCoTx, i.CCoRx, i.STATx, i.STARx) }

// Excluded reports whether a Green PHY station neither sends nor accepts the message.
func (i Info) Excluded() bool { return i.Support() == Excluded }

// Lookup returns the catalogue's entry for a standard type.
func Lookup(t Type) (Info, bool) {
	if e := find(t); e != nil {
		return e.Info, true
	}
	return Info{}, false
}

// Catalogue yields every standard type in order of its code.
func Catalogue() iter.Seq[Info] {
	return func(yield func(Info) bool) {
		for i := range table {
			if !yield(table[i].Info) {
				return
			}
		}
	}
}

type entry struct {
	Info
	body func() Message
}

type rowFlags uint8

const (
	fromH1 rowFlags = 1 << iota
	toH1
	fragmentable
)

func row(t Type, name, support string, nek NEKRule, flags rowFlags, body func() Message) entry {
	letter := func(i int) Support { return Support(strings.IndexByte("XOM", support[i])) }
	return entry{body: body, Info: Info{
		Type: t, Name: name, NEK: nek,
		CCoTx: letter(0), CCoRx: letter(1), STATx: letter(2), STARx: letter(3),
		FromH1: flags&fromH1 != 0, ToH1: flags&toH1 != 0, Fragmentable: flags&fragmentable != 0,
	}}
}

func body[T any, P interface {
	*T
	Message
}]() Message {
	return P(new(T))
}

// index finds a type's entry by its category and its low octet; standard types
// use no other bits.
var index [4][256]*entry

func init() {
	for i := range table {
		t := table[i].Type
		index[t>>13][byte(t)] = &table[i]
	}
}

func find(t Type) *entry {
	if e := index[t>>13&3][byte(t)]; e != nil && e.Type == t {
		return e
	}
	return nil
}
