package player

import (
	"bytes"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// A layout says who sends a message, and where in its body things are. Frames are
// patched rather than encoded anew, so that reserved fields, lengths and padding stay.
type layout struct {
	from slac.Role
	// length is where the padding begins.
	length, runID int
	addresses     []int
}

const nidOffset, nmkOffset = 66, 74 // in CM_SLAC_MATCH.CNF

// layouts holds the messages that are played.
var layouts = map[mme.Type]layout{
	mme.TypeSLACParmReq:       {slac.PEV, 10, 2, nil},
	mme.TypeSLACParmCnf:       {slac.EVSE, 25, 17, []int{0, 9}},
	mme.TypeStartAttenCharInd: {slac.PEV, 19, 11, []int{5}},
	mme.TypeMNBCSoundInd:      {slac.PEV, 52, 20, nil},
	mme.TypeAttenCharInd:      {slac.EVSE, 110, 8, []int{2}},
	mme.TypeAttenCharRsp:      {slac.PEV, 51, 8, []int{2}},
	mme.TypeSLACMatchReq:      {slac.PEV, 66, 50, []int{21, 44}},
	mme.TypeSLACMatchCnf:      {slac.EVSE, 90, 50, []int{21, 44}},
}

// names are what differs between a recorded run and a live one, besides the key.
type names struct {
	vehicle, charger mme.MAC
	run              mme.RunID
}

// runIn returns the run that a message names, which is zero if it is too short.
func runIn(t mme.Type, body []byte) (run mme.RunID) {
	copy(run[:], body[min(layouts[t].runID, len(body)):])
	return run
}

// rewrite returns a recorded body with the live names wherever the recorded ones stood, also in the wrong field or the padding.
// A field that held something else keeps it.
func rewrite(t mme.Type, body []byte, recorded, live names) []byte {
	result, known := bytes.Clone(body), make([]bool, len(body))
	swap := func(at int, old, now []byte) {
		if end := at + len(old); end <= len(body) && bytes.Equal(body[at:end], old) && !slices.Contains(known[at:end], true) {
			copy(result[at:], now)
			mark(known, at, end)
		}
	}
	pairs := [][2][]byte{{recorded.vehicle[:], live.vehicle[:]}, {recorded.charger[:], live.charger[:]}, {recorded.run[:], live.run[:]}}
	// The fields come first, since a run ID is often an address and two zeros, as is an address with the fields behind it.
	swap(layouts[t].runID, recorded.run[:], live.run[:])
	for _, at := range append([]int{layouts[t].runID}, layouts[t].addresses...) {
		for _, pair := range pairs[:2] {
			if !mme.MAC(pair[0]).IsZero() {
				swap(at, pair[0], pair[1])
			}
		}
	}
	for _, pair := range pairs {
		for i := 0; i < len(body) && isDistinct(pair[0]); i++ {
			swap(i, pair[0], pair[1])
		}
	}
	return result
}

func mark(known []bool, from, to int) {
	for i := from; i < to; i++ {
		known[i] = true
	}
}

// put writes as much of a field as a body has room for.
func put(body []byte, at int, field []byte) { copy(body[min(at, len(body)):], field) }
