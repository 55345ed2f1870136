package conform_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gpstad/gpstad/internal/testing/need"
)

// The captures are read here with none of gpstad's code.
const (
	setKeyReq, statsCnf = 0x6008, 0x6049
	parmReq, parmCnf    = 0x6064, 0x6065
	start, sound        = 0x606a, 0x6076
	report, reportRsp   = 0x606e, 0x606f
	validateReq         = 0x6078
	validateCnf         = 0x6079
	matchReq, matchCnf  = 0x607c, 0x607d
)

type message struct {
	at   time.Time
	body []byte
}

// A trace holds a capture's messages by type.
type trace map[int][]message

func readTrace(t testing.TB, file string) trace {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := pcapgo.NewNgReader(bytes.NewReader(data), pcapgo.DefaultNgReaderOptions)
	if err != nil {
		t.Fatal(err)
	}
	messages := trace{}
	for frame, info, err := reader.ReadPacketData(); err == nil; frame, info, err = reader.ReadPacketData() {
		kind := int(frame[15]) | int(frame[16])<<8
		messages[kind] = append(messages[kind], message{info.Timestamp, frame[19:]})
	}
	return messages
}

// gap returns the time from one message to another, each given by its type and place. It is negative if either is missing.
func (c trace) gap(from, i, to, j int) time.Duration {
	if i >= len(c[from]) || j >= len(c[to]) {
		return -1
	}
	return c[to][j].at.Sub(c[from][i].at)
}

// all reports whether a type was sent, and only with these octets at an offset.
func (c trace) all(kind, offset int, octets ...byte) bool {
	return c[kind] != nil && !slices.ContainsFunc(c[kind], func(m message) bool { return !bytes.HasPrefix(m.body[offset:], octets) })
}

// evidence is what a capture must show of a failure.
type evidence func(trace) bool

// actsOn is the evidence that a message with a bad field drew a reaction.
func actsOn(kind, reaction, offset int, octets ...byte) evidence {
	return func(c trace) bool { return c.all(kind, offset, octets...) && c.gap(kind, 0, reaction, 0) > 0 }
}

var zeroMAC = make([]byte, 6)

// evseFailures are by pattern. All other cases that run pass.
var evseFailures = map[string]evidence{
	"CmSlacParm_004": func(c trace) bool { return c.gap(setKeyReq, 0, parmCnf, 0) > 50*time.Second },
	"CmSlacParm_005": actsOn(parmReq, parmCnf, 0, 0xff),
	"CmSlacParm_006": actsOn(parmReq, parmCnf, 1, 0xff),
	"Atten*_002":     func(c trace) bool { return c.gap(report, 0, parmReq, len(c[parmReq])-1) > 0 && len(c[parmCnf]) == 1 },
	"Atten*_004":     func(c trace) bool { return len(c[report]) == 1 && c[reportRsp] == nil },
	"Atten*_005":     takenForGood(0, 0xff),
	"Atten*_006":     takenForGood(1, 0xff),
	"Atten*_007":     takenForGood(2, zeroMAC...),
	"Atten*_008":     func(c trace) bool { return len(c[report]) == 1 && !c.all(reportRsp, 8, c[report][0].body[8:16]...) },
	"Atten*_009":     takenForGood(32, 1),
	"Atten*_010":     takenForGood(49, 1),
	"Atten*_011":     takenForGood(50, 0xff),
	"Atten*_012":     func(c trace) bool { return c.gap(parmCnf, 0, start, 0) > 400*time.Millisecond && c[report] != nil },
	"Atten*_013":     actsOn(start, report, 0, 0xff),
	"Atten*_014":     actsOn(start, report, 1, 0xff),
	"Atten*_015":     actsOn(start, report, 2, 0),
	"Atten*_016":     actsOn(start, report, 3, 0),
	"Atten*_017":     actsOn(start, report, 4, 0),
	"Atten*_021":     actsOn(start, report, 5, zeroMAC...),
	"CmValidate_010": func(c trace) bool { return c[validateReq] != nil && c[validateCnf] == nil },
	"*Match_003":     func(c trace) bool { return len(c[matchReq]) == 2 && len(c[matchCnf]) == 1 },
	"*Match_007":     actsOn(matchReq, matchCnf, 0, 0xff),
	"*Match_009":     actsOn(matchReq, matchCnf, 1, 0xff),
	"*Match_011":     actsOn(matchReq, matchCnf, 2, 0, 0),
	"*Match_013":     actsOn(matchReq, matchCnf, 20, 1),
	"*Match_015":     actsOn(matchReq, matchCnf, 21, zeroMAC...),
	"*Match_017":     actsOn(matchReq, matchCnf, 43, 1),
	"*Match_019":     actsOn(matchReq, matchCnf, 44, zeroMAC...),
	"PLCLink*_004":   func(c trace) bool { return len(c[parmReq]) >= 5 && len(c[parmCnf]) == 1 },
	// The tester's modem lists a station, then none, and then one again.
	"PLCLink*_005": func(c trace) bool {
		return len(c[statsCnf]) == 3 && c[statsCnf][1].body[0] == 0 && c[statsCnf][2].body[0] == 1
	},
}

// takenForGood is the evidence that a bad acknowledgement ended the reports.
func takenForGood(offset int, octets ...byte) evidence {
	return func(c trace) bool { return len(c[report]) == 1 && c.all(reportRsp, offset, octets...) }
}

func slowRepeat(c trace) bool {
	return c.gap(parmReq, 0, parmReq, 1) > 900*time.Millisecond || len(c[parmReq]) == 1
}

func oneStart(c trace) bool { return len(c[start]) == 1 && c[sound] != nil }

// pevFailures are by pattern. Its one start indication leaves every later case inconclusive.
var pevFailures = map[string]evidence{
	"CmSlacParm_002": slowRepeat,
	"CmSlacParm_003": actsOn(parmCnf, start, 0, zeroMAC...),
	"CmSlacParm_004": actsOn(parmCnf, start, 7, 0),
	"CmSlacParm_005": actsOn(parmCnf, start, 8, 0),
	"CmSlacParm_006": actsOn(parmCnf, start, 15, 0xff),
	"CmSlacParm_007": actsOn(parmCnf, start, 16, 0xff),
	"CmSlacParm_008": slowRepeat,
	"CmSlacParm_010": slowRepeat,
	"CmSlacParm_011": actsOn(parmCnf, start, 9, zeroMAC...),
	"Atten*_001":     oneStart,
}

func TestDebiansToolsGetTheSameVerdictsInFiveRuns(t *testing.T) {
	t.Parallel()
	for tool, c := range map[string]struct {
		failures map[string]evidence
		totals   map[string]int
	}{
		"evse": {evseFailures, map[string]int{"pass": 10, "fail": 30}},
		"pev":  {pevFailures, map[string]int{"pass": 2, "fail": 10, "inconclusive": 24}},
	} {
		t.Run(tool, func(t *testing.T) {
			r := newRig(t)
			r.write(tool+".ini", "[default]\nsettle time = 0\ncharge time = 600\nresponse type = 1\nstation identifier = "+strings.Repeat("00", 17)+"\n")
			args := func(i int) []string {
				return []string{tool, "--captures", fmt.Sprint("run", i), "--", need.Tool(t, tool), "-i", "plc0"}
			}
			var runs [5]*run
			for i := range runs {
				runs[i] = r.start(args(i)...)
			}
			for i, p := range runs {
				totals := map[string]int{}
				for _, got := range r.settle(p.results(), args(i)...) {
					totals[got.Verdict]++
					r.confirm(got, c.failures)
				}
				if !maps.Equal(totals, c.totals) {
					t.Errorf("run %d: %v, want %v", i, totals, c.totals)
				}
			}
		})
	}
}

// confirm wants a case to have the verdict that is known for it, and its capture to show why.
func (r *rig) confirm(got result, failures map[string]evidence) {
	want, shown := "pass", evidence(nil)
	if strings.Contains(got.ID, "EVCC") && !strings.Contains(got.ID, "CmSlacParm") {
		want, shown = "inconclusive", oneStart
	}
	for pattern, e := range failures {
		if match, _ := path.Match("*_VTB_"+pattern, got.ID); match {
			want, shown = "fail", e
		}
	}
	if got.Verdict != want {
		r.t.Errorf("%s is %s, want %s: %s", got.ID, got.Verdict, want, got.Reason)
	} else if shown != nil && !shown(readTrace(r.t, filepath.Join(r.dir, got.Capture))) {
		r.t.Errorf("the capture of %s does not show this: %s", got.ID, got.Reason)
	}
}

// By default evse sleeps for 10 s after setting its key, and then reads the requests that have piled up.
func TestAChargerThatSleepsAtItsStartIsWaitedFor(t *testing.T) {
	r := newRig(t)
	r.write("evse.ini", "[default]\nresponse type = 1\n")
	r.wantPasses(2, first+",AttenuationCharacterization_001", "evse", "--", need.Tool(t, "evse"), "-i", "plc0")
}
