package metrics

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/slac"
)

func sampleStatus() control.Status {
	s := control.NewStatus()
	s.Role, s.Link, s.Version = "cco", true, "1.0"
	s.Peers = []control.Peer{{Authenticated: true}, {Authenticated: true}, {}}
	s.Interfaces = []control.Interface{{Side: "powerline", Name: "a\"b\\\xff", State: control.InterfaceUp}, {Side: "host", Name: "plc0"}}
	s.Traffic.ToHost = 12345678901
	s.AddDrops("forged", 3)
	s.Modem = &control.Modem{Present: true, Key: "confirmed", KeyRestores: 2}
	s.EVerest = &control.EVerest{Connected: true, Commands: 6}
	s.SLAC = control.SLACOf(slac.Status{
		State: slac.Failed, Last: &slac.Event{Measured: true, Attenuation: 61.5},
		Counters: slac.Counters{Failures: map[slac.Cause]uint64{slac.CauseTooHigh: 4}},
	}, s.MAC)
	return s
}

func TestScrape(t *testing.T) {
	server, err := Serve("127.0.0.1:0", sampleStatus)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	address := server.listener.Addr().String()
	response, err := http.Get("http://" + address + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(response.Body)

	if problems, err := promlint.New(bytes.NewReader(page)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("Prometheus's linter says %v, %v", problems, err)
	}
	for _, want := range []string{
		`gpstad_role{role="cco"} 1`, `gpstad_role{role="sta"} 0`, `gpstad_link_up 1`,
		`gpstad_peers{state="authenticated"} 2`, `gpstad_peers{state="associated"} 1`,
		`gpstad_interface_up{side="powerline",interface="a\"b\\?"} 1`, `gpstad_interface_up{side="host",interface="plc0"} 0`,
		`gpstad_frames_total{side="host",direction="out"} 12345678901`,
		`gpstad_dropped_frames_total{reason="forged"} 3`, `gpstad_dropped_frames_total{reason="replayed"} 0`,
		`gpstad_everest_connected 1`, `gpstad_everest_listening 0`, `gpstad_everest_commands_total 6`,
		`gpstad_modem_key{state="confirmed"} 1`, `gpstad_modem_key_restores_total 2`,
		`gpstad_slac_failures_total{cause="attenuation_too_high"} 4`, `gpstad_slac_last_attenuation_decibels 61.5`,
	} {
		if !bytes.Contains(page, []byte("\n"+want+"\n")) {
			t.Errorf("no line %s in:\n%s", want, page)
		}
	}
	if _, err := Serve(address, sampleStatus); err == nil || !strings.Contains(err.Error(), "metrics.address: cannot listen") {
		t.Errorf("a second server gets %v", err)
	}
}

func TestManualListsEveryMetric(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/control-api.md")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(render(sampleStatus()))) {
		if rest, ok := strings.CutPrefix(line, "# TYPE "); ok && !bytes.Contains(manual, []byte("`"+strings.Fields(rest)[0]+"`")) {
			t.Errorf("the manual lacks %s", rest)
		}
	}
}
