package agent_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// excuse is why some recorded sessions of a file cannot match, and what gpstad must call that.
type excuse struct {
	reason string
	causes []slac.Cause
}

func because(reason string, causes ...slac.Cause) excuse { return excuse{reason, causes} }

var (
	onlyRequests = because("the car only ever asks for parameters", slac.CauseNoSounding)
	noGroups     = because("the modem's profiles have no groups", slac.CauseNoMeasurement)
	unanswered   = because("no charger answers", slac.CauseNoCharger)
)

var chargerExcuses = map[string]excuse{
	"slac-citroen-ec4-everest-retries":    onlyRequests,
	"slac-dspace-discover-nwinfo":         onlyRequests,
	"slac-kona-everest-retries":           onlyRequests,
	"slac-taycan-pyplc-wrong-runid-fails": onlyRequests,
	"slac-ioniq-pyplc-empty-profiles":     noGroups,
	"slac-tesla-model-x-pyplc":            noGroups,
	"slac-tesla-model-y-pyplc":            noGroups,
	"slac-opel-mokka-everest-restart":     because("the car stops after six sounds", slac.CauseUnacknowledged),
	"slac-mercedes-eqe-everest-two-cars": because("the car is at a neighbouring charger",
		slac.CauseOtherPartner, slac.CauseUnacknowledged, slac.CauseNoSounding),
	"slac-vw-idbuzz-everest-retries": because("the car is at a neighbouring charger", slac.CauseOtherPartner, slac.CauseNoSounding),
}

var vehicleExcuses = map[string]excuse{
	"slac-citroen-ec4-everest-retries":    unanswered,
	"slac-esp32-alpitronic-retries":       unanswered,
	"slac-mercedes-eqe-everest-two-cars":  unanswered,
	"slac-pyplc-alpitronic":               unanswered,
	"slac-vw-idbuzz-everest-retries":      unanswered,
	"slac-dspace-discover-nwinfo":         because("the charger got no sounds", slac.CauseNoReport),
	"slac-kona-everest-retries":           because("the charger answers once and then no more", slac.CauseNoReport, slac.CauseNoCharger),
	"slac-opel-mokka-everest-restart":     because("the charger was stopped during the sounds", slac.CauseNoReport),
	"slac-pyplc-tesla-supercharger":       because("the charger does not answer, or does not report", slac.CauseNoCharger, slac.CauseNoReport),
	"slac-taycan-pyplc-wrong-runid-fails": because("the charger answers with another run ID", slac.CauseRefused),
}

type recorded struct {
	at time.Duration
	mme.Header
	octets, body []byte
}

// session is a burst of SLAC frames.
type session []recorded

func (s session) of(t mme.Type) session {
	return slices.DeleteFunc(slices.Clone(s), func(r recorded) bool { return r.Type != t })
}

// sessions reads a capture, and splits it where nothing was sent for 3 s.
func sessions(t *testing.T, path string) (all []session) {
	octets, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := capture.NewReader(bytes.NewReader(octets))
	if err != nil {
		t.Fatal(err)
	}
	var began, last time.Time
	for {
		f, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		r := recorded{octets: slices.Clone(f.Data)}
		if r.Header, r.body, _ = mme.ParseHeader(r.octets); !slac.Handles(r.Type) && r.Type != 0xa14e {
			continue
		}
		if f.Time.Sub(last) > 3*second {
			all, began = append(all, nil), f.Time
		}
		r.at, last = f.Time.Sub(began), f.Time
		all[len(all)-1] = append(all[len(all)-1], r)
	}
}

func eachCapture(t *testing.T, test func(t *testing.T, name string, all []session)) {
	paths, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	if len(paths) == 0 {
		t.Fatal("no captures")
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		t.Run(name, func(t *testing.T) { test(t, name, sessions(t, path)) })
	}
}

func wantExcused(t *testing.T, e excuse, b *bench, cause slac.Cause) {
	t.Helper()
	if !slices.Contains(e.causes, cause) {
		t.Errorf("cause %q, want one of %v\n%s", cause, e.causes, b.Transcript())
	}
	t.Logf("cannot match, since %s: %s", e.reason, cause)
}

func reportedMean(r recorded) slac.Decibels {
	sum := 0
	for _, dB := range r.body[52:][:58] {
		sum += int(dB)
	}
	return slac.Decibels(sum) / 58
}

// replayCar plays all that the charger's host received.
func replayCar(t *testing.T, s session, host mme.MAC, cfg slac.Config) (*bench, *node) {
	b := agenttest.New(t, 1)
	cfg.Role = slac.EVSE
	charger := b.Add("charger", agent.Config{Host: host, SLAC: &cfg})
	if profiles := s.of(mme.TypeAttenProfileInd); len(profiles) > 0 {
		charger.Modem.MAC = profiles[0].Src
	}
	charger.OnSend = func(frame []byte) {
		charger.Modem.Phantom = charger.Modem.Phantom || agenttest.TypeOf(frame) == mme.TypeSLACMatchCnf
	}
	b.Run(second)
	for _, r := range s {
		if r.Src != host {
			b.After(r.at, func() { charger.Receive(r.octets) })
		}
	}
	b.Run(s[len(s)-1].at + 11*second)
	return b, charger
}

func TestRecordedCarsMatchTheCharger(t *testing.T) {
	eachCapture(t, func(t *testing.T, name string, all []session) {
		whole := slices.Concat(all...)
		if len(whole.of(mme.TypeAttenProfileInd)) == 0 && name != "slac-taycan-pyplc-wrong-runid-fails" {
			return // not recorded at a charger
		}
		host := slices.Concat(whole.of(mme.TypeSLACMatchCnf), whole.of(mme.TypeSLACParmCnf))[0].Src
		for _, s := range all {
			if len(s.of(mme.TypeSLACParmReq))+len(s.of(mme.TypeStartAttenCharInd)) == 0 {
				continue
			}
			b, charger := replayCar(t, s, host, slac.Config{})
			confirmations := s.of(mme.TypeSLACMatchCnf)
			if e := chargerExcuses[name]; len(confirmations) == 0 || e.reason == noGroups.reason {
				causes := charger.Causes()
				want(t, "offers", len(offered(charger)), 0)
				wantExcused(t, e, b, causes[len(causes)-1])
				if len(confirmations) == 0 {
					continue
				}
				_, charger = replayCar(t, s, host, slac.Config{Fixed: 10})
			}
			match := only(t, "matches", charger.SLAC(slac.EventMatched))
			want(t, "peer", match.Peer, confirmations[0].Dst)
			want(t, "refusals", len(charger.SLAC(slac.EventRefused)), 0)
			t.Log(match)
			// pyPLC reports a constant, and dSPACE subtracts its calibration.
			if reports := s.of(mme.TypeAttenCharInd); strings.Contains(name, "everest") {
				if theirs := reportedMean(reports[len(reports)-1]); math.Abs(float64(match.Attenuation-theirs)) > 1 {
					t.Errorf("measured %v, and the recorded charger %v", match.Attenuation, theirs)
				}
			}
		}
	})
}

// replayCharger answers each step of the vehicle with the recorded frames, after the recorded delay.
func replayCharger(t *testing.T, s session) (*bench, *node) {
	// Of several runs, the last that was answered is played.
	if replies := s.of(mme.TypeSLACParmCnf); len(replies) > 0 {
		from := 0
		for i, r := range s {
			if r.Type == mme.TypeSLACParmReq && r.at <= replies[len(replies)-1].at {
				from = i
			}
		}
		s = s[from:]
	}
	host, theirRun := s[0].Src, s[0].body[2:10]
	if s[0].Type == mme.TypeSLACParmCnf { // recorded by a bystander, who hears only the charger
		host, theirRun = s[0].Dst, s[0].body[17:25]
	}
	b := agenttest.New(t, 1)
	vehicle := b.Add("vehicle", agent.Config{Host: host, SLAC: &slac.Config{Role: slac.PEV}})
	var run []byte
	answer := func(asked, reply mme.Type, runAt int, least time.Duration) {
		for _, r := range s.of(reply) {
			delay := least
			if questions := s.of(asked); len(questions) > 0 {
				delay = max(least, r.at-questions[0].at)
			}
			frame := slices.Clone(r.octets)
			if id := frame[r.Len()+runAt:][:8]; bytes.Equal(id, theirRun) {
				copy(id, run)
			}
			b.After(delay, func() { vehicle.Receive(frame) })
		}
	}
	vehicle.OnSend = func(frame []byte) {
		switch asked := agenttest.TypeOf(frame); {
		case asked == mme.TypeSLACParmReq:
			run = frame[21:29]
			answer(asked, mme.TypeSLACParmCnf, 17, 0)
		case asked == mme.TypeStartAttenCharInd && len(vehicle.SentOf(asked))%3 == 1:
			answer(asked, mme.TypeAttenCharInd, 8, 265*ms) // not before this vehicle's last sound
		case asked == mme.TypeSLACMatchReq:
			vehicle.Modem.Phantom = true
			answer(asked, mme.TypeSLACMatchCnf, 50, 0)
		}
	}
	b.Until(3*second, func() bool { return vehicle.State == slac.Matched || len(vehicle.Causes()) > 0 })
	return b, vehicle
}

func TestRecordedChargersMatchTheVehicle(t *testing.T) {
	eachCapture(t, func(t *testing.T, name string, all []session) {
		for _, s := range all {
			if s[0].Type != mme.TypeSLACParmReq && s[0].Type != mme.TypeSLACParmCnf {
				continue
			}
			b, vehicle := replayCharger(t, s)
			confirmations := s.of(mme.TypeSLACMatchCnf)
			if len(confirmations) == 0 {
				wantExcused(t, vehicleExcuses[name], b, only(t, "failures", vehicle.Causes()))
				continue
			}
			match := only(t, "matches", vehicle.SLAC(slac.EventMatched))
			want(t, "peer", match.Peer, confirmations[0].Src)
			want(t, "key", held(vehicle), fmt.Sprintf("%x00%x", confirmations[0].body[66:73], confirmations[0].body[74:90]))
			t.Log(match)
		}
	})
}
