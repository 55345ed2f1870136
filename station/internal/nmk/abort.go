package nmk

import (
	"errors"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

var errAborted = errors.New("the other station aborted the exchange")

// sendAbort is sent once. If it is lost, the other end's run times out.
func (e *Exchange) sendAbort(r *run) {
	e.sendIn(r, &mme.EncryptedPayloadRsp{Result: mme.PayloadAbort, PID: r.pid, PRN: r.prn})
}

// abortRuns tells the other ends of a protocol's unfinished runs, and ends those in which
// the station waits for a key. The caller ends one in which it gives a key.
func (e *Exchange) abortRuns(pid mme.PID) {
	if p := e.provider; p != nil && p.pid == pid {
		e.sendAbort(&p.run)
	}
	unfinished := func(r *recipientRun) bool { return r.pid == pid && !r.storing }
	for _, r := range e.recipient {
		if unfinished(r) {
			e.sendAbort(&r.run)
		}
	}
	e.recipient = slices.DeleteFunc(e.recipient, unfinished)
}

// OnPayloadRsp ends the run that an abort names, and reports whether there was one. A key that is being stored is kept.
func (e *Exchange) OnPayloadRsp(from mme.MAC, rsp *mme.EncryptedPayloadRsp) bool {
	named := func(r *run) bool {
		return rsp.Result == mme.PayloadAbort && r.peer == from && r.pid == rsp.PID && r.prn == rsp.PRN
	}
	if e.provider != nil && named(&e.provider.run) {
		e.endProviding(errAborted)
		return true
	}
	before := len(e.recipient)
	e.recipient = slices.DeleteFunc(e.recipient, func(r *recipientRun) bool { return named(&r.run) && !r.storing })
	return len(e.recipient) < before
}
