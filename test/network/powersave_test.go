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

// wantHeld sends datagrams and broadcasts for two periods, and requires that all
// arrive although the sender's station was silent for most of a sleep.
//
// A daemon that the machine holds up at the end of a window reads a frame too late,
// and drops it as asleep. So nothing here rests on one frame: a round is repeated
// until one is clean. Without queues, every round would lose half. Package station
// checks the timing itself, in virtual time.
func wantHeld(t *testing.T, p1 *testbed.Segment, from, to *testbed.Node) {
	t.Helper()
	const count = 40
	round := byte(0)
	testbed.Eventually(t, func() error {
		round++
		f, wire, host := flow(from, to), p1.Capture(testbed.Bridge), to.Host.Capture(testbed.HostSide)
		toAll := padded(slices.Concat(broadcast, from.HostMAC(), unhex("88b5"), []byte{round}), 60)
		for i := range count {
			if f.Send(); i%4 == 0 {
				from.Host.Send(testbed.HostSide, toAll)
			}
			time.Sleep(2 * period / count)
		}
		for deadline := time.Now().Add(3 * period); ; time.Sleep(period / count) {
			broadcasts := len(slices.DeleteFunc(slices.Clone(host.Frames()), func(f testbed.Frame) bool { return !bytes.Equal(f.Data, toAll) }))
			switch _, arrived, repeats := f.Counts(); {
			case repeats > 0 || broadcasts > count/4:
				t.Fatalf("%d datagrams arrived twice, and %d of %d broadcasts arrived", repeats, broadcasts, count/4)
			case arrived == count && broadcasts == count/4:
				return wantSilence(wire.Frames(), from, to)
			case time.Now().After(deadline):
				return fmt.Errorf("%d of %d datagrams and %d of %d broadcasts arrived", arrived, count, broadcasts, count/4)
			}
		}
	})
}

// wantSilence requires that one station sealed nothing to another for most of a sleep.
func wantSilence(frames []testbed.Frame, from, to *testbed.Node) error {
	var last time.Time
	var silence time.Duration
	for _, frame := range frames {
		if frame.IsMME(carrierSealed) && bytes.Equal(frame.Source(), from.MAC) && bytes.HasPrefix(frame.Data, to.MAC) {
			if !last.IsZero() {
				silence = max(silence, frame.Time.Sub(last))
			}
			last = frame.Time
		}
	}
	if silence < (period-awake)*3/4 {
		return fmt.Errorf("from %s to %s the longest silence was %v, in a sleep of %v", from.MAC, to.MAC, silence, period-awake)
	}
	return nil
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

	cco.Control("key", "rotate")
	peer.Control("appoint")
	peer.WaitStatus("the appointed CCo to lead", leads)
	testbed.WaitNetwork(cco, sleeper, peer)
	sleeper.WaitStatus("the new key, still in power save", func(s testbed.Status) bool { return sleeps(s) && s.EKS == peer.Status().EKS })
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
