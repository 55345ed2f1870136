package agent

import (
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

// resultCode is what is known of the result with which this modem confirms a key.
// The standard says 0, and every recorded modem says 1.
type resultCode struct {
	success mme.Result
	source  codeSource
	// last is the latest result, given repeats times in a row for this key.
	last    mme.Result
	repeats int
	answers bool // it has answered a key request at all
}

type codeSource uint8

const (
	fromVendor codeSource = iota
	assumed               // it is all that the modem ever says
	observed              // the modem has shown a key after saying it
)

func (a *Agent) successCodes() []mme.Result {
	switch v := a.modem.vendor; {
	case len(a.cfg.KeySuccess) > 0:
		return a.cfg.KeySuccess
	case a.result.source != fromVendor:
		return []mme.Result{a.result.success}
	case v == Qualcomm || v == Lumissil:
		return []mme.Result{1}
	default:
		return []mme.Result{mme.Success}
	}
}

// resultCertain is false while the code for success is a guess.
func (a *Agent) resultCertain() bool {
	v := a.modem.vendor
	return len(a.cfg.KeySuccess) > 0 || a.result.source == observed || v == Qualcomm || v == Lumissil || a.cfg.Station != ""
}

func (a *Agent) meansSuccess(result mme.Result) bool {
	r := &a.result
	if result != r.last {
		r.last, r.repeats = result, 0
	}
	r.repeats++
	r.answers = true
	return slices.Contains(a.successCodes(), result)
}

// learnResult follows evidence that the modem holds the key. If it is a new key,
// and each request for it had the same answer, that answer means success.
func (a *Agent) learnResult() {
	if r, k := &a.result, &a.key; !k.everHeld && r.repeats > k.attempts {
		r.success, r.source = r.last, observed
	}
}

// assumeSuccess reports whether to take a refusal for success after all: the code
// is a guess, the modem shows no key, and it has answered every attempt alike.
func (a *Agent) assumeSuccess() bool {
	r := &a.result
	if a.resultCertain() || r.repeats < a.cfg.KeyAttempts || r.last > 1 {
		return false
	}
	r.success, r.source = r.last, assumed
	a.emit(Event{Kind: EventResultAssumed, Peer: a.modem.mac, Detail: fmt.Sprint(uint8(r.last))})
	return true
}

// linkShown follows a link under the key, which proves the code in use.
func (a *Agent) linkShown() {
	if r := &a.result; r.source != observed && !a.key.answeredAt.IsZero() {
		r.success, r.source = a.successCodes()[0], observed
	}
}
