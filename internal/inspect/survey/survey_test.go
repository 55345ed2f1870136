package survey_test

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/inspect/survey"
	"github.com/gpstad/gpstad/mme"
)

// logOf is a short run, of which the charger takes answerMS to answer. With 0 dB the vehicle then stops.
func logOf(at, vehicle, answerMS int, dB uint8) string {
	pev, evse := mme.MAC{2, 0, 0, 1, byte(vehicle >> 8), byte(vehicle)}, mme.MAC{2, 5: 0xee}
	line := func(at int, src, dst mme.MAC, m mme.Message) string {
		frame, _ := mme.Encode(mme.Header{Src: src, Dst: dst, Version: 1}, m)
		return fmt.Sprintf("[%d] %x\n", at, frame)
	}
	log := line(at, pev, evse, &mme.SLACParmReq{}) + line(at+answerMS, evse, pev, &mme.SLACParmCnf{})
	if dB == 0 {
		return log + fmt.Sprintf("[%d] timeout\n", at+5000)
	}
	return log + line(at+400, evse, pev, &mme.AttenCharInd{Groups: []uint8{dB}}) + line(at+500+answerMS, evse, pev, &mme.SLACMatchCnf{})
}

func TestAFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"site/a.log": logOf(0, 1, 10, 20) + logOf(20000, 2, 150, 30), "site/b.pcap": "junk", "site/may/c.log": logOf(0, 2, 20, 40) + logOf(20000, 2, 10, 0), "site/notes": "hello",
	} {
		if os.MkdirAll(filepath.Dir(name), 0o700) != nil || os.WriteFile(name, []byte(text), 0o600) != nil {
			t.Fatal("cannot write", name)
		}
	}
	write := func(options survey.Options) string {
		var out strings.Builder
		var said []string
		options.Say = func(text string) { said = append(said, text) }
		totals, err := survey.Write(&out, recording.Find("site"), options)
		if err != nil || !totals.Files.Failed() || len(said) != 2 || !strings.HasPrefix(said[0], "site/b.pcap: neither") || !strings.HasPrefix(said[1], "site/notes: skipped") {
			t.Errorf("error %v, totals %+v, messages %q", err, totals, said)
		}
		return out.String()
	}
	var files []string
	for line := range strings.Lines(write(survey.Options{JSON: true})) {
		var run struct{ File string }
		_ = json.Unmarshal([]byte(line), &run)
		files = append(files, run.File)
	}
	if want := []string{"site/a.log", "site/a.log", "site/may/c.log", "site/may/c.log"}; !slices.Equal(files, want) {
		t.Errorf("runs are from %q", files)
	}
	const want = `4 runs of SLAC, 3 matched, 1 failed, 0 unknown
  files        2 read, 1 unreadable, 1 skipped; 0 damaged places
  failed at    sounding 1
  time         least 510 ms, median 520, 95% within 650, most 650 (3 matched runs)
  attenuation  least 20.0 dB, median 30.0, 95% within 40.0, most 40.0 (3 runs)
  timer        TP_match_response broken by the charger in 1 run

vehicle            runs  matched  failed  unknown  ms min/mean/max  dB min/mean/max  failed at   timers broken
02:00:00:01:00:02  3     2        1       0        520/585/650      30.0/35.0/40.0   sounding 1  -
02:00:00:01:00:01  1     1        0       0        510/510/510      20.0/20.0/20.0   -           -

charger            runs  matched  failed  unknown  ms min/mean/max  dB min/mean/max  failed at   timers broken
02:00:00:00:00:ee  4     3        1       0        510/560/650      20.0/30.0/40.0   sounding 1  TP_match_response 1
`
	if got := write(survey.Options{Summary: true}); got != want {
		t.Errorf("got:\n%s", got)
	}
	if got := write(survey.Options{Summary: true, JSON: true}); !strings.Contains(got, `"runs":4,"matched":3,"failed":1,"unknown":0,"failed_steps":{"sounding":1},"duration_ms":{"count":3,"min":510,"mean":560,"median":520,"p95":650,"max":650}`) {
		t.Errorf("got %s", got)
	}
}

func TestMemoryDoesNotGrow(t *testing.T) {
	const runs = 30000
	var heaps []uint64
	in, log := io.Pipe()
	go func() {
		defer log.Close()
		for i := range runs {
			if _, _ = io.WriteString(log, logOf(1000*i, i, 10, 30)); i == runs/5 || i == runs-1 {
				var stats runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&stats)
				heaps = append(heaps, stats.HeapAlloc)
			}
		}
	}()
	var out strings.Builder
	_, err := survey.Write(&out, slices.Values([]recording.Input{{Stream: in}}), survey.Options{Summary: true, Say: func(text string) { t.Error(text) }})
	if err != nil || heaps[1] > heaps[0]+1<<20 || !strings.Contains(out.String(), "30000 matched") || !strings.Contains(out.String(), "all others         25904") {
		t.Errorf("error %v, heaps %d, output %.800s", err, heaps, &out)
	}
}

func TestALongFileIsReadAsAStreamIs(t *testing.T) {
	var log strings.Builder
	for i := range 3000 {
		if log.WriteString(logOf(1000*i, i%7, 10, 30)); i%500 == 0 {
			log.WriteString("ffffffffffff02000000000188e1016460000\n")
		}
	}
	path := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(path, []byte(log.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	var got [2]strings.Builder
	for i, in := range []recording.Input{{Name: path}, {Name: path, Stream: strings.NewReader(log.String())}} {
		totals, err := survey.Write(&got[i], slices.Values([]recording.Input{in}), survey.Options{JSON: true, Say: func(string) {}})
		if err != nil || totals.Runs != 3000 || totals.Files.Damaged != 6 {
			t.Errorf("error %v, totals %+v", err, totals)
		}
	}
	if got[0].String() != got[1].String() {
		t.Error("the runs differ")
	}
}
