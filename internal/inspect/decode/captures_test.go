package decode_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/internal/testing/need"
)

func asJSON(t *testing.T, file []byte, style decode.Style) string {
	var out strings.Builder
	p, d := decode.NewPrinter(&out, decode.JSON, style), decode.New(decode.Options{})
	source, err := capture.NewReader(bytes.NewReader(file))
	if err == nil {
		err = d.Run(source, p.Print)
	}
	if warnings := d.Warnings(); err != nil || p.Flush() != nil || warnings != nil {
		t.Fatal(err, warnings)
	}
	return out.String()
}

func capturePaths(t testing.TB) []string {
	paths, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	return paths
}

type jsonRecord struct {
	Frame, MMV, MMType    int
	Src, Dst, Name, Error string
	Fields                struct{ NMK string }
}

func parse(t *testing.T, out string) (records []jsonRecord) {
	for line := range strings.Lines(out) {
		var r jsonRecord
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			t.Fatalf("%v: %s", err, line)
		}
		records = append(records, r)
	}
	return records
}

func TestEveryCapturedFrameDecodes(t *testing.T) {
	frames, keys := 0, 0
	for _, path := range capturePaths(t) {
		file, _ := os.ReadFile(path)
		masked := asJSON(t, file, decode.Style{})
		for _, r := range parse(t, asJSON(t, file, decode.Style{ShowKeys: true})) {
			if frames++; r.Error != "" || strings.HasPrefix(r.Name, "UNKNOWN") {
				t.Errorf("%s: %+v", path, r)
			}
			if r.Fields.NMK != "" {
				if keys++; strings.Contains(masked, r.Fields.NMK) {
					t.Errorf("%s shows the NMK of frame %d", path, r.Frame)
				}
			}
		}
	}
	if frames != 2466 || keys == 0 {
		t.Errorf("%d frames with %d keys", frames, keys)
	}
}

// The captures are joined by mergecap, which also gives a pcapng of many interfaces.
func TestHeadersAgreeWithTshark(t *testing.T) {
	args := append([]string{"-a", "-I", "none", "-w", "-"}, capturePaths(t)...)
	file, err := exec.Command(need.Tool(t, "mergecap"), args...).Output()
	if err != nil {
		t.Fatal(err)
	}
	tshark := exec.Command(need.Tool(t, "tshark"), "-nr", "-", "-Tfields", "-Eoccurrence=f",
		"-eframe.number", "-eeth.src", "-eeth.dst", "-ehomeplug_av.mmhdr.mmver")
	tshark.Stdin = bytes.NewReader(file)
	out, err := tshark.Output()
	want, got := strings.Split(strings.TrimSpace(string(out)), "\n"), parse(t, asJSON(t, file, decode.Style{}))
	if err != nil || len(got) != len(want) {
		t.Fatalf("%d frames, and tshark has %d (%v)", len(got), len(want), err)
	}
	for i, r := range got {
		if line := fmt.Sprintf("%d\t%s\t%s\t%d", r.Frame, r.Src, r.Dst, r.MMV); line != want[i] {
			t.Fatalf("got %q, tshark %q", line, want[i])
		}
	}
}
