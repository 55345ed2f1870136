package everest

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/gpstad/gpstad/internal/control"
)

// A Topic is the last level of an MQTT topic of the slac_API interface.
type Topic string

// From EVerest. The ready beacon is common to all modules.
const (
	EnterBCD       Topic = "enter_bcd"
	LeaveBCD       Topic = "leave_bcd"
	Reset          Topic = "reset"
	DLinkTerminate Topic = "dlink_terminate"
	DLinkError     Topic = "dlink_error"
	DLinkPause     Topic = "dlink_pause"
	Heartbeat      Topic = "heartbeat"
	ReadyBeacon    Topic = "ready_beacon"
)

// To EVerest.
const (
	State               Topic = "state"
	DLinkReady          Topic = "dlink_ready"
	EVMACAddress        Topic = "ev_mac_address"
	RequestErrorRoutine Topic = "request_error_routine"
	RaiseError          Topic = "raise_error"
	ClearError          Topic = "clear_error"
	CommunicationCheck  Topic = "communication_check"
)

// A Message has a payload of JSON.
type Message struct {
	Topic   Topic
	Payload string
}

// commands gives the route of the control API that carries out each command.
var commands = map[Topic]control.Route{
	EnterBCD: control.SLACStart,
	// ISO 15118-3 has both ends leave the network on pilot state A, E or F. EvseSlac waits for a reset.
	LeaveBCD:       control.SLACStop,
	Reset:          control.SLACTerminate,
	DLinkTerminate: control.SLACTerminate,
	DLinkError:     control.SLACTerminate,
	DLinkPause:     control.SLACPause,
}

func (t Topic) from(module string) string {
	if t == ReadyBeacon {
		return "everest_api/" + string(t)
	}
	return "everest_api/1/slac/" + module + "/e2m/" + string(t)
}

func (t Topic) to(module string) string { return "everest_api/1/slac/" + module + "/m2e/" + string(t) }

func topicOf(name string) Topic { return Topic(name[strings.LastIndexByte(name, '/')+1:]) }

// decode takes neither null, nor the empty payload with which a retained message is deleted.
func decode[T bool | int64 | struct{}](payload string) (value T, ok bool) {
	var p *T
	if json.Unmarshal([]byte(payload), &p) != nil || p == nil {
		return value, false
	}
	return *p, true
}

func (m Message) command() (control.Route, error) {
	route, known := commands[m.Topic]
	if !known {
		return "", errors.New("it is no command of the interface")
	}
	if m.Topic != Reset {
		return route, m.checkObject()
	}
	switch start, ok := decode[bool](m.Payload); {
	case !ok:
		return "", errors.New("its payload is neither true nor false")
	case start:
		return control.SLACRestart, nil
	}
	return route, nil
}

func (m Message) checkObject() error {
	if _, ok := decode[struct{}](m.Payload); !ok {
		return errors.New("its payload is not a JSON object")
	}
	return nil
}

// matchState is the payload of State.
type matchState string

const (
	unmatched matchState = `"UNMATCHED"`
	matching  matchState = `"MATCHING"`
	matched   matchState = `"MATCHED"`
)

// modemError is the payload of RaiseError or, without a finding, of ClearError.
// Its sub-type never varies, so that a process can clear what an earlier one raised.
func modemError(finding string) string {
	text, _ := json.Marshal(struct {
		Type    string `json:"type"`
		SubType string `json:"sub_type"`
		Message string `json:"message,omitempty"`
	}{"CommunicationFault", "modem", finding})
	return string(text)
}
