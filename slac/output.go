package slac

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Output collects what a machine wants done. Each input appends to it; the
// caller carries it out, calls Reset and may use it again.
type Output struct {
	// Frames are to be sent to the modem, in order, and before Key is set.
	Frames [][]byte
	Events []Event
	// Key, if not nil, is to be set in the modem, in place of any asked for
	// earlier. The answer is KeyConfirmed or KeyFailed.
	Key *Key
	// AmplitudeMap, if not empty, is to be set in the modem.
	AmplitudeMap []uint8
}

// Key is a network for the modem to be in.
type Key struct {
	NMK security.NMK
	NID mme.NID
	// AfterSession is true if the key replaces that of a session that ended or
	// failed, and no new run is waiting for it: a good time to reset the modem.
	AfterSession bool
}

// Reset empties the output and keeps its memory.
func (o *Output) Reset() {
	clear(o.Frames)
	clear(o.Events)
	*o = Output{Frames: o.Frames[:0], Events: o.Events[:0]}
}
