package player

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// A turn is what one end sends at a step. The ends take turns, and each is the cue for the next.
type turn int

const (
	request turn = iota
	parameters
	sounding
	report
	acknowledgement
	matchRequest
	confirmation
	noTurn turn = -1
)

var turnNames = [...]string{"parameter request", "answer to the parameter request", "sounding", "report", "acknowledgement", "match request", "match confirmation"}

func turnOf(t mme.Type) turn {
	switch t {
	case mme.TypeSLACParmReq:
		return request
	case mme.TypeSLACParmCnf:
		return parameters
	case mme.TypeStartAttenCharInd, mme.TypeMNBCSoundInd:
		return sounding
	case mme.TypeAttenCharInd:
		return report
	case mme.TypeAttenCharRsp:
		return acknowledgement
	case mme.TypeSLACMatchReq:
		return matchRequest
	case mme.TypeSLACMatchCnf:
		return confirmation
	}
	return noTurn
}

// cue returns the other end's turn that sets this one off.
func (t turn) cue() turn {
	if t == matchRequest {
		return report
	}
	return t - 1
}

// isAnswer reports whether a turn is taken again whenever its cue is.
func (t turn) isAnswer() bool { return t == parameters || t == acknowledgement || t == confirmation }

// awaitsAnswer reports whether a turn is repeated until the next one comes.
func (t turn) awaitsAnswer() bool { return t == request || t == report || t == matchRequest }

// A take is the frames that follow one cue.
type take []line

type line struct {
	mme.Header
	body []byte
	// after is the time from the cue, or from the line before.
	after time.Duration
	// repeat is true if the line is sent only while there is no answer.
	repeat bool
}
