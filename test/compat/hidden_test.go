package compat

import (
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// eachMix runs a test for three stations, in every mix of the release and today's code.
func eachMix(t *testing.T, test func(t *testing.T, cli version, versions []version)) {
	eachRelease(t, func(t *testing.T, old, today version) {
		for name, versions := range map[string][]version{
			"old old new": {old, old, today}, "old new old": {old, today, old}, "old new new": {old, today, today},
			"new old old": {today, old, old}, "new old new": {today, old, today}, "new new old": {today, today, old},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, old, versions)
			})
		}
	})
}

// These let a station that has lost its beacons ask for a proxy soon, and leave it ample time to.
const seeking = "{network: {password: first-password}, timers: {takeover: 2s}}"

func TestHandoverAlongAChain(t *testing.T) {
	eachMix(t, func(t *testing.T, cli version, versions []version) {
		p1, user := testbed.NewSegment(t, 1500), tour{T: t, cli: cli}
		first := startNode(p1, versions[0], seeking)
		first.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
		user.do(first.Daemon, "appoint")
		middle, last := startNode(p1, versions[1], seeking), newNode(p1, versions[2])
		testbed.WaitNetwork(first, middle)
		// Isolated ports reach all ports but each other.
		p1.IP("link set %s type bridge_slave isolated on\nlink set %s type bridge_slave isolated on", first.Port, last.Port)
		last.Start(patient, seeking, "timers: {scan_min: 1m, scan_max: 1m}")

		for _, heir := range []*testbed.Node{first, last, first, middle} {
			testbed.WaitNetwork(first, middle, last)
			user.do(heir.Daemon, "appoint --replace")
			if cco := testbed.WaitNetwork(first, middle, last); cco != heir {
				t.Fatalf("%s leads, not %s", cco.MAC, heir.MAC)
			}
			if far, ok := map[*testbed.Node]*testbed.Node{first: last, last: first}[heir]; ok {
				far.WaitStatus("a proxy", func(s testbed.Status) bool { return strings.Contains(s.JSON, `"proxy":"`+middle.MAC.String()) })
			}
			user.do(heir.Daemon, "key rotate")
			cross(t, first, last)
		}
	})
}

func TestTakeover(t *testing.T) {
	eachMix(t, func(t *testing.T, _ version, versions []version) {
		p1 := testbed.NewSegment(t, 1500)
		cco := startNode(p1, versions[0], seeking)
		cco.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
		backup := startNode(p1, versions[1], seeking)
		backup.WaitOutput("backup")
		member := startNode(p1, versions[2], seeking)
		testbed.WaitNetwork(cco, backup, member)
		cco.Kill()
		member.WaitStatus("the backup to lead", func(s testbed.Status) bool { return s.CCo == backup.MAC.String() })
		cross(t, member, backup)
	})
}
