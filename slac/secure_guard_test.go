package slac_test

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/slac/internal/cms"
)

func decode[M mme.Message](t testing.TB, frame []byte) M {
	t.Helper()
	h, body, _ := mme.ParseHeader(frame)
	return must(mme.Decode(h, body))(t).(M)
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// secureCar is a vehicle that knows only the chapter: it returns no nonce.
type secureCar struct {
	*script
	credentials *slac.Credentials
	sign        func(content []byte) []byte
	bundle      []byte
}

func stationID(name string) (id mme.StationID) {
	copy(id[:], name)
	return id
}

func newSecureCar(t testing.TB, c *slac.Credentials, car, charger *node) *secureCar {
	s := &secureCar{script: newScript(car, charger), credentials: c, bundle: cms.Package(c.Chain)}
	s.sign = func(content []byte) []byte { return must(cms.Sign(content, nil, c.Chain[0], c.Key))(t) }
	s.parameters.Security, s.parameters.CipherSuites = 1, list[mme.CipherSuite](7, 0)
	s.sound.SenderID, s.response.SourceID, s.match.PEVID = stationID(vin), stationID(vin), stationID(vin)
	s.response.ResponderID, s.match.EVSEID = stationID(evseID), stationID(evseID)
	return s
}

func (s *secureCar) signed(t testing.TB, msg mme.Signable) []byte {
	return s.sign(must(mme.AppendContent(nil, msg))(t))
}

func (s *secureCar) play(t testing.TB, b *bench, car, charger *node) {
	car.Send(mme.Broadcast, &s.parameters)
	car.Send(charger.Host, &mme.PKCSCertInd{Target: car.Host, Certificate: s.bundle})
	car.Send(charger.Host, &mme.PKCSCertReq{Target: charger.Host, CipherSuites: list[mme.CipherSuite](0)})
	b.Run(100 * ms)
	car.Send(mme.Broadcast, &mme.StartAttenCharInd{Security: 1, Signed: s.signed(t, &s.start)})
	for _, s.sound.Remaining = range list[uint8](1, 0) {
		car.Send(mme.Broadcast, &mme.MNBCSoundInd{Security: 1, Signed: s.signed(t, &s.sound)})
	}
	b.Run(650 * ms)
	car.Send(charger.Host, &mme.AttenCharRsp{Security: 1, Signed: s.signed(t, &s.response)})
	car.Send(charger.Host, &mme.SLACMatchReq{Security: 1, Signed: s.signed(t, &s.match)})
	b.Run(5 * ms)
}

func TestChargerChecksWhatIsSigned(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root")
	evse, own, other := secured(require, ca.Issue(evseID)), ca.Issue(vin), ca.Issue(vin)
	evse.Manual = false
	signWith := func(cert, key *slac.Credentials, extra ...byte) func(*secureCar) {
		return func(s *secureCar) {
			s.sign = func(content []byte) []byte {
				return must(cms.Sign(append(content, extra...), nil, cert.Chain[0], key.Key))(t)
			}
		}
	}
	chargerOnly := ca.Issue(vin, func(c *x509.Certificate) { c.ExtKeyUsage = list(x509.ExtKeyUsageServerAuth) })
	for name, c := range map[string]struct {
		spoil  func(*secureCar)
		cause  slac.Cause
		detail string
	}{
		"another key":           {signWith(own, other), slac.CauseCertMismatched, "not made with the certificate's key"},
		"another certificate":   {signWith(other, other), slac.CauseCertMismatched, "another certificate"},
		"another VIN":           {func(s *secureCar) { s.match.PEVID = stationID("X") }, slac.CauseCertMismatched, `names "X", and the certificate "` + vin},
		"another charger's ID":  {func(s *secureCar) { s.match.EVSEID = stationID("X") }, slac.CauseCertMismatched, `names "X"`},
		"a charger's role":      {func(s *secureCar) { s.bundle = cms.Package(chargerOnly.Chain) }, slac.CauseCertMismatched, "needs clientAuth"},
		"no package":            {func(s *secureCar) { s.bundle = own.Chain[0].Raw }, slac.CauseCertUntrusted, "unreadable"},
		"another run":           {func(s *secureCar) { s.match.RunID[0]++ }, slac.CauseRefused, "run_id"},
		"another vehicle":       {func(s *secureCar) { s.match.PEV[0] = 4 }, slac.CauseRefused, "pev is"},
		"no charger named":      {func(s *secureCar) { s.match.EVSE = mme.MAC{} }, slac.CauseRefused, "evse is"},
		"content of other size": {signWith(own, own, 0), slac.CauseNoSounding, ""},
		"another cipher suite":  {func(s *secureCar) { s.parameters.CipherSuites = list[mme.CipherSuite](7) }, slac.CauseInsecure, ""},
	} {
		t.Run(name, func(t *testing.T) {
			b, charger, car := scripted(t, evse)
			s := newSecureCar(t, own, car, charger)
			c.spoil(s)
			s.play(t, b, car, charger)
			b.Run(11 * second)
			if e := charger.SLAC(slac.EventFailed)[0]; e.Cause != c.cause || !strings.Contains(e.Detail, c.detail) {
				t.Errorf("%v", e)
			}
			want(t, "keys sent", len(charger.SentOf(mme.TypeSLACMatchCnf)), 0)
		})
	}
}

// replay sends again, at the same pace, the SLAC frames that a host has sent.
func replay(b *bench, from *node, frames []agenttest.Frame) {
	for _, f := range frames {
		if slac.Handles(agenttest.TypeOf(f.Octets)) {
			b.After(f.At-frames[0].At, func() { from.SendOctets(f.Octets) })
		}
	}
	b.Run(2 * second)
}

func refusedFields(n *node) (fields []string) {
	for _, e := range n.SLAC(slac.EventRefused) {
		fields = append(fields, e.Field)
	}
	return slices.Compact(fields)
}

func TestARecordingIsUseless(t *testing.T) {
	evse, pev := secureConfigs(t)
	b, charger, vehicle := pair(t, evse, pev)
	plugIn(charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	evse.Manual, pev.Manual = false, false

	t.Run("at a charger that has restarted", func(t *testing.T) {
		b := agenttest.New(t, 2)
		again, recording := b.Charger("charger", evse), b.Script("recording")
		b.Run(10 * ms)
		replay(b, recording, vehicle.Sent)
		want(t, "refused", fmt.Sprint(refusedFields(again)), "[nonce]")
		want(t, "keys sent", len(again.SentOf(mme.TypeSLACMatchCnf)), 0)
	})
	t.Run("of a vehicle that returns no nonce", func(t *testing.T) {
		b, charger, car := scripted(t, evse)
		newSecureCar(t, pev.Credentials, car, charger).play(t, b, car, charger)
		b.Run(13 * second)
		replay(b, car, car.Sent)
		want(t, "refused", fmt.Sprint(refusedFields(charger)), "[run_id]")
		want(t, "keys sent", len(charger.SentOf(mme.TypeSLACMatchCnf)), 1)
	})
	t.Run("at the vehicle", func(t *testing.T) {
		old := charger.SentOf(mme.TypeSLACMatchCnf)[0].Octets
		charger.Unplug()
		vehicle.Unplug()
		vehicle.OnSend = func(frame []byte) {
			switch agenttest.TypeOf(frame) {
			case mme.TypeMNBCSoundInd:
				charger.SendOctets(charger.SentOf(mme.TypeAttenCharInd)[0].Octets)
			case mme.TypeSLACMatchReq:
				charger.SendOctets(old)
				plain := &mme.SLACMatchCnf{Match: mme.Match{PEV: vehicle.Host, EVSE: charger.Host}, NID: mme.NID{9}}
				plain.RunID = decode[*mme.SLACParmReq](t, vehicle.SentOf(mme.TypeSLACParmReq)[1].Octets).RunID
				charger.Send(vehicle.Host, plain)
			}
		}
		plugIn(charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		want(t, "refused", fmt.Sprint(refusedFields(vehicle)), "[run_id security]")
		wantSecureMatch(t, charger, vehicle)
	})
}

func TestPlainFramesGainNothingInASecureRun(t *testing.T) {
	evse, pev := secureConfigs(t)
	evse.Security = prefer
	b, charger, vehicle := pair(t, evse, pev)
	bystander := b.Script("bystander")
	b.Attenuation = func(from, _ *node) uint8 { return map[*node]uint8{vehicle: 5, bystander: 60}[from] }
	inTheName := func(to mme.MAC, msg mme.Message) {
		bystander.SendOctets(must(mme.Encode(mme.Header{Dst: to, Src: vehicle.Host, Version: 1}, msg))(t))
	}
	var id mme.RunID
	bystander.OnReceive = func(frame []byte) {
		switch agenttest.TypeOf(frame) {
		case mme.TypeSLACParmReq:
			id = decode[*mme.SLACParmReq](t, frame).RunID
		case mme.TypeMNBCSoundInd:
			bystander.SendOctets(frame)
			inTheName(mme.Broadcast, &mme.MNBCSoundInd{RunID: id})
			inTheName(charger.Host, &mme.SLACMatchReq{Match: mme.Match{PEV: vehicle.Host, EVSE: charger.Host, RunID: id}})
		}
	}
	plugIn(charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	want(t, "attenuation", only(t, "matches", vehicle.SLAC(slac.EventMatched)).Attenuation, 5)

	inTheName(charger.Host, &mme.SLACMatchReq{Match: mme.Match{PEV: vehicle.Host, EVSE: charger.Host, RunID: id}})
	charger.Do(charger.Agent.Pause)
	vehicle.Do(vehicle.Agent.Pause)
	vehicle.Modem.Isolated = true
	b.Run(2 * second)
	inTheName(mme.Broadcast, &mme.SLACParmReq{RunID: runID})
	b.Run(second)
	vehicle.Modem.Isolated = false
	want(t, "still paused", charger.Agent.Status().SLAC.Paused, true)
	want(t, "keys sent", len(charger.SentOf(mme.TypeSLACMatchCnf)), 1)
	wantSecureMatch(t, charger, vehicle)
}

func TestVehicleChecksTheConfirmation(t *testing.T) {
	evse, pev := secureConfigs(t)
	stranger := agenttest.NewAuthority(t, "other").Issue(evseID)
	for name, c := range map[string]struct {
		signer, recipient *slac.Credentials
		cause             slac.Cause
	}{
		"signed by another":     {stranger, pev.Credentials, slac.CauseCertMismatched},
		"enveloped for another": {evse.Credentials, stranger, slac.CauseRefused},
		"not enveloped":         {evse.Credentials, nil, slac.CauseRefused},
	} {
		t.Run(name, func(t *testing.T) {
			b, charger, vehicle := pair(t, evse, pev)
			b.LoseFirst(always, vehicle, mme.TypeSLACMatchReq)
			vehicle.OnSend = func(frame []byte) {
				if agenttest.TypeOf(frame) != mme.TypeSLACMatchReq {
					return
				}
				match := must(cms.ParseSigned(decode[*mme.SLACMatchReq](t, frame).Signed))(t).Content
				der := must(cms.Sign(slices.Concat(match, bytes.Repeat([]byte{1}, 24)), nil, c.signer.Chain[0], c.signer.Key))(t)
				if c.recipient != nil {
					der = must(cms.Envelop(der, c.recipient.Chain[0], rand.NewChaCha8([32]byte{})))(t)
				}
				charger.Send(vehicle.Host, &mme.SLACMatchCnf{Security: 1, Signed: der})
			}
			plugIn(charger, vehicle)
			b.Run(1200 * ms)
			wantCauses(t, vehicle, c.cause)
		})
	}
}

func TestAnswersToCertificateMessages(t *testing.T) {
	evse, _ := secureConfigs(t)
	for _, c := range []struct {
		policy slac.Policy
		suite  mme.CipherSuite
		status byte
	}{{require, 0, 0}, {require, 1, 1}, {off, 0, 2}} {
		evse.Security = c.policy
		b, charger, car := scripted(t, evse)
		car.Send(mme.Broadcast, &mme.PKCSCertReq{Target: car.Host, CipherSuites: list(c.suite)})
		car.Send(mme.Broadcast, &mme.PKCSCertReq{Target: charger.Host, CipherSuites: list(c.suite)})
		car.Send(mme.Broadcast, &mme.PKCSCertInd{Target: car.Host})
		b.Run(5 * ms)
		cnf := only(t, "confirmations", charger.SentOf(mme.TypePKCSCertCnf)).Octets
		want(t, "status", cnf[25], c.status)
		want(t, "certificate given", bytes.Contains(cnf, evse.Credentials.Chain[0].Raw), c.status == 0)
		want(t, "responses to a broadcast", len(charger.SentOf(mme.TypePKCSCertRsp)), 0)
	}
}

func TestWorkForStrangersIsBounded(t *testing.T) {
	evse, pev := secureConfigs(t)
	b, charger, vehicle := pair(t, evse, pev)
	stranger := b.Script("stranger")
	for range 2000 {
		stranger.Send(charger.Host, &mme.PKCSCertReq{Target: charger.Host, CipherSuites: list[mme.CipherSuite](0)})
	}
	b.Run(10 * ms)
	want(t, "certificates sent", len(charger.SentOf(mme.TypePKCSCertCnf)), 250)
	want(t, "events", len(charger.SLAC(slac.EventRefused)), 20)
	plugIn(charger, vehicle)
	b.AwaitMatch(4*second, charger, vehicle)
}
