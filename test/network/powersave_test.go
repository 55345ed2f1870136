package network

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A window so wide that a daemon on a loaded machine still meets it.
const period, awake = 640 * time.Millisecond, 320 * time.Millisecond

func sleeps(s testbed.Status) bool     { return s.PowerSave != nil }
func staysAwake(s testbed.Status) bool { return s.PowerSave == nil }

// wantHeld sends for two periods, and requires that everything arrives although
// the sender's station was silent for most of a sleep.
func wantHeld(t *testing.T, p1 *testbed.Segment, from, to *testbed.Node) {
	t.Helper()
	const count = 40
	var wire *testbed.Capture
	// A daemon that the machine holds up at the end of a window misses it, so one
	// clean round is enough. Without queues, every round would lose half.
	testbed.Eventually(t, func() error {
		f := flow(from, to)
		wire = p1.Capture(testbed.Bridge)
		for range count {
			f.Send()
			time.Sleep(2 * period / count)
		}
		for deadline := time.Now().Add(3 * period); ; time.Sleep(period / count) {
			switch _, arrived, repeats := f.Counts(); {
			case repeats > 0:
				t.Fatalf("%d datagrams arrived twice", repeats)
			case arrived == count:
				return nil
			case time.Now().After(deadline):
				return fmt.Errorf("%d of %d datagrams arrived", arrived, count)
			}
		}
	})
	var last time.Time
	var silence time.Duration
	for _, frame := range wire.Frames() {
		if frame.IsMME(carrierSealed) && bytes.Equal(frame.Source(), from.MAC) {
			if !last.IsZero() {
				silence = max(silence, frame.Time.Sub(last))
			}
			last = frame.Time
		}
	}
	if silence < (period-awake)*3/4 {
		t.Errorf("from %s to %s the longest silence was %v, in a sleep of %v", from.MAC, to.MAC, silence, period-awake)
	}
}

func TestPowerSave(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	cco, members := startNetwork(p1, testbed.TAP, 3, patient)
	sleeper, peer := members[0], members[1]
	wantCrossing(sleeper, peer)
	sleep := func() {
		sleeper.Control("powersave", "on", "--period", period.String(), "--awake", awake.String())
		sleeper.WaitStatus("power save", sleeps)
	}

	sleep()
	peer.WaitStatus("news of the sleeper", func(s testbed.Status) bool { return strings.Contains(s.JSON, `"pss"`) })
	wantHeld(t, p1, peer, sleeper)
	wantHeld(t, p1, sleeper, peer)

	host, frame := sleeper.Host.Capture(testbed.HostSide), padded(slices.Concat(broadcast, peer.HostMAC(), unhex("88b5")), 60)
	peer.Host.Send(testbed.HostSide, frame)
	host.Next("the broadcast", func(f testbed.Frame) bool { return bytes.Equal(f.Data, frame) })

	cco.Control("key", "rotate")
	peer.Control("appoint")
	peer.WaitStatus("the appointed CCo to lead", leads)
	testbed.WaitNetwork(cco, sleeper, peer)
	if s := sleeper.Status(); !sleeps(s) || s.EKS != peer.Status().EKS {
		t.Errorf("after a rotation and a handover the sleeper has the status %s", s.JSON)
	}
	wantHeld(t, p1, cco, sleeper)

	sleeper.Control("powersave", "off")
	sleeper.WaitStatus("the end of power save", staysAwake)
	sleep()
	peer.Control("powersave", "stop", sleeper.MAC.String())
	sleeper.WaitStatus("the CCo to end power save", staysAwake)
	wantCrossing(sleeper, peer)
}

func TestPowerSaveFromTheConfiguration(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	cco, sleeper := p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP)
	cco.Start(homeKey.config(), patient, "network: {coordinator: always}")
	sleeper.Start(homeKey.config(), patient, fmt.Sprintf("power_save: {period: %v, awake: %v}", period, awake))
	sleeper.WaitStatus("power save", sleeps)
	must(t, testbed.TCP(cco.Host, sleeper.Host, sleeper.IPv4, 8<<10))
}
