package network

import (
	"maps"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// wantNoLoss requires that each datagram sent around an event arrives once.
func wantNoLoss(t *testing.T, f *testbed.Flow, event func()) {
	t.Helper()
	sent, lost := f.Across(200, interval, event)
	if _, _, repeats := f.Counts(); lost > 0 || repeats > 0 {
		t.Errorf("of %d datagrams %d were lost and %d repeated", sent, lost, repeats)
	}
}

// keepTEIs returns a function that requires the nodes' TEIs to be as they are now.
func keepTEIs(t *testing.T, nodes ...*testbed.Node) func() {
	teis := func() map[string]int {
		all := map[string]int{}
		for _, n := range nodes {
			all[n.MAC.String()] = n.Status().TEI
		}
		return all
	}
	before := teis()
	return func() {
		t.Helper()
		if now := teis(); !maps.Equal(now, before) {
			t.Errorf("the TEIs changed from %v to %v", before, now)
		}
	}
}

func leads(s testbed.Status) bool { return s.Role == "cco" }

func TestHandoverLosesNothing(t *testing.T) {
	t.Parallel()
	old, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 4, patient)
	all, next, f := with(members, old), members[0], flow(members[1], members[2])
	defer keepTEIs(t, members...)()

	wantNoLoss(t, f, func() {
		members[1].Control("appoint", next.MAC.String())
		next.WaitStatus("the appointed CCo to lead", leads)
		if cco := testbed.WaitNetwork(all...); cco != next {
			t.Errorf("%s leads, not %s", cco.MAC, next.MAC)
		}
	})

	// An appointed CCo gives way only when that is asked for.
	if p := old.Command("", "appoint"); p.Wait() != 1 {
		t.Errorf("a second appointment: status %d: %s", p.Wait(), p.Output())
	}
	old.Control("appoint", "--replace")
	old.WaitStatus("the first CCo to lead again", leads)
	testbed.WaitNetwork(all...)

	wantNoLoss(t, f, func() {
		old.Stop()
		// Sooner than any backup would take over.
		testbed.Within(t, testbed.Patience/5, func() error {
			_, err := testbed.OneNetwork(members...)
			return err
		})
	})
}

func TestBackupTakesOverFromAKilledCCo(t *testing.T) {
	t.Parallel()
	const timers = "timers: {takeover: 1500ms, cco_lost: 20s, member_lost: 30s}"
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 4, timers)
	backup, others := waitBackup(t, members)
	defer keepTEIs(t, members...)()
	wantNoLoss(t, flow(others[0], others[1]), func() {
		cco.Kill()
		backup.WaitStatus("the backup to lead", leads)
		waitBackup(t, others)
	})
	wantCrossing(backup, others[0])

	cco.Start(homeKey.config(), timers)
	testbed.WaitNetwork(with(members, cco)...)
	wantCrossing(cco, others[0])
}

func TestKilledMemberLeavesTheMap(t *testing.T) {
	t.Parallel()
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 3, patient, "timers: {member_lost: 2s}")
	members[0].Kill()
	testbed.WaitNetwork(cco, members[1])
}

func TestLeaveJoinAndRemove(t *testing.T) {
	t.Parallel()
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 3, patient)
	n, other := members[0], members[1]
	out := func() {
		t.Helper()
		n.WaitStatus("the station to be out", func(s testbed.Status) bool { return !s.Link && len(s.Peers) == 0 })
		testbed.WaitNetwork(cco, other)
		wantNoCrossing(t, n, other)
	}
	n.Control("leave")
	out()
	n.Control("join")
	testbed.WaitNetwork(cco, n, other)
	wantCrossing(n, other)
	cco.Control("remove", n.MAC.String())
	out()
}

func TestSplitNetworkHeals(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	cco, members := startNetwork(p1, testbed.TAP, 4, "timers: {member_lost: 2s}")
	move := func(bridge string) {
		p1.IP("link set %s master %s\nlink set %s master %[2]s", members[1].Port, bridge, members[2].Port)
	}
	p1.IP("link add island up type bridge mcast_snooping 0")
	move("island")
	testbed.WaitNetwork(cco, members[0])
	testbed.WaitNetwork(members[1:]...)
	wantCrossing(members[1], members[2])

	move(testbed.Bridge)
	testbed.WaitNetwork(with(members, cco)...)
	wantCrossing(cco, members[2])
}
