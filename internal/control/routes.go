package control

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/station"
)

const (
	pathStatus = "/v1/status"
	pathEvents = "/v1/events"
	pathReload = "/v1/reload"
)

// Route is the path of a command.
type Route string

// The commands, with the request that each takes.
const (
	SetKey        Route = "/v1/key/set" // KeyRequest
	RotateKey     Route = "/v1/key/rotate"
	Provision     Route = "/v1/provision" // ProvisionRequest
	PairAdd       Route = "/v1/pair/add"  // PairRequest
	PairJoin      Route = "/v1/pair/join" // PairRequest
	PairCancel    Route = "/v1/pair/cancel"
	Appoint       Route = "/v1/appoint" // AppointRequest
	Unappoint     Route = "/v1/unappoint"
	Leave         Route = "/v1/leave"
	Join          Route = "/v1/join"
	Remove        Route = "/v1/remove"       // MemberRequest
	PowerSaveOn   Route = "/v1/powersave/on" // PowerSaveRequest
	PowerSaveOff  Route = "/v1/powersave/off"
	PowerSaveStop Route = "/v1/powersave/stop" // MemberRequest, in which no MAC means all

	SLACStart     Route = "/v1/slac/start"
	SLACPause     Route = "/v1/slac/pause"
	SLACStop      Route = "/v1/slac/stop"
	SLACTerminate Route = "/v1/slac/terminate"
	SLACRestart   Route = "/v1/slac/restart"
	SLACToggled   Route = "/v1/slac/toggled" // ToggleRequest
	SLACUserData  Route = "/v1/slac/send"    // UserDataRequest
)

// A parser turns a request's body into a command.
type parser[Command any] func(body []byte, cfg *config.Config) (Command, error)

var commandRoutes = map[Route]parser[station.Command]{
	SetKey:        with(KeyRequest.command),
	RotateKey:     plain[station.Command](station.RotateKey{}),
	Provision:     with(ProvisionRequest.command),
	PairAdd:       with(PairRequest.add),
	PairJoin:      with(PairRequest.join),
	PairCancel:    plain[station.Command](station.CancelPairing{}),
	Appoint:       with(AppointRequest.command),
	Unappoint:     plain[station.Command](station.Unappoint{}),
	Leave:         plain[station.Command](station.Leave{}),
	Join:          plain[station.Command](station.Join{}),
	Remove:        with(MemberRequest.remove),
	PowerSaveOn:   with(PowerSaveRequest.command),
	PowerSaveOff:  plain[station.Command](powerSaveOff),
	PowerSaveStop: with(MemberRequest.wake),
}

var slacRoutes = map[Route]parser[SLACCommand]{
	SLACStart:     plain[SLACCommand]((*agent.Agent).PlugIn),
	SLACPause:     plain[SLACCommand]((*agent.Agent).Pause),
	SLACStop:      plain[SLACCommand]((*agent.Agent).Unplug),
	SLACTerminate: plain[SLACCommand]((*agent.Agent).Terminate),
	SLACRestart:   plain[SLACCommand]((*agent.Agent).Restart),
	SLACToggled:   with(ToggleRequest.command),
	SLACUserData:  with(UserDataRequest.command),
}

// SLACCommandOf returns what a SLAC route does without a body, for a client inside the daemon.
func SLACCommandOf(route Route) SLACCommand {
	command, err := slacRoutes[route](nil, nil)
	if err != nil {
		panic("control: " + string(route) + " needs a body")
	}
	return command
}

// with makes the parser of a route that takes an R.
func with[R Request, Command any](convert func(R, *config.Config) (Command, error)) parser[Command] {
	return func(body []byte, cfg *config.Config) (none Command, _ error) {
		request, err := decode[R](body)
		if err != nil {
			return none, err
		}
		return convert(request, cfg)
	}
}

// plain makes the parser of a route that takes no fields.
func plain[Command any](command Command) parser[Command] {
	return with(func(noFields, *config.Config) (Command, error) { return command, nil })
}

var jsonKinds = strings.NewReplacer("bool", "boolean", "int", "whole number", "slice", "array", "struct", "object")

// decode reads one object, or nothing. Its errors quote no part of the body,
// any of which may be a secret.
func decode[R Request](body []byte) (request R, _ error) {
	if len(body) == 0 {
		return request, nil
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&request)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return request, fmt.Errorf("%s: must be a JSON %s", wrong.Field, jsonKinds.Replace(wrong.Type.Kind().String()))
	}
	if err != nil && strings.HasPrefix(err.Error(), "json: unknown field") {
		return request, fmt.Errorf("the body has an unknown field (this route takes %s)", fieldsOf[R]())
	}
	if _, rest := decoder.Token(); err != nil || !errors.Is(rest, io.EOF) {
		return request, errors.New("the body is not one JSON object")
	}
	return request, nil
}

func fieldsOf[R Request]() string {
	var names []string
	for field := range reflect.TypeFor[R]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		names = append(names, name)
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, ", ")
}
