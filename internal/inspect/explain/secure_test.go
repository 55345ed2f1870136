package explain_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

func recordPair(t *testing.T, evse, pev slac.Config) (frames []capture.Frame) {
	b := agenttest.New(t, 1)
	pev.Timers.Rate = time.Minute
	charger := b.Charger("charger", evse)
	b.Vehicle("vehicle", pev)
	b.Run(3 * time.Second)
	all := slices.Concat(charger.Received, charger.Sent)
	slices.SortStableFunc(all, func(a, b agenttest.Frame) int { return cmp.Compare(a.At, b.At) })
	for i, f := range all {
		frames = append(frames, capture.Frame{Number: i + 1, Time: agenttest.Epoch.Add(f.At), Data: f.Octets})
	}
	return frames
}

func TestSecureRuns(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root")
	good := slac.Config{Security: slac.SecurityRequire, Credentials: ca.Issue("good")}
	lenient := slac.Config{Security: slac.SecurityPrefer, Credentials: good.Credentials}
	stranger := slac.Config{Security: slac.SecurityRequire, Credentials: agenttest.NewAuthority(t, "other").Issue("stranger")}
	stranger.Credentials.Trust = good.Credentials.Trust
	for name, c := range map[string]struct {
		evse, pev slac.Config
		step      explain.Step
		text      string
		notes     int
	}{
		"secure":            {good, good, "", "signatures are not checked", 1},
		"falling back":      {slac.Config{}, lenient, "", "went on without", 1},
		"plain charger":     {slac.Config{}, good, explain.Parameters, "no charger agreed", 0},
		"untrusted vehicle": {good, stranger, explain.Certificates, "refused the certificate of 02:00:00:00:00:02", 1},
		"untrusted charger": {stranger, good, explain.Certificates, "does not accept the charger's certificate", 0},
	} {
		t.Run(name, func(t *testing.T) {
			run := oneRun(t, recordPair(t, c.evse, c.pev))
			outcome := map[bool]explain.Outcome{true: explain.Matched, false: explain.Failed}[c.step == ""]
			if run.Outcome != outcome || run.Step != c.step || len(run.Broken) > 0 || len(run.Notes) != c.notes || !strings.Contains(fmt.Sprint(run.Reason, run.Notes), c.text) {
				t.Errorf("%v", run)
			}
			if text := run.String(); outcome == explain.Matched && (run.Chargers[0].Report.Mean != 5 || strings.Contains(text, "00000000000000")) {
				t.Error(text)
			}
		})
	}
	t.Run("timers", func(t *testing.T) {
		run := oneRun(t, delayed(recordPair(t, good, good), mme.TypeMNBCSoundInd, 40*ms))
		if len(run.Broken) != 1 || run.Broken[0].Timer != "TP_EV_batch_msg_interval" {
			t.Errorf("%v", run)
		}
	})
}
