package cli_test

import (
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/cli"
	"github.com/gpstad/gpstad/internal/testing/need"
)

func decodeSLAC(stdin string, args ...string) (status int, output string) {
	var both strings.Builder
	status = cli.Main(append([]string{"decode", "--slac"}, args...), strings.NewReader(stdin), &both, &both)
	return status, both.String()
}

func TestDecodeSLAC(t *testing.T) {
	request := "ffffffffffff 020000000001 88e1 01 6460 0000 0000 0102030405060708"
	capture := string(decodeCapture(strings.ReplaceAll(request, " ", "")))
	for _, c := range []struct {
		stdin  string
		args   []string
		status int
		want   string
	}{
		{capture, []string{"-"}, 0, "1 run of SLAC, 0 matched"},
		{capture, []string{"--json", "-"}, 0, `"vehicle":"02:00:00:00:00:01"`},
		{capture[:len(capture)-5], []string{"-"}, 1, "cut off"},
		{request, []string{"-"}, 0, "no timer is judged"},
		{string(decodeCapture(decodeRequest)), []string{"-"}, 0, "keeps SLAC off its TAP device"},
		{capture, []string{"--summary", "missing", "-"}, 1, "1 read, 1 unreadable"},
		{capture, []string{"-", "-"}, 2, "only once"},
		{"", nil, 2, "one capture"},
		{capture, []string{"-v", "-"}, 2, "verbose"},
	} {
		status, output := decodeSLAC(c.stdin, c.args...)
		if status != c.status || !strings.Contains(output, c.want) {
			t.Errorf("%v: status %d and %s; want %d and %q", c.args, status, output, c.status, c.want)
		}
	}
}

func TestDecodeSLACOfARealCar(t *testing.T) {
	status, output := decodeSLAC("", need.Shared(t, "captures/slac-audi-q4-pyplc-three-matches.pcap"))
	if status != 0 || !strings.Contains(output, ", 3 matched") {
		t.Errorf("status %d and %s", status, output)
	}
}

func TestDecodeSLACOfEachForm(t *testing.T) {
	for name, want := range map[string]string{
		"clean.pcap": "", "clean.pcap.zst": "", "clean.pcap.xz": "", "modified.pcap": "", "any-interface.pcap": "", "serial.log": "",
		"clock-restarts.pcap": "cut short", "serial-noisy.log": "warning: line 8: ",
	} {
		status, output := decodeSLAC("", need.Shared(t, "inputs/"+name))
		if status != 0 || !strings.Contains(output, "matched in 630 ms") || !strings.Contains(output, want) || strings.Contains(output, "timer") {
			t.Errorf("%s: status %d and %s", name, status, output)
		}
	}
}
