package control

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// SLAC is the state of the daemon's own matching. Without a role it has only State.
type SLAC struct {
	State string `json:"state"`
	*Matcher
}

// Matcher is the state of a SLAC role.
type Matcher struct {
	Role slac.Role `json:"role"`
	// MAC is the host's address, under which it matches.
	MAC mme.MAC `json:"mac"`
	// Peer is the host at the other end, or nil outside a session.
	Peer     *mme.MAC `json:"peer"`
	Identity string   `json:"identity,omitempty"`
	Ready    bool     `json:"ready"`
	Paused   bool     `json:"paused"`
	// Cause is why the state is failed.
	Cause    slac.Cause    `json:"cause,omitempty"`
	LastRun  *Run          `json:"last_run"`
	Counters slac.Counters `json:"counters"`
}

// Run is how a run of SLAC ended.
type Run struct {
	Matched     bool           `json:"matched"`
	Peer        mme.MAC        `json:"peer,omitzero"`
	RunID       string         `json:"run_id"`
	Attenuation *slac.Decibels `json:"attenuation_db"`
	Duration    Seconds        `json:"duration_seconds"`
	Cause       slac.Cause     `json:"cause,omitempty"`
	Message     string         `json:"message"`
}

// SLACOf describes the matching of a host with this address.
func SLACOf(s slac.Status, host mme.MAC) SLAC {
	m := &Matcher{Role: s.Role, MAC: host, Identity: s.Identity, Ready: s.Ready, Paused: s.Paused, Cause: s.Cause, Counters: s.Counters}
	if !s.Peer.IsZero() {
		m.Peer = &s.Peer
	}
	if e := s.Last; e != nil {
		m.LastRun = &Run{
			Matched: e.Kind == slac.EventMatched, Peer: e.Peer, RunID: e.Run, Attenuation: attenuationOf(e),
			Duration: SecondsOf(e.Duration), Cause: e.Cause, Message: e.String(),
		}
	}
	return SLAC{State: string(s.State), Matcher: m}
}

func attenuationOf(e *slac.Event) *slac.Decibels {
	if !e.Measured {
		return nil
	}
	return new(slac.Decibels(math.Round(float64(e.Attenuation)*100) / 100))
}

// SecondsOf converts to whole microseconds.
func SecondsOf(d time.Duration) Seconds { return Seconds(d.Microseconds()) / 1e6 }

// SLACDetail is the further fields of the events whose names begin with "slac_".
type SLACDetail struct {
	State       slac.State     `json:"state,omitzero"`
	Identity    string         `json:"identity,omitzero"`
	RunID       string         `json:"run_id,omitzero"`
	Attenuation *slac.Decibels `json:"attenuation_db,omitzero"`
	Duration    Seconds        `json:"duration_seconds,omitzero"`
	MMType      uint16         `json:"mmtype,omitzero"`
	Field       string         `json:"field,omitzero"`
	Value       string         `json:"value,omitzero"`
	Toggles     int            `json:"toggles,omitzero"`
	Hold        Seconds        `json:"hold_seconds,omitzero"`
	Items       []UserItem     `json:"items,omitzero"`
}

// AgentEvent describes an event of an agent or of its SLAC role.
func AgentEvent(now time.Time, e agent.Event) Event {
	event := Event{Time: now, Event: string(e.Kind), Level: Info, Message: e.String(), Peer: e.Peer, TEI: e.TEI, NID: e.NID}
	if e.Warning() {
		event.Level = Warning
	}
	if s := e.SLAC; s != nil {
		event.Reason = string(s.Cause)
		event.SLACDetail = &SLACDetail{
			State: s.State, Identity: s.Identity, RunID: s.Run, Attenuation: attenuationOf(s), Duration: SecondsOf(s.Duration),
			MMType: uint16(s.Message), Field: s.Field, Value: s.Value, Toggles: s.Toggles, Hold: SecondsOf(s.Hold),
		}
		for _, tlv := range s.Data {
			event.Items = append(event.Items, UserItem{hex.EncodeToString(tlv.OUI[:]), int(tlv.Subtype), hex.EncodeToString(tlv.Data)})
		}
	}
	return event
}

// SLACCommand is an input for the agent that plays the SLAC role. Its outcome is known at once.
type SLACCommand func(a *agent.Agent, now time.Time, out *agent.Output) error

// ToggleRequest tells a charger of toggles on its pilot line.
type ToggleRequest struct {
	// Count is 1 if absent.
	Count *int `json:"count,omitempty"`
}

func (r ToggleRequest) command(*config.Config) (SLACCommand, error) {
	count := 1
	if r.Count != nil {
		count = *r.Count
	}
	if count < 0 || count > math.MaxUint8 {
		return nil, errors.New("count: must be from 0 to 255")
	}
	return func(a *agent.Agent, now time.Time, out *agent.Output) error { return a.Toggled(now, uint8(count), out) }, nil
}

// UserDataRequest is the content of one CM_SLAC_USER_DATA.REQ.
type UserDataRequest struct {
	Items []UserItem `json:"items"`
}

// UserItem is one TLV of user data. OUI and Data are hex digits.
type UserItem struct {
	OUI     string `json:"oui"`
	Subtype int    `json:"subtype"`
	Data    string `json:"data"`
}

func (r UserDataRequest) command(*config.Config) (SLACCommand, error) {
	if len(r.Items) == 0 {
		return nil, errors.New(`items: must have at least one, like {"oui": "020000", "subtype": 1, "data": "c0ffee"}`)
	}
	data := make([]mme.TLV, len(r.Items))
	for i, item := range r.Items {
		var err error
		if data[i], err = item.tlv(); err != nil {
			return nil, fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return func(a *agent.Agent, now time.Time, out *agent.Output) error { return a.SendUserData(now, data, out) }, nil
}

func (u UserItem) tlv() (tlv mme.TLV, _ error) {
	const longest = 507
	bare := strings.NewReplacer(":", "", "-", "", " ", "").Replace
	oui, err := hex.DecodeString(bare(u.OUI))
	if err != nil || len(oui) != len(tlv.OUI) {
		return tlv, errors.New("oui: must be 6 hex digits")
	}
	if u.Subtype < 0 || u.Subtype > math.MaxUint8 {
		return tlv, errors.New("subtype: must be from 0 to 255")
	}
	data, err := hex.DecodeString(bare(u.Data))
	if err != nil || len(data) > longest {
		return tlv, fmt.Errorf("data: must be up to %d octets, each as two hex digits", longest)
	}
	return mme.TLV{OUI: mme.OUI(oui), Subtype: uint8(u.Subtype), Data: data}, nil
}
