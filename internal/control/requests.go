package control

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

const (
	longestPassword  = 64
	minPair, maxPair = time.Second, time.Hour
)

// Request is the body of a command. Its values are written as in the configuration file.
type Request interface{ request() }

func (noFields) request()         {}
func (KeyRequest) request()       {}
func (ProvisionRequest) request() {}
func (PairRequest) request()      {}
func (AppointRequest) request()   {}
func (MemberRequest) request()    {}
func (PowerSaveRequest) request() {}
func (ToggleRequest) request()    {}
func (UserDataRequest) request()  {}

type noFields struct{}

// KeyRequest names a network by its password or its NMK.
type KeyRequest struct {
	Password string `json:"password,omitempty"`
	NMK      string `json:"nmk,omitempty"`
	NID      string `json:"nid,omitempty"`
	Security string `json:"security,omitempty"`
}

// Credentials returns the network, which has this level unless the request says otherwise.
func (r KeyRequest) Credentials(level security.Level) (c station.Credentials, err error) {
	derive := func(password string) mme.Key { return security.DeriveNMK(password).Key }
	if c.NMK.Key, err = keyOf("password", r.Password, "nmk", r.NMK, derive); err != nil {
		return c, err
	}
	switch strings.ToLower(r.Security) {
	case "":
	case security.SimpleConnect.String():
		level = security.SimpleConnect
	case security.Secure.String():
		level = security.Secure
	default:
		return c, fmt.Errorf("security: must be %v or %v", security.SimpleConnect, security.Secure)
	}
	if r.NID == "" {
		c.NID = c.NMK.NID(level)
		return c, nil
	}
	if c.NID, err = mme.ParseNID(r.NID); err != nil {
		return c, errors.New("nid: must be 14 hex digits")
	}
	if has := security.LevelOf(c.NID); r.Security != "" && has != level {
		return c, fmt.Errorf("security: is %v, but the nid has the level %v (leave one out)", level, has)
	}
	return c, nil
}

func (r KeyRequest) command(cfg *config.Config) (station.Command, error) {
	credentials, err := r.Credentials(cfg.Network.Security)
	return station.SetKey{Credentials: credentials}, err
}

// ProvisionRequest names a station by its device password or its DAK.
type ProvisionRequest struct {
	DevicePassword string `json:"device_password,omitempty"`
	DAK            string `json:"dak,omitempty"`
}

// Key returns the DAK.
func (r ProvisionRequest) Key() (dak security.DAK, err error) {
	derive := func(password string) mme.Key { return security.DeriveDAK(password).Key }
	dak.Key, err = keyOf("device_password", r.DevicePassword, "dak", r.DAK, derive)
	return dak, err
}

func (r ProvisionRequest) command(*config.Config) (station.Command, error) {
	dak, err := r.Key()
	return station.Provision{DAK: dak}, err
}

// keyOf returns the key given by exactly one of two fields.
func keyOf(passwordField, password, keyField, digits string, derive func(string) mme.Key) (mme.Key, error) {
	switch {
	case (password == "") == (digits == ""):
		return mme.Key{}, fmt.Errorf("give either %s or %s", passwordField, keyField)
	case digits != "":
		key, err := security.ParseKey(strings.TrimPrefix(strings.ToLower(digits), "0x"))
		if err != nil {
			return key, fmt.Errorf("%s: %w", keyField, err)
		}
		return key, nil
	case utf8.RuneCountInString(password) > longestPassword:
		return mme.Key{}, fmt.Errorf("%s: has more than %d characters", passwordField, longestPassword)
	case strings.ContainsFunc(password, func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }):
		return mme.Key{}, fmt.Errorf("%s: holds a line break, an invisible character or one that is not UTF-8 (retype it on one line)", passwordField)
	}
	return derive(password), nil
}

// PairRequest is a press of the button.
type PairRequest struct {
	// Limit is a time such as "30s". Without it, timers.pairing applies.
	Limit string `json:"limit,omitempty"`
}

func (r PairRequest) add(*config.Config) (station.Command, error)  { return r.pair(true) }
func (r PairRequest) join(*config.Config) (station.Command, error) { return r.pair(false) }

func (r PairRequest) pair(add bool) (station.Command, error) {
	if r.Limit == "" {
		return station.Pair{Add: add}, nil
	}
	limit, err := config.ParseDuration(r.Limit)
	if err != nil || limit < minPair || limit > maxPair {
		return nil, errors.New("limit: must be a time from 1s to 1h, like 30s")
	}
	return station.Pair{Add: add, Limit: limit}, nil
}

// AppointRequest names the next CCo.
type AppointRequest struct {
	MAC     string `json:"mac"`
	Replace bool   `json:"replace,omitempty"`
}

func (r AppointRequest) command(*config.Config) (station.Command, error) {
	mac, err := stationAddress(r.MAC)
	return station.Appoint{MAC: mac, Replace: r.Replace}, err
}

// MemberRequest names a member.
type MemberRequest struct {
	MAC string `json:"mac,omitempty"`
}

func (r MemberRequest) remove(*config.Config) (station.Command, error) {
	mac, err := stationAddress(r.MAC)
	return station.Remove{MAC: mac}, err
}

func (r MemberRequest) wake(*config.Config) (station.Command, error) {
	if r.MAC == "" {
		return station.StopPowerSave{}, nil
	}
	mac, err := stationAddress(r.MAC)
	return station.StopPowerSave{MAC: mac}, err
}

func stationAddress(text string) (mme.MAC, error) {
	mac, err := mme.ParseMAC(text)
	if err != nil || mac.IsZero() || mac.IsGroup() {
		return mac, errors.New("mac: must be the address of one station, like 02:00:00:00:00:01 (gpstad status lists them)")
	}
	return mac, nil
}

// PowerSaveRequest is a schedule. Each field is a time or a number of beacon periods.
type PowerSaveRequest struct {
	Period string `json:"period"`
	Awake  string `json:"awake"`
}

var powerSaveOff = station.PowerSave{Schedule: mme.Awake}

func (r PowerSaveRequest) command(cfg *config.Config) (station.Command, error) {
	if r.Period == "" || r.Awake == "" {
		return nil, errors.New("give both period and awake, like 640ms and 10ms")
	}
	schedule, err := config.ParsePowerSave(r.Period, r.Awake, cfg.Timers.BeaconPeriod)
	return station.PowerSave{Schedule: schedule}, err
}
