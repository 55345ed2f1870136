package daemon

import (
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/run/logging"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
)

// A transcript collects text from any goroutine.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (tr *transcript) Write(p []byte) (int, error) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.Write(p)
}

func (tr *transcript) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.String()
}

// A rig is a whole daemon on in-memory ports.
type rig struct {
	*control.Client
	t             *testing.T
	host          link.Port
	plug          func() // makes P1 exist
	log, notified transcript
	files         chan string
	reload        chan os.Signal
	stop          func()
}

func startRig(t *testing.T, hub *link.Hub, number byte, network string) *rig {
	dir, err := os.MkdirTemp("", "daemon") // TempDir can be too long for a socket
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	parse := func(more string) (*config.Config, error) {
		return config.Parse("test.yaml", fmt.Appendf(nil, `
powerline: {interface: pl0}
host: {tap: plc0}
state_dir: %s
control: {socket: %[1]s/s}
timers: {scan_min: 100ms, scan_max: 200ms, cco_scan_min: 50ms, cco_scan_max: 100ms}
%s`, dir, more))
	}
	cfg, err := parse(network)
	must(t, err)

	plugged := make(chan struct{})
	r := &rig{t: t, Client: control.NewClient(dir + "/s"), files: make(chan string, 1), reload: make(chan os.Signal), plug: func() { close(plugged) }}
	tap, hostEnd := link.Pipe()
	r.host = hostEnd
	sys := system{
		openPowerline: func(name string) (link.Port, error) {
			select {
			case <-plugged:
				return hub.Attach(name, net.HardwareAddr{2, 0, 0, 0, 1, number}), nil
			default:
				return nil, link.ErrNoInterface
			}
		},
		openTAP: func(string, net.HardwareAddr) (link.Port, error) { return tap, nil },
		wait: func(ctx context.Context, _ string) error {
			select {
			case <-plugged:
			case <-ctx.Done():
			}
			return ctx.Err()
		},
		address: func(string) net.HardwareAddr { return nil },
		manager: manager{notify: func(state string) { fmt.Fprintln(&r.notified, state) }},
	}

	ctx, cancel := context.WithCancel(context.Background())
	log, ended := logging.New(logging.Options{Format: logging.Console}, &r.log), make(chan error, 1)
	options := Options{Config: cfg, Log: log, Reload: r.reload, Load: func() (*config.Config, error) { return parse(<-r.files) }}
	go func() { ended <- run(ctx, options, sys) }()
	r.stop = sync.OnceFunc(func() {
		cancel()
		if err := await(t, "the daemon to end", ended); err != nil {
			t.Error(err)
		}
		_ = hostEnd.Close()
		log.Close()
	})
	t.Cleanup(func() {
		if r.stop(); t.Failed() {
			t.Logf("log of daemon %d:\n%s", number, &r.log)
		}
	})
	until(t, "readiness", func() bool { return strings.Contains(r.notified.String(), "READY=1") })
	return r
}

func (r *rig) status() control.Status {
	status, err := r.Status(r.t.Context())
	must(r.t, err)
	return status
}

// reloadWith reloads with another network section, and waits for a line of the log.
func (r *rig) reloadWith(network, want string) {
	r.t.Helper()
	r.files <- network
	r.reload <- syscall.SIGHUP
	until(r.t, want, func() bool { return strings.Contains(r.log.String(), want) })
}

const homePlugAV = "b0f2e695666b03" // the NID of the password HomePlugAV

func TestWhileWaitingForItsInterface(t *testing.T) {
	t.Parallel()
	r := startRig(t, link.NewHub(1500), 1, "network: {password: first}")
	if got := r.notified.String(); !strings.Contains(got, "READY=1\nSTATUS=waiting for interface pl0, which is missing") {
		t.Errorf("systemd was told %q", got)
	}
	if _, err := r.Do(t.Context(), control.Leave, nil); err == nil || !strings.Contains(err.Error(), `waiting for interface "pl0"`) {
		t.Errorf("a command gets %v", err)
	}
	r.reloadWith("network: {password: HomePlugAV}", "applied network.password")

	r.plug()
	until(t, "both interfaces", func() bool {
		return !slices.ContainsFunc(r.status().Interfaces, func(i control.Interface) bool { return i.State != control.InterfaceUp })
	})
	if s := r.status(); s.MAC != (mme.MAC{2, 0, 0, 0, 1, 1}) || s.NID.String() != homePlugAV {
		t.Errorf("started as %v in network %v", s.MAC, s.NID)
	}
	r.stop()
	if got := strings.Count(r.log.String(), "WARN"); got != 1 {
		t.Errorf("%d warnings, want 1", got)
	}
	got := r.notified.String()
	for _, want := range []string{"RELOADING=1\nMONOTONIC_USEC=", "READY=1", "STOPPING=1"} {
		var found bool
		if _, got, found = strings.Cut(got, want); !found {
			t.Fatalf("no %q in its place in %q", want, &r.notified)
		}
	}
}

func TestStopsWhileAReloadWaitsForItsFile(t *testing.T) {
	t.Parallel()
	r := startRig(t, link.NewHub(1500), 1, "")
	defer close(r.files)
	r.reload <- syscall.SIGHUP
	r.stop()
}

func TestHostAddressIsFixed(t *testing.T) {
	// The first six octets of SHA-256("gpstad host " + address), made local and unicast.
	if got := hostAddress(mme.MAC{2, 0, 0, 0, 0, 1}).String(); got != "be:78:a1:ce:37:15" {
		t.Errorf("got %s", got)
	}
}
