package slac_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

func FuzzCharger(f *testing.F) { fuzzMachine(f, slac.EVSE, slac.Config{}) }
func FuzzVehicle(f *testing.F) { fuzzMachine(f, slac.PEV, slac.Config{}) }

func FuzzSecureCharger(f *testing.F) { fuzzMachine(f, slac.EVSE, secureFuzzing(f)) }
func FuzzSecureVehicle(f *testing.F) { fuzzMachine(f, slac.PEV, secureFuzzing(f)) }

// secureFuzzing gives every process of the fuzzer the same credentials, so that the seed's signatures hold.
func secureFuzzing(f *testing.F) slac.Config {
	key := must(ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{7}, 32)))(f)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "either"}, NotAfter: agenttest.Epoch.AddDate(1, 0, 0)}
	der := must(x509.CreateCertificate(nil, template, template, &key.PublicKey, key))(f)
	chain := must(x509.ParseCertificates(der))(f)
	return slac.Config{Security: require, Credentials: &slac.Credentials{Chain: chain, Key: key, Trust: chain}}
}

// The fuzzer's input is a list of steps, each an octet that names it. That for a
// frame is followed by its length in two octets and the frame, and that for time by a count of 10 ms.
const (
	stepFrame = iota
	stepTime
	stepPlugIn
	stepUnplug
	stepPause
	stepConfirm
	stepKeyFailed
	stepKeyLost
	stepLinkUp
	stepLinkDown
	stepToggle
	steps
)

// seedSteps records what one end of a whole session receives.
func seedSteps(f *testing.F, role slac.Role, cfg slac.Config) (input []byte, host mme.MAC) {
	cfg.Manual, cfg.Validate, cfg.AmplitudeMap = true, true, []uint8{1}
	b := agenttest.New(f, 1)
	b.Source = source{rand.NewChaCha8([32]byte{})}
	charger, vehicle := b.Charger("charger", cfg), b.Vehicle("vehicle", cfg)
	b.Run(10 * ms)
	distances(b, map[*node]uint8{charger: 20})
	wirePilot(b, vehicle, charger)
	last := b.Now
	plugIn(charger, vehicle)
	b.AwaitMatch(5*second, charger, vehicle)
	n := map[slac.Role]*node{slac.EVSE: charger, slac.PEV: vehicle}[role]
	input = []byte{stepConfirm, stepPlugIn}
	for _, frame := range n.Received {
		if t := agenttest.TypeOf(frame.Octets); slac.Handles(t) {
			if t == mme.TypeAmpMapReq {
				input = append(input, stepConfirm, stepLinkUp)
			}
			input = append(append(input, stepTime, byte((frame.At-last)/(10*ms)+1), stepFrame, byte(len(frame.Octets)>>8), byte(len(frame.Octets))), frame.Octets...)
			last = frame.At
		}
	}
	return append(input, stepPause, stepLinkDown, stepPlugIn, stepKeyLost, stepUnplug), n.Host
}

// source gives ones, except for keys. So the machine under test draws the seed's run ID and nonce.
type source struct{ keys *rand.ChaCha8 }

func (s source) Read(b []byte) (int, error) {
	if len(b) == len(mme.Key{}) {
		return s.keys.Read(b)
	}
	return copy(b, bytes.Repeat([]byte{1}, len(b))), nil
}

func fuzzMachine(f *testing.F, role slac.Role, base slac.Config) {
	seed, host := seedSteps(f, role, base)
	const validating = 4
	for options := range uint8(16) {
		f.Add(options, seed)
	}
	f.Fuzz(func(t *testing.T, options uint8, input []byte) {
		cfg := slac.Config{Role: role, Host: host, Manual: options&1 != 0, Strict: options&2 != 0, Validate: options&validating != 0}
		cfg.Security, cfg.Credentials = base.Security, base.Credentials
		if options&8 != 0 {
			cfg.AmplitudeMap, cfg.Fixed = []uint8{3}, 9
		}
		m, err := slac.New(cfg, source{rand.NewChaCha8([32]byte{})})
		if err != nil {
			t.Fatal(err)
		}
		d := &driver{t: t, m: m, now: agenttest.Epoch, given: map[mme.Key]mme.MAC{}, secure: cfg.Security == require}
		m.Start(d.now, &d.out)
		d.check()
		for in := bytes.NewBuffer(input); in.Len() > 0; d.check() {
			d.step(in)
		}
		if options == validating && bytes.Equal(input, seed) && m.Status().Counters.Matches != 1 {
			t.Fatal("the seed does not reach a match")
		}
		m.Unplug(d.now, &d.out)
		d.check()
		if !m.Deadline().IsZero() || m.Status().State != slac.Idle && m.Status().Cause != slac.CauseKeyRefused {
			t.Fatalf("after unplugging: deadline %v, status %+v", m.Deadline(), m.Status())
		}
	})
}

type driver struct {
	t         *testing.T
	m         *slac.Machine
	now       time.Time
	out       slac.Output
	key       slac.Key
	confirmed bool
	secure    bool
	given     map[mme.Key]mme.MAC
}

func (d *driver) step(in *bytes.Buffer) {
	next := func() byte { b, _ := in.ReadByte(); return b }
	switch m, out := d.m, &d.out; next() % steps {
	case stepFrame:
		m.Receive(d.now, in.Next(int(next())<<8|int(next())), out)
	case stepTime:
		end := d.now.Add(time.Duration(next()) * 10 * ms)
		for due := m.Deadline(); !due.IsZero() && !due.After(end); due = m.Deadline() {
			d.now = due
			m.Tick(d.now, out)
			d.check()
		}
		d.now = end
	case stepPlugIn:
		m.PlugIn(d.now, out)
	case stepUnplug:
		m.Unplug(d.now, out)
	case stepPause:
		_ = m.Pause(d.now, out)
	case stepConfirm:
		d.confirmed = true
		m.KeyConfirmed(d.now, d.key.NID, out)
	case stepKeyFailed:
		d.confirmed = false
		m.KeyFailed(d.now, d.key.NID, out)
	case stepKeyLost:
		d.confirmed = false
		m.KeyLost(d.now, out)
	case stepLinkUp:
		m.Link(d.now, true, out)
	case stepLinkDown:
		m.Link(d.now, false, out)
	case stepToggle:
		_ = m.Toggled(d.now, next(), out)
	}
}

// check holds the machine to its promises: time moves on, every frame is sound,
// and a key goes out only once confirmed and only to one vehicle.
func (d *driver) check() {
	if due := d.m.Deadline(); !due.IsZero() && !due.After(d.now) {
		d.t.Fatalf("the deadline %v is not after %v", due, d.now)
	}
	for _, frame := range d.out.Frames {
		h, body, _ := mme.ParseHeader(frame)
		msg, err := mme.Decode(h, body)
		if err != nil || mme.Validate(h, msg) != nil || len(frame) < mme.MinFrame {
			d.t.Fatalf("sent %x", frame)
		}
		if cnf, ok := msg.(*mme.SLACMatchCnf); ok {
			if d.secure {
				if cnf.Security != mme.SLACSigned || bytes.Contains(frame, d.key.NMK.Key[:]) {
					d.t.Fatalf("sent the key in clear: %x", frame)
				}
				cnf.NMK = d.key.NMK.Key
			}
			if earlier, given := d.given[cnf.NMK]; !d.confirmed || cnf.NMK != d.key.NMK.Key || given && earlier != h.Dst {
				d.t.Fatalf("gave %v a key that is unconfirmed or another's", h.Dst)
			}
			d.given[cnf.NMK] = h.Dst
		}
	}
	if d.out.Key != nil {
		d.key, d.confirmed = *d.out.Key, false
	}
	d.out.Reset()
}
