package conform_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const first = "CMN_VTB_CmSlacParm_001"

func TestTheDaemonPassesWithTheExampleHook(t *testing.T) {
	t.Parallel()
	for role, cases := range map[string]string{
		"evse": "CmSlacParm_007,CmValidate_009,CmSlacMatch_024,CMN_VTB_PLCLinkStatus_00[245],CmAmpMap_007",
		"pev":  "CmSlacParm_012,CmValidate_002,CmValidate_020,CmSlacMatch_001,CMN_VTB_PLCLinkStatus_00[26],CmAmpMap_007",
	} {
		t.Run(role, func(t *testing.T) {
			args := []string{role, "--hook", exampleHook(t), "--declare", "validation,accepts-map", "--"}
			newRig(t).wantPasses(7, cases, append(args, agent(role, "--slac-start manual --slac-validate true")...)...)
		})
	}
}

func TestADeviceAcrossACable(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		role, start, cases string
		count              int
	}{
		{"evse", "auto", "CmSlacMatch_001,CMN_VTB_PLCLinkStatus_00[14]", 3},
		{"pev", "auto", "CMN_VTB_CmSlacParm_002,CMN_VTB_PLCLinkStatus_001", 2},
		{"evse", "manual", "CmValidate_001,CMN_VTB_PLCLinkStatus_002", 2},
		{"pev", "manual", "CmValidate_001,CMN_VTB_PLCLinkStatus_002", 2},
	} {
		t.Run(c.role+"-"+c.start, func(t *testing.T) {
			t.Parallel()
			const patient = "timers: {takeover: 10s, cco_lost: 20s, member_lost: 30s}"
			cable := testbed.NewSegment(t, 1500)
			modem, device := cable.AddNode(testbed.TAP), cable.AddNode(testbed.TAP)
			modem.Start(patient)
			device.Start(patient, fmt.Sprintf("slac: {role: %s, start: %s, strict: true, validate: true}", c.role, c.start))
			args := []string{c.role, "-i", testbed.HostSide, "--declare", "validation"}
			if c.start == "manual" {
				args = append(args, "--hook", "GPSTAD_CONTROL_SOCKET="+device.Socket+" "+exampleHook(t))
			}
			newRigIn(t, modem.Host).wantPasses(c.count, c.cases, args...)
		})
	}
}

func TestAnInterfaceWithoutAModem(t *testing.T) {
	r := newRig(t)
	testbed.Cable(r.net, "eth1", testbed.NewNamespace(t), "eth1")
	if got := r.test(first, "evse", "-i", "eth1")[0]; got.Verdict != "inconclusive" || !strings.Contains(got.Reason, "eth1: the tester's modem does not confirm its key") {
		t.Errorf("got %+v", got)
	}
}

func TestWhatBecameOfATargetIsTold(t *testing.T) {
	t.Parallel()
	charger := strings.Join(agent("evse", ""), " ")
	for name, c := range map[string]struct{ pattern, hook, script, verdict, reason string }{
		"cannot start": {first, "", "echo last words; exit 3", "inconclusive", "exited with status 3 at its start"},
		"does nothing": {"CMN_VTB_CmSlacParm_004", "", "echo last words", "inconclusive", "exited with status 0 at its start"},
		"hangs":        {first, "", "echo last words; trap '' TERM; sleep 600", "inconclusive", "the target hangs"},
		"hook fails":   {first, "echo last words; exit 4", charger, "inconclusive", "the hook for state A at 100% duty exited with status 4"},
		// The case wants silence, which a dead target keeps.
		"crashes": {"CmSlacMatch_007", "", charger + " 2>&1 | { grep -qm1 'application is'; echo last words; kill -SEGV $$; }", "fail", "crashed with signal SIGSEGV"},
	} {
		t.Run(name, func(t *testing.T) {
			got := newRig(t).test(c.pattern, "evse", "--ready", "1s", "--hook", c.hook, "--", "sh", "-c", c.script)[0]
			if got.Verdict != c.verdict || !strings.Contains(got.Reason, c.reason) || !strings.Contains(got.Output, "last words") {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestAStoppedOrEndedDaemonIsToldOf(t *testing.T) {
	t.Parallel()
	launcher := strings.Join(agent("evse", ""), " ") + " & echo $! > $GPSTAD_RUN_DIR/pid"
	for signal, want := range map[string]string{"STOP": "no longer reads its frames", "KILL": "has ended in the background"} {
		t.Run(signal, func(t *testing.T) {
			hook := "[ $GPSTAD_PILOT_STATE = A ] || kill -" + signal + " $(cat $GPSTAD_RUN_DIR/pid)"
			if got := newRig(t).test(first, "evse", "--ready", "1m", "--hook", hook, "--", "sh", "-c", launcher)[0]; !strings.Contains(got.Reason, want) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

// The first try's plug-in is lost on a charger that is not yet running.
func TestATargetThatWasStillStartingGetsMoreTime(t *testing.T) {
	script := "sleep 2; exec " + strings.Join(agent("evse", "--slac-start manual"), " ")
	newRig(t).wantPasses(1, first, "evse", "--ready", "0", "--hook", exampleHook(t)+" || true", "--", "sh", "-c", script)
}

func TestAVehicleMayExitOnceItHasGivenUp(t *testing.T) {
	t.Parallel()
	vehicle := "{ " + strings.Join(agent("pev", ""), " ") + " 2>&1 & } | "
	for name, c := range map[string]struct{ pattern, script, verdict, reason string }{
		"exits":     {"CMN_VTB_CmSlacParm_002", "grep -qm1 no_charger; exit 1", "pass", "gave up, as it may"},
		"crashes":   {"CMN_VTB_CmSlacParm_002", "grep -qm1 no_charger; kill -SEGV $$", "fail", "crashed with signal SIGSEGV"},
		"too early": {"CmSlacParm_010", "grep -qm1 no_charger; exit 1", "fail", "exited with status 1"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := newRig(t).test(c.pattern, "pev", "--", "sh", "-c", vehicle+c.script)[0]; got.Verdict != c.verdict || !strings.Contains(got.Reason, c.reason) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

// pids waits until the targets have written so many process IDs.
func (r *rig) pids(count int) (pids []string) {
	testbed.Eventually(r.t, func() error {
		text, _ := os.ReadFile(filepath.Join(r.dir, "pids"))
		if pids = strings.Fields(string(text)); len(pids) < count {
			return fmt.Errorf("only %v have started", pids)
		}
		return nil
	})
	return pids
}

func TestNothingIsLeftAfterASignal(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		t.Run(signal.String(), func(t *testing.T) {
			r := newRig(t)
			p := r.start("evse", "--", "sh", "-c", "trap '' TERM; setsid sleep 600 & echo $$ $! >> pids; sleep 600")
			r.pids(6)
			p.Signal(signal)
			if p.Wait() != 1 || strings.Count(p.stdout.String(), `"not_run"`) != 103 {
				t.Errorf("status %d:\n%s%s", p.Wait(), p.Output(), &p.stdout)
			}
			for _, pid := range r.pids(6) {
				if stat, err := os.ReadFile("/proc/" + pid + "/stat"); err == nil && !strings.Contains(string(stat), ") Z ") {
					t.Errorf("a process is left: %s", stat)
				}
			}
			if left, _ := os.ReadDir(r.tmp); len(left) > 0 {
				t.Errorf("files are left: %v", left)
			}
		})
	}
}

// The tester stands still for most of the time, and so misses every deadline of a run.
func TestAStalledTesterBlamesNoTarget(t *testing.T) {
	t.Parallel()
	for role, cases := range map[string]string{"evse": "CmSlacMatch_00[13]", "pev": "CmSlacMatch_00[23]"} {
		t.Run(role, func(t *testing.T) {
			p := newRig(t).start(append([]string{role, "--case", cases, "--"}, agent(role, "")...)...)
			for p.Running() {
				_ = syscall.Kill(p.PID(), syscall.SIGSTOP) // it may have ended
				time.Sleep(500 * time.Millisecond)
				_ = syscall.Kill(p.PID(), syscall.SIGCONT)
				time.Sleep(100 * time.Millisecond)
			}
			for _, got := range p.results() {
				if got.Verdict != "inconclusive" || !got.wasDisturbed() || got.Tries != 4 {
					t.Errorf("got %+v", got)
				}
			}
		})
	}
}
