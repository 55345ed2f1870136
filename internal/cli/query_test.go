package cli_test

import (
	"io"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/cli"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func TestQueryUsage(t *testing.T) {
	for args, want := range map[string]string{
		"":                         "needs -i INTERFACE",
		"-i plc0 colour":           `no topic "colour" (have: capabilities, network`,
		"-i plc0 --to 02:00":       "not a MAC address",
		"-i plc0 --all --to 02:00": "exclude each other",
		"-i plc0 --timeout 0s":     "not positive",
	} {
		var stderr strings.Builder
		if status := cli.Main(strings.Fields("query "+args), nil, io.Discard, &stderr); status != 2 || !strings.Contains(stderr.String(), want) {
			t.Errorf("query %s: status %d, %s", args, status, &stderr)
		}
	}
}

func TestQueryWithNothingThere(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	testbed.Cable(ns, "near", ns, "far")
	for iface, want := range map[string]string{"near": "nothing answers on near: check that", "absent": `no interface "absent"`} {
		p := ns.Start(testbed.Binary(t), "query", "-i", iface, "--timeout", "10ms")
		if status := p.Wait(); status != 1 || !strings.Contains(p.Output(), want) {
			t.Errorf("status %d, %s", status, p.Output())
		}
	}
}
