package slac_test

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	vin     = "WVWZZZ1JZXW000001"
	evseID  = "DE*ABC*E1"
	off     = slac.SecurityOff
	prefer  = slac.SecurityPrefer
	require = slac.SecurityRequire
)

func secured(policy slac.Policy, c *slac.Credentials) slac.Config {
	return slac.Config{Manual: true, Security: policy, Credentials: c}
}

// secureConfigs returns settings that require security, under one authority.
func secureConfigs(t testing.TB) (evse, pev slac.Config) {
	ca := agenttest.NewAuthority(t, "root")
	return secured(require, ca.Issue(evseID)), secured(require, ca.Issue(vin))
}

func identityOf(n *node) string { return n.Agent.Status().SLAC.Identity }

func keyOnTheLine(charger *node) bool {
	return slices.ContainsFunc(charger.Sent, func(f agenttest.Frame) bool {
		return slac.Handles(agenttest.TypeOf(f.Octets)) && bytes.Contains(f.Octets, charger.Modem.NMK[:])
	})
}

func wantSecureMatch(t testing.TB, charger, vehicle *node) {
	t.Helper()
	want(t, "linked", vehicle.Modem.LinkedTo(charger.Modem), true)
	want(t, "the vehicle's identity", identityOf(charger), vin)
	want(t, "the charger's identity", identityOf(vehicle), evseID)
	want(t, "key in clear", keyOnTheLine(charger), false)
	for _, f := range slices.Concat(charger.Sent, vehicle.Sent) {
		if limit := map[bool]int{true: 502 - 4, false: 1514}[f.Octets[0]&1 == 1]; len(f.Octets) > limit {
			t.Errorf("%v has %d octets", agenttest.TypeOf(f.Octets), len(f.Octets))
		}
	}
}

func TestSecureSession(t *testing.T) {
	for _, strict := range []bool{false, true} {
		evse, pev := secureConfigs(t)
		evse.Strict, pev.Strict = strict, strict
		b, charger, vehicle := pair(t, evse, pev)
		for range 2 {
			plugIn(charger, vehicle)
			b.AwaitMatch(650*ms, charger, vehicle)
			wantSecureMatch(t, charger, vehicle)
			charger.Unplug()
			vehicle.Unplug()
			b.Run(10 * ms)
		}
		want(t, "refusals", len(charger.SLAC(slac.EventRefused))+len(vehicle.SLAC(slac.EventRefused)), 0)
		want(t, "identity in the event", charger.SLAC(slac.EventMatched)[0].Identity, vin)
		want(t, "profiles", charger.Agent.Status().SLAC.Counters.Profiles, 20)
		for n, types := range map[*node][]mme.Type{vehicle: {0x6070, 0x6072}, charger: {0x6071, 0x6073}} {
			for _, typ := range types {
				want(t, fmt.Sprint(typ, " in two runs"), len(n.SentOf(typ)), 2)
			}
		}
	}
}

func TestEveryPairOfPolicies(t *testing.T) {
	evse, pev := secureConfigs(t)
	for _, evse.Security = range []slac.Policy{off, prefer, require} {
		for _, pev.Security = range []slac.Policy{off, prefer, require} {
			t.Run(fmt.Sprint("charger ", evse.Security, " vehicle ", pev.Security), func(t *testing.T) {
				b, charger, vehicle := pair(t, evse, pev)
				plugIn(charger, vehicle)
				b.Run(second)
				switch {
				case evse.Security != off && pev.Security != off:
					wantSecureMatch(t, charger, vehicle)
				case evse.Security != require && pev.Security != require:
					wantPartner(t, vehicle, charger)
					want(t, "identities", identityOf(charger)+identityOf(vehicle), "")
					want(t, "key in clear", keyOnTheLine(charger), true)
				default:
					b.Run(time.Minute)
					demanding := map[bool]*node{true: charger, false: vehicle}[evse.Security == require]
					want(t, "cause", only(t, "gave up", demanding.SLAC(slac.EventGaveUp)).Cause, slac.CauseInsecure)
					want(t, "diagnosis", demanding.Agent.Status().Diagnose().Fault, agent.FaultSecurity)
					want(t, "sounds and keys", len(vehicle.SentOf(mme.TypeMNBCSoundInd))+len(charger.SentOf(mme.TypeSLACMatchCnf)), 0)
				}
			})
		}
	}
}

func TestEachSecureMessageLostInTurn(t *testing.T) {
	evse, pev := secureConfigs(t)
	evse.Security, pev.Security = prefer, prefer // so that a loss could lead to a plain match
	const frames = 23
	for lost := range frames + 1 {
		b, charger, vehicle := pair(t, evse, pev)
		seen := 0
		b.Lose = func(_, _ *node, _ []byte) bool { seen++; return seen-1 == lost }
		plugIn(charger, vehicle)
		b.AwaitMatch(1200*ms, charger, vehicle)
		wantSecureMatch(t, charger, vehicle)
		wantCauses(t, vehicle)
		if lost == frames {
			want(t, "frames in a run without loss", seen, frames)
		}
	}
}

func expired(c *x509.Certificate) { c.NotAfter = agenttest.Epoch.Add(-time.Hour) }

func TestCertificateFaults(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root")
	for name, c := range map[string]struct {
		authority *agenttest.Authority
		changes   []func(*x509.Certificate)
		cause     slac.Cause
		detail    string
	}{
		"expired":                 {ca, list(expired), slac.CauseCertExpired, `"bad" is valid from 2020-01-01T00:00:00Z to 2029-12-31T23:00:00Z, and it is 2030`},
		"not yet valid":           {ca, list(func(c *x509.Certificate) { c.NotBefore = agenttest.Epoch.AddDate(1, 0, 0) }), slac.CauseCertExpired, "valid from 2031"},
		"expired intermediate":    {ca.Intermediate("sub", expired), nil, slac.CauseCertExpired, `"sub" is valid from`},
		"other authority":         {agenttest.NewAuthority(t, "other"), nil, slac.CauseCertUntrusted, `issued by "other"`},
		"authority of equal name": {agenttest.NewAuthority(t, "root"), nil, slac.CauseCertUntrusted, "unknown authority"},
		"authority for other use": {ca.Intermediate("sub", func(c *x509.Certificate) { c.ExtKeyUsage = list(x509.ExtKeyUsageCodeSigning) }), nil, slac.CauseCertMismatched, "may not certify"},
	} {
		for _, role := range []slac.Role{slac.EVSE, slac.PEV} {
			t.Run(fmt.Sprint(name, " at the ", role), func(t *testing.T) {
				good, bad := ca.Issue("good"), c.authority.Issue("bad", c.changes...)
				bad.Trust = good.Trust
				evse, pev := secured(prefer, good), secured(prefer, bad)
				if role == slac.EVSE {
					evse, pev = pev, evse
				}
				evse.Timers.Init, evse.Timers.Repetition, pev.Timers.Repetition = 2*second, 2*second, 2*second
				b, charger, vehicle := pair(t, evse, pev)
				plugIn(charger, vehicle)
				b.Run(5 * second)
				judge := vehicle
				if role == slac.PEV {
					judge = charger
					want(t, "the vehicle's cause", only(t, "gave up", vehicle.SLAC(slac.EventGaveUp)).Cause, slac.CauseCertRefused)
				}
				for _, e := range append(judge.SLAC(slac.EventFailed), only(t, "gave up", judge.SLAC(slac.EventGaveUp))) {
					if e.Cause != c.cause || !strings.Contains(e.Detail, c.detail) {
						t.Errorf("%v", e)
					}
				}
				want(t, "keys sent", len(charger.SentOf(mme.TypeSLACMatchCnf)), 0)
			})
		}
	}
}

func list[T any](items ...T) []T { return items }

func TestLongestChainsAndNamesFit(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root").Intermediate("first")
	noKeyID := func(c *x509.Certificate) { c.SubjectKeyId = nil }
	for _, role := range []slac.Role{slac.EVSE, slac.PEV} {
		for name, issue := range map[string]func(pad string) *slac.Credentials{
			"a frame holds 1484": func(pad string) *slac.Credentials {
				return ca.Intermediate("second").Issue(map[slac.Role]string{slac.EVSE: evseID, slac.PEV: vin}[role], func(c *x509.Certificate) { c.Subject.Organization = list(pad) })
			},
			"a sound has room": func(pad string) *slac.Credentials {
				return ca.Intermediate(pad).Issue(map[slac.Role]string{slac.EVSE: evseID, slac.PEV: vin}[role], noKeyID)
			},
		} {
			var longest *slac.Credentials
			for pad := "x"; ; pad += "xxxx" {
				c := issue(pad)
				if name == "a sound has room" {
					c.Trust, c.Chain = append(c.Trust, c.Chain[1]), c.Chain[:1]
				}
				if err := c.Check(role); err != nil {
					want(t, err.Error(), strings.Contains(err.Error(), name), true)
					break
				}
				longest = c
			}
			evse, pev := secured(require, longest), secured(require, ca.Issue(vin))
			if role == slac.PEV {
				evse, pev = secured(require, ca.Issue(evseID)), evse
			}
			evse.Credentials.Trust, pev.Credentials.Trust = longest.Trust, longest.Trust
			b, charger, vehicle := pair(t, evse, pev)
			plugIn(charger, vehicle)
			b.AwaitMatch(second, charger, vehicle)
			wantSecureMatch(t, charger, vehicle)
		}
	}
}

// The vehicle's own charger is at ownDB and a neighbour at 35 dB.
func TestNeighboursWithOtherSecurity(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root")
	good, old := ca.Issue(evseID), ca.Issue(evseID, expired)
	for name, c := range map[string]struct {
		policy         slac.Policy
		own, neighbour slac.Config
		ownDB          uint8
		identity       string
		cause          slac.Cause // if there must be no match
	}{
		"own plain, near":            {prefer, manual, secured(prefer, good), 5, "", ""},
		"own plain, far":             {prefer, manual, secured(require, good), 20, "", ""},
		"own secure, near":           {prefer, secured(prefer, good), manual, 5, evseID, ""},
		"own secure, far":            {prefer, secured(prefer, good), manual, 20, evseID, ""},
		"own requires, far":          {prefer, secured(require, good), manual, 20, evseID, ""},
		"own expired":                {prefer, secured(prefer, old), secured(prefer, good), 5, "", slac.CauseCertExpired},
		"neighbour expired":          {require, secured(prefer, good), secured(prefer, old), 5, evseID, ""},
		"required, own plain":        {require, manual, secured(prefer, good), 5, "", slac.CauseInsecure},
		"required, neighbour plain":  {require, secured(prefer, good), manual, 5, evseID, ""},
		"own expired, neighbour off": {prefer, secured(prefer, old), manual, 5, "", slac.CauseCertExpired},
	} {
		t.Run(name, func(t *testing.T) {
			b, own, vehicle := pair(t, c.own, secured(c.policy, ca.Issue(vin)))
			neighbour := b.Charger("neighbour", c.neighbour)
			distances(b, map[*node]uint8{own: c.ownDB, neighbour: 35})
			b.Run(10 * ms)
			plugIn(own, neighbour, vehicle)
			b.Run(13 * second)
			if c.cause != "" {
				want(t, "match requests", len(vehicle.SentOf(mme.TypeSLACMatchReq)), 0)
				want(t, fmt.Sprint(c.cause, " among ", vehicle.Causes()), slices.Contains(vehicle.Causes(), c.cause), true)
				return
			}
			wantPartner(t, vehicle, own)
			want(t, "identity", identityOf(vehicle), c.identity)
		})
	}
}

// A charger that misses the start of a run must still report, or its vehicle would take the neighbour.
func TestSecureChargerCatchesUp(t *testing.T) {
	evse, pev := secureConfigs(t)
	for _, lost := range list(mme.TypeSLACParmReq, mme.TypeSLACParmCnf, mme.TypePKCSCertInd, mme.TypePKCSCertCnf) {
		b, own, vehicle := pair(t, evse, pev)
		neighbour := b.Charger("neighbour", evse)
		distances(b, map[*node]uint8{own: 5, neighbour: 35})
		b.Lose = func(from, to *node, frame []byte) bool {
			return (from == own || to == own) && agenttest.TypeOf(frame) == lost && b.Now < 100*ms
		}
		b.Run(10 * ms)
		plugIn(own, neighbour, vehicle)
		b.AwaitMatch(2*second, own, vehicle)
		wantSecureMatch(t, own, vehicle)
	}
}

func TestPlainAndSecurePairsSideBySide(t *testing.T) {
	evse, pev := secureConfigs(t)
	b, charger, vehicle := pair(t, evse, pev)
	plainCharger, plainVehicle := b.Charger("plain charger", manual), b.Vehicle("plain vehicle", manual)
	b.Attenuation = func(from, to *node) uint8 {
		return map[bool]uint8{true: 5, false: 35}[(from == vehicle) == (to == charger)]
	}
	b.Run(10 * ms)
	plugIn(b.Nodes...)
	b.AwaitMatch(second, b.Nodes...)
	wantSecureMatch(t, charger, vehicle)
	wantPartner(t, plainVehicle, plainCharger)
	want(t, "the plain vehicle's refusals", len(plainVehicle.SLAC(slac.EventRefused)), 0)
}

func TestSecureCarPark(t *testing.T) {
	evse, pev := secureConfigs(t)
	for seed := range 2 {
		want(t, "matched", carPark{pairs: 10, loss: 0.1 * float64(seed), own: [2]int{3, 10}, evse: evse, pev: pev}.run(t, seed), 10)
	}
}

func TestSecurityConfig(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root")
	swapped := ca.Issue(vin)
	swapped.Key = ca.Issue(vin).Key
	for text, cfg := range map[string]slac.Config{
		`security is "on"`:          secured("on", nil),
		"needs a certificate":       secured(prefer, nil),
		"key is not that":           secured(require, swapped),
		"1 to 17 octets":            secured(require, ca.Issue(vin+"2")),
		"and keyAgreement":          secured(require, ca.Issue(vin, func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageDigitalSignature })),
		"role pev needs clientAuth": secured(require, ca.Issue(vin, func(c *x509.Certificate) { c.ExtKeyUsage = list(x509.ExtKeyUsageServerAuth) })),
		"5 certificates":            secured(require, ca.Intermediate("a").Intermediate("b").Intermediate("c").Intermediate("d").Issue(vin)),
	} {
		cfg.Role = slac.PEV
		if err := cfg.Check(); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}
