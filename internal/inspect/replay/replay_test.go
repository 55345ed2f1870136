package replay_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/inspect/replay"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const wrongRunID = "slac-taycan-pyplc-wrong-runid-fails.pcap"

func play(t *testing.T, path string, choice player.Choice, spec target.Spec) (*replay.Result, error) {
	t.Helper()
	script, err := player.Load(recording.Input{Name: path}, choice, func(string) {})
	if err != nil {
		return nil, err
	}
	spec.Role, spec.Tolerant = map[slac.Role]slac.Role{slac.PEV: slac.EVSE, slac.EVSE: slac.PEV}[choice.As], true
	result, err := replay.Play(t.Context(), script, spec)
	if err != nil {
		t.Fatal(err)
	}
	return result, nil
}

// readFrames reads a capture with none of gpstad's code, and removes VLAN tags.
func readFrames(t *testing.T, path string) (frames [][]byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	var reader gopacket.PacketDataSource
	if err == nil && strings.HasSuffix(path, "ng") {
		reader, err = pcapgo.NewNgReader(bytes.NewReader(data), pcapgo.DefaultNgReaderOptions)
	} else if err == nil {
		reader, err = pcapgo.NewReader(bytes.NewReader(data))
	}
	if err != nil {
		t.Fatal(err)
	}
	for frame, _, err := reader.ReadPacketData(); err == nil; frame, _, err = reader.ReadPacketData() {
		if frame[12] == 0x81 {
			frame = slices.Delete(frame, 12, 16)
			frame = append(frame, make([]byte, max(60-len(frame), 0))...)
		}
		frames = append(frames, frame)
	}
	return frames
}

func typeOf(frame []byte) mme.Type { return mme.Type(binary.LittleEndian.Uint16(frame[15:])) }

func TestEveryRecordedEndAgainstGpstadsOwnRole(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	matched := map[slac.Role]int{}
	for _, path := range files {
		for _, as := range []slac.Role{slac.PEV, slac.EVSE} {
			name := filepath.Base(path)
			t.Run(name+"/"+string(as), func(t *testing.T) {
				r, err := play(t, path, player.Choice{As: as}, target.Spec{})
				if strings.HasPrefix(name, "listen-") && as == slac.PEV { // a bystander's modem passed on only the charger's frames
					if err == nil || !strings.Contains(err.Error(), "no frame of the vehicle") {
						t.Errorf("got %v", err)
					}
					return
				} else if err != nil {
					t.Fatal(err)
				}
				if want := name != wrongRunID || as == slac.PEV; r.Matched != want || (r.Link != nil) != want {
					t.Fatal(r)
				} else if want {
					matched[as]++
				}
				frames := readFrames(t, path)
				wantNoRecordedKey(t, frames, r)
				if r.Recorded.Outcome == explain.Matched && !strings.HasPrefix(name, "listen-") {
					wantTheRecordedFrames(t, frames, r)
					wantTheRecordedPace(t, r)
				}
			})
		}
	}
	if matched[slac.PEV] != 32 || matched[slac.EVSE] != 33 {
		t.Errorf("matched: %v", matched)
	}
}

// wantNoRecordedKey looks at every octet that passed, the played end's dealings with its modem included.
func wantNoRecordedKey(t *testing.T, recorded [][]byte, r *replay.Result) {
	keys := 0
	for _, frame := range recorded {
		at := map[mme.Type]int{0x607d: 93, 0x6008: 41, 0x600d: 41}[typeOf(frame)]
		for i := at; at > 0 && i <= at+8; i++ {
			piece := frame[i : i+8]
			if bytes.Count(piece, []byte{0}) > 3 {
				continue
			}
			keys++
			for _, f := range r.Capture.Frames {
				if bytes.Contains(f.Data, piece) {
					t.Fatalf("%x of a recorded key is in % x", piece, f.Data)
				}
			}
		}
	}
	if keys == 0 {
		t.Error("the recording has no key to look for")
	}
}

// wantTheRecordedFrames wants each frame of the played end to be a recorded one, but for its names and key.
func wantTheRecordedFrames(t *testing.T, recorded [][]byte, r *replay.Result) {
	runIDs := map[mme.Type]int{0x6064: 21, 0x6065: 36, 0x606a: 30, 0x6076: 39, 0x606e: 27, 0x606f: 27, 0x607c: 69, 0x607d: 69}
	nameless := func(frame []byte, run *explain.Run) string {
		frame = bytes.Clone(frame)
		if at := runIDs[typeOf(frame)]; at > 0 && bytes.HasPrefix(frame[at:], run.RunID[:]) {
			copy(frame[at:], "(run ID)")
		}
		if typeOf(frame) == 0x607d {
			clear(frame[85:92])
			clear(frame[93:109])
		}
		// The random octets of some cars' sounds repeat their run ID.
		return strings.NewReplacer(string(run.Vehicle[:]), "(car.)", string(run.Chosen[:]), "(box.)", string(run.RunID[:]), "(run ID)").Replace(string(frame))
	}
	known := map[string]bool{}
	for _, frame := range recorded[r.Recorded.FirstFrame-1 : r.Recorded.LastFrame] {
		known[nameless(frame, &r.Recorded)] = true
	}
	for _, f := range r.Replayed.Frames {
		if f.From == r.As && !known[nameless(f.Data, r.Replayed)] {
			t.Errorf("this frame is not as recorded: % x", f.Data)
		}
	}
	if r.Replayed.RunID == r.Recorded.RunID {
		t.Error("the run ID is the recorded one")
	}
}

func wantTheRecordedPace(t *testing.T, r *replay.Result) {
	if r.PartsAt != "" {
		t.Errorf("the runs part at %s", r.PartsAt)
	}
	for _, row := range r.Messages[1:] {
		if row.From == r.As && (math.Abs(float64(*row.Recorded.After-*row.Replayed.After)) > 0.5 || r.As == slac.PEV && row.Recorded.Count != row.Replayed.Count) {
			t.Errorf("%s was recorded as %v, but replayed as %v", row.Message, row.Recorded, row.Replayed)
		}
	}
}

func TestRecordedFailuresFailAgain(t *testing.T) {
	for _, c := range []struct {
		file   string
		choice player.Choice
		reason string
	}{
		{wrongRunID, player.Choice{As: slac.EVSE}, "has run_id 0200000200010000"}, // the live vehicle's address, and two zeros
		{"slac-pyplc-tesla-supercharger.pcap", player.Choice{As: slac.EVSE, Run: 3}, "no charger reported on the 10 sounds"},
		{"slac-kona-everest-retries.pcap", player.Choice{As: slac.PEV, Run: 1}, "stops before its sounding"},
		{"slac-byd-atto3-everest-trailing-bytes.pcap", player.Choice{As: slac.PEV, Run: 1}, "stops before its match request"},
	} {
		r, err := play(t, need.Shared(t, "captures/"+c.file), c.choice, target.Spec{})
		if err != nil || r.Matched || r.PartsAt != "" || !strings.Contains(r.Reason, c.reason) || !strings.Contains(r.String(), "at the same step as in the recording") {
			t.Errorf("%s: %v", c.file, cmp.Or[any](err, r))
		}
	}
}

func TestTheTargetMeasuresWhatTheRecordedModemDid(t *testing.T) {
	for file, want := range map[string]float64{
		"slac-bmw-ix-everest.pcap":              41.3, // the charger rounded down, and reported 40.9
		"slac-audi-q4-pyplc-three-matches.pcap": 25.8, // the charger always reports 9.6
		"slac-pyplc-alpitronic.pcap":            11.4, // recorded at the car, so only the report is known
	} {
		r, err := play(t, need.Shared(t, "captures/"+file), player.Choice{As: slac.PEV}, target.Spec{})
		if err != nil || math.Abs(float64(r.Replayed.Chargers[0].Report.Mean)-want) > 0.3 {
			t.Errorf("%s: %v", file, cmp.Or[any](err, r))
		}
	}
}

func TestTheRunsPartWhereTheTargetHasADefect(t *testing.T) {
	for _, c := range []struct {
		as              slac.Role
		lost            mme.Type
		fromTarget      bool
		partsAt, reason string
	}{
		{slac.PEV, mme.TypeSLACParmCnf, true, "CM_SLAC_PARM.CNF", "no valid answer"},
		{slac.PEV, mme.TypeAttenCharInd, true, "CM_ATTEN_CHAR.IND", "no valid report"},
		{slac.PEV, mme.TypeSLACMatchCnf, true, "CM_SLAC_MATCH.CNF", "no valid match confirmation"},
		{slac.EVSE, mme.TypeSLACParmReq, true, "CM_SLAC_PARM.REQ", "sent no parameter request"},
		{slac.EVSE, mme.TypeSLACMatchReq, true, "CM_SLAC_MATCH.REQ", "asked no charger to match"},
		{slac.EVSE, mme.TypeSLACMatchCnf, false, "", "did not take the key"},
	} {
		lose := func(fromTarget bool, frame []byte, pass func(time.Duration, []byte)) {
			if fromTarget != c.fromTarget || typeOf(frame) != c.lost {
				pass(0, frame)
			}
		}
		r, err := play(t, need.Shared(t, "captures/slac-bmw-ix-everest.pcap"), player.Choice{As: c.as}, target.Spec{Tamper: lose})
		if err != nil || r.Matched || r.PartsAt != c.partsAt || !strings.Contains(r.Reason, c.reason) {
			t.Errorf("without %v: %v", c.lost, cmp.Or[any](err, r))
		}
	}
}
