package compat

import (
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func TestNetwork(t *testing.T) {
	compareTours(t, func(t tour) {
		p1 := testbed.NewSegment(t, 1500)
		a := startNode(p1, t.first, "network: {password: first-password}")
		a.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
		b := startNode(p1, t.second, "network: {device_password: ABCD-EFGH-IJKL-MNOP, coordinator: never}")
		t.look("a station alone", b.Station, b.Daemon)
		event := t.follow(b.Station, b.Daemon, "leave", "join")
		together := func() {
			t.Helper()
			if testbed.WaitNetwork(a, b) != a {
				t.Fatal("the second station is the CCo")
			}
			cross(t.T, a, b)
		}

		t.do(b.Daemon, "key set <first-password")
		together()
		event("key_set", "joined", "peer_joined", "link_up")
		t.look("a CCo", a.Station, a.Daemon)
		t.look("a member", b.Station, b.Daemon)
		for _, target := range []*testbed.Node{a, b} {
			t.addJSON(t.T, "query", b.Host.Run(t.cli.binary, "query", "--json", "--timeout=5s", "-i", testbed.HostSide, "--to", target.MAC.String()))
		}

		t.do(a.Daemon, "key rotate")
		event("nek_changed")
		together()

		t.do(b.Daemon, "powersave on --period 2bp --awake 1bp")
		t.look("a sleeper", b.Station, b.Daemon)
		t.do(a.Daemon, "powersave stop --all")
		event("sleeping", "awake")
		t.do(b.Daemon, "powersave off")

		t.do(a.Daemon, "key set <second-password")
		a.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
		t.do(a.Daemon, "provision <ABCD-EFGH-IJKL-MNOP")
		together()

		t.do(a.Daemon, "key set <third-password")
		a.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
		adding := a.Station.StartCommand(t.command(a.Daemon, "pair add"))
		t.do(b.Daemon, "pair join")
		adding.Succeed()
		together()

		t.do(a.Daemon, "remove "+b.MAC.String())
		event("left", "link_down")
	})
}

func TestHandover(t *testing.T) {
	compareTours(t, func(t tour) {
		const key = "network: {password: first-password}"
		p1 := testbed.NewSegment(t, 1600) // where no frame is split
		a := startNode(p1, t.first, key)
		a.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
		b := startNode(p1, t.second, key)
		testbed.WaitNetwork(a, b)
		t.do(b.Daemon, "appoint")
		a.WaitStatus("the new CCo", func(s testbed.Status) bool { return s.CCo == b.MAC.String() })
		testbed.WaitNetwork(a, b)
		cross(t.T, a, b)
		t.do(b.Daemon, "appoint --undo")
		t.look("a former CCo", a.Station, a.Daemon)
	})
}
