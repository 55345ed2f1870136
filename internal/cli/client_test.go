package cli

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

func memberStatus() control.Status {
	s := control.NewStatus()
	s.Mode, s.Version, s.Uptime = "station", "1.0.0", 61.5
	s.MAC, s.NID, s.Role, s.TEI = mme.MAC{2, 0, 0, 0, 0, 2}, mme.NID{0xb0, 0xf2, 0xe6, 0x95, 0x66, 0x6b, 3}, "sta", 2
	s.CCo, s.Link, s.Backup = &mme.MAC{2, 0, 0, 0, 0, 1}, true, true
	s.Peers = []control.Peer{
		{MAC: *s.CCo, TEI: 1, Authenticated: true, Hops: 1},
		{MAC: mme.MAC{2, 0, 0, 0, 0, 3}, TEI: 3, Authenticated: true, Via: s.CCo, Hops: 2, PowerSave: control.ScheduleOf(new(mme.PSS(0x74)), 40*time.Millisecond)},
	}
	s.Interfaces = []control.Interface{{Side: "powerline", Name: "pl0", State: "up"}, {Side: "host", Name: "plc0", State: "up"}}
	s.Traffic = control.Traffic{FromPowerline: 1, ToPowerline: 2, FromHost: 3, ToHost: 4, Repeated: 6}
	s.AddDrops("truncated", 5)
	return s
}

// fakeDaemon serves memberStatus, and answers every command with outcome.
func fakeDaemon(t *testing.T, outcome error) (socket string, got chan station.Command) {
	dir, err := os.MkdirTemp("", "cli") // TempDir can be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	socket, got = filepath.Join(dir, "s"), make(chan station.Command, 1)
	l, err := control.Listen(socket)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(control.Serve(l, control.Daemon{
		Status: memberStatus,
		Do:     func(_ context.Context, c station.Command) error { got <- c; return outcome },
		Config: func() *config.Config { return new(config.Config) },
	}).Close)
	return socket, got
}

func TestStatusTable(t *testing.T) {
	socket, _ := fakeDaemon(t, nil)
	t.Setenv(socketVariable, socket)
	const want = `Daemon      gpstad 1.0.0 in station mode, up 1m1s
Address     02:00:00:00:00:02
Network     b0f2e695666b03, simple connect
Role        member and backup CCo, TEI 2
Link        up
Power save  off
SLAC        idle

SIDE       INTERFACE  STATE  FRAMES IN  FRAMES OUT
powerline  pl0        up     1          2
host       plc0       up     3          4
Frames repeated for others: 6. ISP messages heard: 0.

PEER               TEI  STATE          ROUTE                          POWER SAVE
02:00:00:00:00:01  1    CCo            direct                         off
02:00:00:00:00:03  3    authenticated  2 hops, via 02:00:00:00:00:01  awake 10ms in 640ms

DROPPED    FRAMES  MEANING
truncated  5       Shorter than its headers
`
	if status, stdout, stderr := invoke("", "status"); status != exitDone || stdout != want {
		t.Errorf("status %d, %s\n%s", status, stderr, stdout)
	}
	if _, stdout, _ := invoke("", "__complete", "remove", ""); !strings.Contains(stdout, "02:00:00:00:00:03\tTEI 3") {
		t.Errorf("members complete as %q", stdout)
	}
}

func TestCommandsReachTheStation(t *testing.T) {
	socket, got := fakeDaemon(t, nil)
	const address = "02:00:00:00:00:03"
	member, nmk := mme.MAC{2, 0, 0, 0, 0, 3}, security.DeriveNMK("HomePlugAV")
	for _, c := range []struct {
		line, stdin string
		want        station.Command
	}{
		{"key set", "HomePlugAV\n", station.SetKey{Credentials: station.Credentials{NMK: nmk, NID: memberStatus().NID}}},
		{"key set --nmk --nid 01000000000000", "50D3E4933F855B7040784DF815AA8DB7", station.SetKey{Credentials: station.Credentials{NMK: nmk, NID: mme.NID{1}}}},
		{"key rotate", "", station.RotateKey{}},
		{"provision", "DAK_Password\n", station.Provision{DAK: security.DeriveDAK("DAK_Password")}},
		{"provision --dak", "ee7f5788e2a021c999469ac52af30a06", station.Provision{DAK: security.DeriveDAK("DAK_Password")}},
		{"pair add", "", station.Pair{Add: true}},
		{"pair join --limit 5s", "", station.Pair{Limit: 5 * time.Second}},
		{"pair cancel", "", station.CancelPairing{}},
		{"appoint", "", station.Appoint{MAC: memberStatus().MAC}},
		{"appoint --replace " + address, "", station.Appoint{MAC: member, Replace: true}},
		{"appoint --undo", "", station.Unappoint{}},
		{"leave", "", station.Leave{}},
		{"join", "", station.Join{}},
		{"remove " + address, "", station.Remove{MAC: member}},
		{"powersave on", "", station.PowerSave{Schedule: 0x83}},
		{"powersave on --period 640ms --awake 10ms", "", station.PowerSave{Schedule: 0x74}},
		{"powersave off", "", station.PowerSave{Schedule: mme.Awake}},
		{"powersave stop " + address, "", station.StopPowerSave{MAC: member}},
		{"powersave stop --all", "", station.StopPowerSave{}},
	} {
		if status, stdout, stderr := invoke(c.stdin, append(strings.Fields(c.line), "--socket", socket)...); status != exitDone || stdout == "" {
			t.Errorf("gpstad %s: status %d, output %q, error %q", c.line, status, stdout, stderr)
		} else if command := <-got; command != c.want {
			t.Errorf("gpstad %s: got %#v, want %#v", c.line, command, c.want)
		}
	}
}

func TestCommandFailures(t *testing.T) {
	socket, _ := fakeDaemon(t, errors.New("this station is not the CCo"))
	for _, c := range []struct {
		line, socket string
		status       int
		want         string
	}{
		{"key rotate", socket, exitFailed, "gpstad: this station is not the CCo\n"},
		{"status", socket + "x", exitFailed, "no daemon at " + socket},
		{"events", socket + "x", exitFailed, "no daemon at " + socket},
		{"remove nobody", socket, exitUsage, "address of one station"},
		{"appoint --undo 02:00:00:00:00:03", socket, exitUsage, "takes no address"},
		{"powersave stop", socket, exitUsage, "--all"},
		{"powersave on --awake 7ms", socket, exitUsage, "6ms or 8ms"},
		{"key set", socket, exitUsage, "network password is empty"},
	} {
		status, stdout, stderr := invoke("", append(strings.Fields(c.line), "--socket", c.socket)...)
		if status != c.status || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("gpstad %s: status %d, output %q, error %q; want %d and %q", c.line, status, stdout, stderr, c.status, c.want)
		}
	}
}
