// Package replay_test runs the real "gpstad replay" as root.
package replay_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

type result struct {
	Matched        bool
	Reason, Output string
	Link           *float64 `json:"link_ms"`
	Notes          []string
}

// A rig runs gpstad in a namespace, in a folder with settings for Debian's tools.
type rig struct {
	t   *testing.T
	net *testbed.Namespace
	dir string
}

func newRig(t *testing.T, net *testbed.Namespace) *rig {
	r := &rig{t, net, t.TempDir()}
	for _, name := range []string{"evse.ini", "pev.ini"} {
		r.write(name, "[default]\nsettle time = 0\ncharge time = 600\nresponse type = 1\n")
	}
	return r
}

func (r *rig) write(name, text string) {
	if err := os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// start begins a replay, and returns what waits for its result. A replay
// that failed while the machine was too busy for its timing is played again.
func (r *rig) start(file string, args ...string) func() result {
	var stdout bytes.Buffer
	begin := func() *testbed.Process {
		cmd := exec.Command(testbed.Binary(r.t), append([]string{"replay", "--json", file}, args...)...)
		cmd.Dir, cmd.Stdout = r.dir, &stdout
		return r.net.StartCommand(cmd)
	}
	p := begin()
	return func() result {
		for tries := 1; ; tries++ {
			var got result
			status := p.Wait()
			if err := json.Unmarshal(stdout.Bytes(), &got); err != nil || (status == 0) != got.Matched {
				r.t.Fatalf("%v: status %d, %v:\n%s%s", p, status, err, &stdout, p.Output())
			}
			if got.Matched || tries == 3 || !strings.Contains(strings.Join(got.Notes, ""), "machine was busy") {
				return got
			}
			stdout.Reset()
			p = begin()
		}
	}
}

func capture(t *testing.T, name string) string { return need.Shared(t, "captures/"+name) }

// The two files that begin with "listen" hold no frame of their cars.
func TestEveryRecordedCarMatchesWithDebiansCharger(t *testing.T) {
	t.Parallel()
	r := newRig(t, testbed.NewNamespace(t))
	files, _ := filepath.Glob(capture(t, "") + "/slac-*")
	if len(files) != 32 {
		t.Fatalf("%d captures", len(files))
	}
	var results []func() result
	for i, file := range files {
		results = append(results, r.start(file, "--as", "pev", "--pcap", fmt.Sprint(i, ".pcapng"), "--", need.Tool(t, "evse"), "-i", "plc0"))
	}
	for i, wait := range results {
		if got := wait(); !got.Matched || got.Link == nil {
			t.Errorf("%s: %+v", files[i], got)
		}
	}
	// Wireshark reads a saved run.
	out, err := exec.Command(need.Tool(t, "tshark"), "-r", filepath.Join(r.dir, "0.pcapng")).Output()
	if err != nil || strings.Count(string(out), "CM_MNBC_SOUND.IND") != 10 || !strings.Contains(string(out), "CM_SLAC_MATCH.CNF") {
		t.Errorf("%v:\n%s", err, out)
	}
}

func TestRecordedChargersAgainstDebiansVehicle(t *testing.T) {
	t.Parallel()
	r := newRig(t, testbed.NewNamespace(t))
	against := func(name string) func() result {
		return r.start(capture(t, name), "--as", "evse", "--", need.Tool(t, "pev"), "-i", "plc0")
	}
	near, far := against("slac-pyplc-alpitronic.pcap"), against("slac-byd-atto3-everest-trailing-bytes.pcap")
	if got := near(); !got.Matched || got.Link == nil {
		t.Errorf("got %+v", got)
	}
	// pev refuses a report above 40 dB.
	if got := far(); got.Matched || !strings.Contains(got.Reason, "the lowest report was 46.6 dB") {
		t.Errorf("got %+v", got)
	}
}

func TestACommandThatFailsIsTold(t *testing.T) {
	t.Parallel()
	got := newRig(t, testbed.NewNamespace(t)).start(capture(t, "slac-bmw-ix-everest.pcap"), "--as", "pev", "--", "sh", "-c", "echo last words; exit 3")()
	if got.Matched || !strings.Contains(got.Reason, "exited with status 3") || !strings.Contains(got.Output, "last words") {
		t.Errorf("got %+v", got)
	}
}

func TestACommandThatQuitsAtItsStartIsTriedAgain(t *testing.T) {
	t.Parallel()
	const script = `test -e started && exec "$0" -i plc0; touch started; exit 1`
	got := newRig(t, testbed.NewNamespace(t)).start(capture(t, "slac-bmw-ix-everest.pcap"), "--as", "pev", "--", "sh", "-c", script, need.Tool(t, "evse"))()
	if !got.Matched {
		t.Errorf("got %+v", got)
	}
}

func TestADeviceAcrossACable(t *testing.T) {
	t.Parallel()
	for as, other := range map[string]string{"pev": "evse", "evse": "pev"} {
		t.Run(as, func(t *testing.T) {
			t.Parallel()
			cable := testbed.NewSegment(t, 1500)
			modem, device := cable.AddNode(testbed.TAP), cable.AddNode(testbed.TAP)
			modem.Start()
			device.Start("slac: {role: " + other + "}")
			if got := newRig(t, modem.Host).start(capture(t, "slac-kona-everest-retries.pcap"), "--as", as, "-i", testbed.HostSide)(); !got.Matched || got.Link == nil {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestALabPlaysARecordedCarToDebiansCharger(t *testing.T) {
	t.Parallel()
	r := newRig(t, testbed.NewNamespace(t))
	r.write("lab.yaml", fmt.Sprintf(`stations:
  charger: {network: {coordinator: always}}
  car: {recording: %q, slac: {role: pev, start: manual}}
steps:
  - plug_in: [car, charger]
  - {expect: {slac: {car: matched}}, within: 20s}
`, capture(t, "slac-pyplc-alpitronic.pcap")))
	// evse quits if a busy machine takes over 50 ms to confirm its key.
	script := "until " + need.Tool(t, "evse") + ` -i plc-charger; do :; done & "$0" lab step '{expect: {link: car}, within: 20s}'`
	cmd := exec.Command(testbed.Binary(t), "lab", "lab.yaml", "--socket", "lab.sock", "--", "sh", "-c", script, testbed.Binary(t))
	cmd.Dir = r.dir
	if out := r.net.StartCommand(cmd).Succeed(); !strings.Contains(out, "SLAC is matched on car") {
		t.Error(out)
	}
}
