package conform

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/mme"
)

// A field is a part of a message's body, by the name that reasons use.
type field string

// The fields that cases spoil, or leave to the target.
const (
	application field = "application type"
	secType     field = "security type"
	runID       field = "run ID"
	soundTarget field = "sound target"
	sounds      field = "number of sounds"
	timeOut     field = "time-out"
	respType    field = "response type"
	forwardMAC  field = "forwarding MAC"
	senderID    field = "sender ID"
	countdown   field = "count"
	vehicleMAC  field = "vehicle MAC"
	sourceID    field = "source ID"
	responderID field = "responder ID"
	groups      field = "number of groups"
	result      field = "result"
	signalType  field = "signal type"
	timer       field = "timer"
	toggles     field = "number of toggles"
	length      field = "length"
	vehicleID   field = "vehicle ID"
	chargerID   field = "charger ID"
	chargerMAC  field = "charger MAC"
	reserved    field = "reserved field"
	networkID   field = "NID"
	networkKey  field = "NMK"
	entries     field = "number of entries"
)

// A span is a field and its size in octets.
type span struct {
	name field
	size int
}

var (
	types        = []span{{application, 1}, {secType, 1}}
	soundingSpan = []span{{sounds, 1}, {timeOut, 1}, {respType, 1}, {forwardMAC, 6}}
	reportSpan   = slices.Concat(types, []span{{vehicleMAC, 6}, {runID, 8}, {sourceID, 17}, {responderID, 17}})
	matchSpan    = slices.Concat(types, []span{{length, 2}, {vehicleID, 17}, {vehicleMAC, 6}, {chargerID, 17}, {chargerMAC, 6}, {runID, 8}, {reserved, 8}})
)

// layouts give the fixed fields of each message that the cases judge. The tester works on
// octets, since the codec neither writes nor reports some of the faults that the cases are about.
var layouts = map[mme.Type][]span{
	mme.TypeSLACParmReq:       slices.Concat(types, []span{{runID, 8}}),
	mme.TypeSLACParmCnf:       slices.Concat([]span{{soundTarget, 6}}, soundingSpan, types, []span{{runID, 8}}),
	mme.TypeStartAttenCharInd: slices.Concat(types, soundingSpan, []span{{runID, 8}}),
	mme.TypeMNBCSoundInd:      slices.Concat(types, []span{{senderID, 17}, {countdown, 1}, {runID, 8}, {reserved, 8}}),
	mme.TypeAttenCharInd:      slices.Concat(reportSpan, []span{{sounds, 1}, {groups, 1}}),
	mme.TypeAttenCharRsp:      slices.Concat(reportSpan, []span{{result, 1}}),
	mme.TypeValidateReq:       {{signalType, 1}, {timer, 1}, {result, 1}},
	mme.TypeValidateCnf:       {{signalType, 1}, {toggles, 1}, {result, 1}},
	mme.TypeSLACMatchReq:      matchSpan,
	mme.TypeSLACMatchCnf:      slices.Concat(matchSpan, []span{{networkID, 7}, {reserved, 1}, {networkKey, 16}}),
	mme.TypeAmpMapReq:         {{entries, 2}},
	mme.TypeAmpMapCnf:         {{result, 1}},
}

// A frame is a message of one of those types.
type frame struct {
	mme.Header
	at   time.Duration
	body []byte
}

func parse(f target.Frame) (_ frame, isSLAC bool) {
	h, body, _ := mme.ParseHeader(f.Data) // after an error, the header is as far as it could be read
	return frame{h, f.At, body}, layouts[h.Type] != nil
}

// octets returns a field, as part of the body. It is nil if the body is too short.
func (f frame) octets(name field) []byte {
	at := 0
	for _, s := range layouts[f.Type] {
		if at += s.size; s.name == name && at <= len(f.body) {
			return f.body[at-s.size : at]
		}
	}
	return nil
}

// number returns a field of one octet, which a frame that has been checked has.
func (f frame) number(name field) int { return int(f.octets(name)[0]) }

func (f frame) short() bool {
	_, err := mme.Decode(f.Header, f.body)
	return err != nil
}

// differences lists where f departs from want, in the fields that are not free.
func (f frame) differences(want frame, free ...field) (found []string) {
	isMap := f.Type == mme.TypeAmpMapReq || f.Type == mme.TypeAmpMapCnf
	if f.Version != mme.Version1 && (f.Version != mme.Version2 || !isMap) { // real devices send maps in either
		return []string{fmt.Sprintf("its version (MMV) is %d, not 1", f.Version)}
	}
	if f.Dst != want.Dst {
		found = append(found, fmt.Sprintf("it is addressed to %v, not %v", f.Dst, want.Dst))
	}
	at := 0
	for _, s := range layouts[f.Type] {
		if at += s.size; at > len(f.body) {
			return append(found, fmt.Sprintf("it ends before its %s", s.name))
		}
		if got, wanted := f.body[at-s.size:at], want.body[at-s.size:at]; !slices.Contains(free, s.name) && !bytes.Equal(got, wanted) {
			found = append(found, fmt.Sprintf("its %s is %s, not %s", s.name, f.format(s.name, got), f.format(s.name, wanted)))
		}
	}
	if found == nil && f.short() {
		return []string{"it is cut short"}
	}
	return found
}

// format writes a value of one of the frame's fields.
func (f frame) format(name field, octets []byte) string {
	switch {
	case name == result && (f.Type == mme.TypeValidateReq || f.Type == mme.TypeValidateCnf):
		return fmt.Sprintf("%q", mme.ValidateResult(octets[0]))
	case len(octets) == 1:
		return fmt.Sprint(octets[0])
	case len(octets) == 2:
		return fmt.Sprint(binary.LittleEndian.Uint16(octets))
	case len(octets) == len(mme.MAC{}):
		return mme.MAC(octets).String()
	case bytes.Count(octets, []byte{0}) == len(octets):
		return "zeros"
	}
	return fmt.Sprintf("%x", octets)
}

// A flaw is a bad value in one field.
type flaw struct {
	field field
	// text completes "with".
	text  string
	spoil func(octets []byte)
}

func set(name field, value byte) flaw {
	text := fmt.Sprintf("%s %d", name, value)
	if value == 0xff {
		text = string(name) + " 0xFF"
	}
	return flaw{name, text, func(octets []byte) {
		clear(octets)
		octets[0] = value
	}}
}

func zeroed(name field) flaw {
	return flaw{name, "a zero " + string(name), func(octets []byte) { clear(octets) }}
}

func endingIn1(name field) flaw {
	return flaw{name, "a " + string(name) + " that ends in 1", func(octets []byte) { octets[len(octets)-1] = 1 }}
}

// The flaws that several messages can have.
var (
	badApplication = set(application, 0xff)
	badSecurity    = set(secType, 0xff)
	badRunID       = flaw{runID, "another run ID", func(octets []byte) { _, _ = rand.Read(octets) }}
	// badMatches are those of both match messages, in the order of their cases.
	badMatches = []flaw{
		badApplication, badSecurity, set(length, 0), endingIn1(vehicleID), zeroed(vehicleMAC), endingIn1(chargerID), zeroed(chargerMAC), badRunID,
	}
	// badReports are those of a report and of its acknowledgement.
	badReports = []flaw{badApplication, badSecurity, zeroed(vehicleMAC), badRunID, endingIn1(sourceID), endingIn1(responderID)}
)
