package config

import (
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/certfile"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// Modem is the hardware behind an agent. agent.Config describes the settings.
type Modem struct {
	Interface         string
	MAC               mme.MAC
	KeySuccess        []mme.Result
	KeyAttempts       int
	ResetAfterSession bool
	Timers            agent.Timers
}

// SLAC says which end of the matching gpstad plays, and how.
type SLAC struct {
	Role  Role
	Start Start
	// MAC is the host's address in station mode, or zero for the default.
	MAC mme.MAC

	settings                slac.Config // all but Role and Manual
	certificate, key, trust pemFile
}

// Role is an end of the charging cable.
type Role string

// The roles.
const (
	RoleNone Role = "none" // SLAC frames pass to the host
	RoleEVSE Role = "evse"
	RolePEV  Role = "pev"
)

// Start says when matching begins.
type Start string

// The ways to start.
const (
	StartAuto   Start = "auto"
	StartManual Start = "manual" // on `gpstad slac start`
)

// Agent returns the settings of an agent whose host has this address. It names
// no network. In station mode the caller sets Modem to the station's address.
func (c *Config) Agent(host mme.MAC) agent.Config {
	m := c.Modem
	a := agent.Config{
		Host: host, Modem: m.MAC, KeySuccess: m.KeySuccess, KeyAttempts: m.KeyAttempts,
		ResetAfterSession: m.ResetAfterSession, Timers: m.Timers,
	}
	if c.Mode == ModeStation {
		a.Station = map[station.Dialect]agent.Vendor{station.Qualcomm: agent.Qualcomm, station.Standard: agent.Standard}[c.Host.Dialect]
	}
	if c.SLAC.Role != RoleNone {
		a.SLAC = new(c.SLAC.settings)
		a.SLAC.Role, a.SLAC.Manual = slac.Role(c.SLAC.Role), c.SLAC.Start == StartManual || c.WithEVerest()
	}
	return a
}

// Warnings returns a line for each setting that is valid, but may not do what the user expects at this date.
func (c *Config) Warnings(now time.Time) (warnings []string) {
	if _, configured := c.Credentials(); configured && c.SLAC.Role != RoleNone {
		warnings = append(warnings, "network: the configured key is not used, since slac.role makes one for each session; remove either")
	}
	if c.Modem.ResetAfterSession && c.SLAC.Role != RoleNone {
		warnings = append(warnings, "modem.reset_after_session: a modem without flash waits for its firmware after each reset, and gpstad loads none; "+
			"make sure that this one has flash, or that the host loads it")
	}
	if credentials := c.SLAC.settings.Credentials; credentials != nil {
		for _, problem := range certfile.Warnings(credentials, now) {
			warnings = append(warnings, problem.Error())
		}
	}
	return append(warnings, c.everestWarnings()...)
}

func modemKeys(m *Modem) []key {
	return []key{
		{"modem.interface", interfaceName(&m.Interface), "", agentOnly | process, "Interface that leads to the modem. Required"},
		{"modem.mac", address(&m.MAC), "", agentOnly, "The modem's address. Needed if gpstad cannot tell which of the modems that answer is the host's own"},
		{"modem.key_success", numbers(&m.KeySuccess, 0xff, 0x100), "", agentOnly, "Results of CM_SET_KEY.CNF that mean success. If unset, gpstad finds them out"},
		{"modem.key_attempts", count(&m.KeyAttempts, 1, 100), "5", agentOnly, "How often a key is sent before that counts as a fault"},
		{"modem.reset_after_session", boolean(&m.ResetAfterSession), "false", agentOnly | withRole, "Restart the modem after each session or failed plug-in. Only for a modem with flash, or one whose firmware the host loads each time"},
	}
}

func slacKeys(s *SLAC) []key {
	const longestMap, largestReduction = 2984, 15
	c := &s.settings
	return []key{
		{"slac.role", word(&s.Role, RoleNone, RoleEVSE, RolePEV), "none", 0, "Whether gpstad runs SLAC as the charger (evse) or the vehicle (pev). With none, SLAC frames pass to the host"},
		{"slac.start", word(&s.Start, StartAuto, StartManual), "auto", 0, "Match at once, or wait for the command gpstad slac start"},
		{"slac.mac", address(&s.MAC), "", stationOnly | withRole, "The host's address in SLAC messages, if not that of the TAP device"},
		{"slac.strict", boolean(&c.Strict), "false", withRole, "Refuse SLAC frames that depart from the standard form"},
		{"slac.offset", level(&c.Offset, -255), "0", withRole, "Loss in this end's own coupling, which it subtracts from each attenuation"},
		{"slac.limit", level(&c.Limit, 0.1), decibelText(slac.DefaultLimit), withRole, "Highest attenuation that a vehicle accepts"},
		{"slac.direct", level(&c.Direct, 0.1), decibelText(slac.DefaultDirect), withRole, "Attenuation up to which a vehicle is sure of a charger at once"},
		{"slac.near", level(&c.Near, 0.1), decibelText(slac.DefaultNear), withRole, "Attenuation up to which a vehicle that hears one charger alone shortens its wait for reports"},
		{"slac.margin", level(&c.Margin, 0.1), decibelText(slac.DefaultMargin), withRole, "By how much a vehicle's best charger must beat the next"},
		{"slac.fixed_attenuation", levelOrOff(&c.Fixed), "off", withRole, "What a charger reports if its modem measures nothing. Only for a bench with no neighbours"},
		{"slac.validate", boolean(&c.Validate), "false", withRole, "Use CM_VALIDATE. The charging stack must toggle the pilot, or report its toggles"},
		{"slac.amplitude_map", numbers(&c.AmplitudeMap, largestReduction, longestMap), "", withRole, "Reduction of transmit power for each carrier, sent to the peer once the link is up"},
		{"slac.security", word(&c.Security, slac.SecurityOff, slac.SecurityPrefer, slac.SecurityRequire), "off", withRole, "Whether runs are signed and the key is encrypted for the vehicle"},
		{certfile.KeyCertificate, pemPath(&s.certificate), "", withRole, "PEM file or systemd credential with this end's certificate, then any intermediates"},
		{certfile.KeyKey, pemPath(&s.key), "", withRole, "PEM file or systemd credential with the certificate's private key"},
		{certfile.KeyTrust, pemPath(&s.trust), "", withRole, "PEM file or systemd credential with the authorities that certify the other end"},
	}
}

func timerKeys(section string, timers []slac.Timer, t traits) (table []key) {
	for _, timer := range timers {
		meaning := timer.Meaning + " (" + cmp.Or(timer.Standard, "gpstad's own default") + ")"
		table = append(table, key{section + timer.Name, duration(timer.Value, timer.Min, timer.Max), formatDuration(timer.Default), t, meaning})
	}
	return table
}

// checkRole refuses what would be without effect. An explicit role of none lets
// the other keys stand, so that a variable can switch matching off.
func (l *loader) checkRole() {
	c := l.config
	if !l.given("slac.role") && l.valid("slac.role") {
		if c.SLAC.Start == StartManual {
			l.refuse("slac.start", "there is nothing to start without slac.role; set that to evse or pev, or remove this key")
		}
		for _, k := range l.keys {
			if k.has(withRole) && l.given(k.name) && l.valid(k.name) {
				l.refuse(k.name, "has no effect without slac.role; set that to evse or pev, or remove this key")
			}
		}
	}
	if c.Mode == ModeStation && !l.given("network.coordinator") {
		switch c.SLAC.Role { // as in ISO 15118-3
		case RoleEVSE:
			c.Network.Coordinator = station.Always
		case RolePEV:
			c.Network.Coordinator = station.Never
		}
	}
	if !c.SLAC.MAC.IsZero() && c.SLAC.MAC == c.Powerline.MAC {
		l.refuse("slac.mac", "is also powerline.mac; give the host's address, not the station's")
	}
}

func (l *loader) loadCertificates() {
	s := &l.config.SLAC
	secure := s.settings.Security == slac.SecurityPrefer || s.settings.Security == slac.SecurityRequire
	if !secure || s.Role == RoleNone || !l.valid("slac.role", certfile.KeyCertificate, certfile.KeyKey, certfile.KeyTrust) {
		return
	}
	files := certfile.Files{Certificate: s.certificate.path, Key: s.key.path, Trust: s.trust.path}
	credentials, problems := certfile.Load(files, slac.Role(s.Role))
	for _, problem := range problems {
		l.refuse(problem.Key, "%v", problem.Err)
	}
	if s.settings.Credentials = credentials; credentials != nil {
		s.certificate.recordCertificates(credentials.Chain)
		s.trust.recordCertificates(credentials.Trust)
	}
}

// A pemFile is a path, with a digest by which a reload notices new certificates under the old name.
type pemFile struct {
	path   string
	digest [sha256.Size]byte
}

func (f *pemFile) recordCertificates(certificates []*x509.Certificate) {
	hash := sha256.New()
	for _, certificate := range certificates {
		hash.Write(certificate.Raw)
	}
	hash.Sum(f.digest[:0])
}

func pemPath(field *pemFile) value {
	return value{field: field, form: "path", show: func() any { return unlessEmpty(field.path) }, set: func(text string, from origin) (err error) {
		if strings.Contains(text, "-----BEGIN") {
			return errInlinePEM
		}
		if field.path, err = from.findSecret(text); err != nil {
			field.path, err = from.resolve(text) // a missing file matters only if it is needed
		}
		return err
	}}
}
