package slac_test

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

func TestEveryMessageHasTheStandardForm(t *testing.T) {
	_, charger, vehicle := matchedPair(t)
	const all, evse, pev = "ffffffffffff", "020000000001", "020000000002"
	run := hex.EncodeToString(vehicle.SentOf(0x6064)[0].Octets[21:29])
	random := hex.EncodeToString(vehicle.SentOf(0x6076)[0].Octets[55:])
	nid, nmk := hex.EncodeToString(charger.Modem.NID[:]), hex.EncodeToString(charger.Modem.NMK[:])
	id, reserved := strings.Repeat("00", 17), strings.Repeat("00", 8)
	for _, c := range []struct {
		from     *node
		mmtype   mme.Type
		to, body string
	}{
		{vehicle, 0x6064, all, "0000" + run},
		{charger, 0x6065, pev, all + "0a0601" + pev + "0000" + run},
		{vehicle, 0x606a, all, "0000" + "0a0601" + pev + run},
		{vehicle, 0x6076, all, "0000" + id + "09" + run + reserved + random},
		{charger, 0x606e, pev, "0000" + pev + run + id + id + "0a3a" + strings.Repeat("05", 58)},
		{vehicle, 0x606f, evse, "0000" + pev + run + id + id + "00"},
		{vehicle, 0x607c, evse, "00003e00" + id + pev + id + evse + run + reserved},
		{charger, 0x607d, pev, "00005600" + id + pev + id + evse + run + reserved + nid + "00" + nmk},
		{charger, 0x6008, "020000000101", "01" + reserved + "04" + "00000000" + nid + "01" + nmk},
	} {
		expected := fmt.Sprintf("%s%x88e101%02x600000%s", c.to, c.from.Host[:], byte(c.mmtype), c.body)
		expected += strings.Repeat("0", max(0, 120-len(expected)))
		want(t, c.mmtype.String(), hex.EncodeToString(c.from.SentOf(c.mmtype)[0].Octets), expected)
	}
}

func TestAChargerChecksEveryField(t *testing.T) {
	other, alias := mme.MAC{2, 0, 0, 0, 0, 99}, mme.MAC{0, 0xb0, 0x52, 0, 0, 1}
	for _, c := range []struct {
		field, value string
		tolerated    bool
		spoil        func(*script)
	}{
		{"security", "public key signature", true, func(s *script) { s.parameters.Security = 1 }},
		{"application", "", false, func(s *script) { s.parameters.Application, s.start.Application = 7, 7 }},
		{"timeout", "10", true, func(s *script) { s.start.Sounding.Timeout = 10 }},
		{"sounds", "8", true, func(s *script) { s.start.Sounding.Sounds = 8 }},
		{"response", "host", true, func(s *script) { s.start.Sounding.Response = 0 }},
		{"forward_to", "00:00:00:00:00:00", true, func(s *script) { s.start.Sounding.ForwardTo = mme.MAC{} }},
		{"run_id", "ff02030405060708", false, func(s *script) { s.start.RunID[0], s.sound.RunID[0] = 0xff, 0xff }},
		{"sender_id", "aa", true, func(s *script) { s.sound.SenderID[0] = 0xaa }},
		{"source_id", "aa", true, func(s *script) { s.response.SourceID[0] = 0xaa }},
		{"pev_id", "aa", true, func(s *script) { s.match.PEVID[0] = 0xaa }},
		{"evse_id", "bb", true, func(s *script) { s.match.EVSEID[0] = 0xbb }},
		{"pev", "00:b0:52:00:00:01", true, func(s *script) { s.match.PEV = alias }},
		{"pev", "02:00:00:00:00:63", false, func(s *script) { s.match.PEV = other }},
		{"evse", "02:00:00:00:00:63", false, func(s *script) { s.match.EVSE = other }},
		{"run_id", "0000000000000000", false, func(s *script) { s.match.RunID = mme.RunID{} }},
	} {
		for _, strict := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s %s strict=%v", c.field, c.value, strict), func(t *testing.T) {
				b, charger, car := scripted(t, slac.Config{Strict: strict})
				s := newScript(car, charger)
				c.spoil(s)
				s.play(b, car, charger)
				refusals, confirmed := charger.SLAC(slac.EventRefused), len(charger.SentOf(mme.TypeSLACMatchCnf)) > 0
				if c.tolerated && !strict {
					want(t, "confirmed without a refusal", confirmed && len(refusals) == 0, true)
					return
				}
				if len(refusals) == 0 || !strings.Contains(refusals[0].String(), c.field+" is "+c.value) {
					t.Errorf("refusals: %v", refusals)
				}
				// A match request stands in for the acknowledgement, and profiles for the sounds.
				want(t, "confirmed", confirmed, c.field == "source_id" || c.field == "sender_id")
			})
		}
	}
}

func TestAVehicleChecksEveryField(t *testing.T) {
	for _, c := range []struct {
		mmtype    mme.Type
		offset    int // in the frame
		value     byte
		field     string
		tolerated bool
	}{
		{0x6065, 19, 0, "target", true},
		{0x6065, 19 + 8, 0, "response", true},
		{0x6065, 19 + 14, 99, "forward_to", false},
		{0x6065, 19 + 17, 0, "run_id", false},
		{0x606e, 19 + 7, 99, "pev", false},
		{0x606e, 19 + 8, 0, "run_id", false},
		{0x606e, 19 + 33, 0xbb, "responder_id", true},
		{0x606e, 19 + 50, 0, "sounds", false},
		{0x606e, 19 + 51, 0, "groups", false},
		{0x606e, 19 + 51, 200, "groups", false},
		{0x607d, 11, 99, "source", false},
		{0x607d, 19 + 27, 0xbb, "evse_id", true},
		{0x607d, 19 + 49, 99, "evse", false},
		{0x607d, 19 + 50, 0, "run_id", false},
	} {
		for _, strict := range []bool{false, true} {
			t.Run(fmt.Sprintf("%v %s strict=%v", c.mmtype, c.field, strict), func(t *testing.T) {
				b, charger, vehicle := pair(t, manual, slac.Config{Strict: strict})
				charger.OnSend = func(frame []byte) {
					if agenttest.TypeOf(frame) == c.mmtype {
						frame[c.offset] = c.value
					}
				}
				plugIn(charger, vehicle)
				b.Run(1500 * ms)
				want(t, "matched", vehicle.State == slac.Matched, c.tolerated && !strict)
				if refusals := vehicle.SLAC(slac.EventRefused); vehicle.State != slac.Matched && (len(refusals) == 0 || refusals[0].Field != c.field) {
					t.Errorf("refusals: %v", refusals)
				}
			})
		}
	}
}

func TestOldHeadersTagsAndPaddingAreRead(t *testing.T) {
	for name, reframe := range map[string]func([]byte) []byte{
		"MMV 0":   func(f []byte) []byte { return slices.Concat(f[:14], []byte{0}, f[15:17], f[19:]) },
		"VLAN":    func(f []byte) []byte { return slices.Concat(f[:12], []byte{0x81, 0, 0, 5}, f[12:]) },
		"padding": func(f []byte) []byte { return slices.Concat(f, flat(0xee)) },
	} {
		b, charger, vehicle := pair(t, manual, manual)
		b.Lose = func(_, to *node, frame []byte) bool {
			b.After(0, func() { to.Receive(reframe(frame)) })
			return agenttest.TypeOf(frame) != mme.TypeMNBCSoundInd // which the modem must hear too
		}
		plugIn(charger, vehicle)
		b.Await(name, second, func() bool { return vehicle.State == slac.Matched })
	}
}

func TestFloodsAreBounded(t *testing.T) {
	b, charger, car := scripted(t, slac.Config{})
	for i := range 200 {
		car.Host[4] = byte(i)
		car.Send(mme.Broadcast, &mme.SLACParmReq{RunID: runID})
	}
	b.Run(second)
	want(t, "replies", len(charger.SentOf(mme.TypeSLACParmCnf)), 32)
	want(t, "refusals told", len(charger.SLAC(slac.EventRefused)), 20)
	want(t, "refusals counted", charger.Agent.Status().SLAC.Counters.Refused, 168)
	newScript(car, charger).play(b, car, charger)
	only(t, "confirmations afterwards", charger.SentOf(mme.TypeSLACMatchCnf))
}
