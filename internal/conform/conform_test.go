package conform

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

var roles = []slac.Role{slac.EVSE, slac.PEV}

func selected(t *testing.T, role slac.Role, patterns ...string) []Case {
	t.Helper()
	cases, err := Select(Cases(role), patterns)
	if err != nil {
		t.Fatal(err)
	}
	return cases
}

func ids(cases []Case) (list []string) {
	for _, c := range cases {
		list = append(list, c.ID)
	}
	return list
}

// play runs one case against the strict role with a seed.
func play(t *testing.T, role slac.Role, pattern string, s seed) Result {
	t.Helper()
	o := Options{Target: target.Spec{Role: role}}
	s(&o.Target)
	return Run(t.Context(), selected(t, role, pattern), o).Results[0]
}

func TestEveryCaseIsListed(t *testing.T) {
	var want []string
	for _, counts := range []struct {
		device, group string
		cmn, ac, dc   int
	}{
		{"SECC", "CmSlacParm", 8, 4, 1}, {"SECC", atten, 21, 0, 0}, {"SECC", "CmValidate", 13, 0, 0},
		{"SECC", "CmSlacMatch", 24, 0, 0}, {"SECC", "PLCLinkStatus", 5, 12, 7}, {"SECC", "CmAmpMap", 8, 0, 0},
		{"EVCC", "CmSlacParm", 14, 2, 0}, {"EVCC", atten, 13, 2, 0}, {"EVCC", "CmValidate", 21, 0, 0}, {"EVCC", "CmValidateOrCmSlacMatch", 1, 0, 0},
		{"EVCC", "CmSlacMatch", 12, 0, 0}, {"EVCC", "PLCLinkStatus", 8, 10, 5}, {"EVCC", "CmAmpMap", 8, 0, 0},
	} {
		for i, count := range []int{counts.cmn, counts.ac, counts.dc} {
			for n := range count {
				want = append(want, fmt.Sprintf("TC_%s_%s_VTB_%s_%03d", counts.device, []string{"CMN", "AC", "DC"}[i], counts.group, n+1))
			}
		}
	}
	if got := ids(append(Cases(slac.EVSE), Cases(slac.PEV)...)); len(want) != 199 || !slices.Equal(got, want) {
		t.Errorf("got %d cases, want %d:\n%s", len(got), len(want), strings.Join(got, "\n"))
	}
}

func TestTheStrictRolesPassEveryCase(t *testing.T) {
	for role, want := range map[slac.Role]int{slac.EVSE: 75, slac.PEV: 82} {
		report := Run(t.Context(), Cases(role), Options{Target: target.Spec{Role: role}})
		for _, r := range report.Results {
			if r.Verdict.Bad() || r.Reason == "" {
				t.Errorf("%s is %s: %s", r.ID, r.Verdict, r.Reason)
			}
		}
		if got := Count(report.Results, Pass); got != want {
			t.Errorf("%s passes %d cases, want %d", role, got, want)
		}
	}
}

// The cases for abilities that gpstad lacks are played against a role that is made to have them.
func TestTheCasesOfOtherAbilities(t *testing.T) {
	rewrites := func(from, to mme.ValidateResult) seed {
		return on(mme.TypeValidateCnf, func(p passage) {
			if p.number(result) == int(from) {
				p.octets(result)[0] = byte(to)
			}
			p.pass(0, p.data)
		})
	}
	for pattern, able := range map[string]seed{
		"SECC_CMN_VTB_CmValidate_011": rewrites(mme.ValidateReady, mme.ValidateNotRequired),
		"SECC_CMN_VTB_CmValidate_012": rewrites(mme.ValidateReady, mme.ValidateNotRequired),
		"EVCC_CMN_VTB_CmValidate_014": drops(mme.TypeSLACMatchReq, after(mme.TypeValidateCnf)),
		"EVCC_CMN_VTB_CmValidate_016": rewrites(mme.ValidateNotRequired, mme.ValidateReady),
	} {
		role := map[string]slac.Role{"SECC": slac.EVSE, "EVCC": slac.PEV}[pattern[:4]]
		c := selected(t, role, pattern)[0]
		c.needs = needs{with: []Ability{validation}}
		for want, s := range map[Verdict]seed{Pass: able, Fail: func(*target.Spec) {}} {
			o := Options{Target: target.Spec{Role: role}}
			s(&o.Target)
			if r := Run(t.Context(), []Case{c}, o).Results[0]; r.Verdict != want {
				t.Errorf("%s is %s, want %s: %s", c.ID, r.Verdict, want, r.Reason)
			}
		}
	}
}

func TestTheManualListsWhatTheTolerantRolesFail(t *testing.T) {
	manual, err := os.ReadFile("../../docs/conform.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, role := range roles {
		var listed, failed []string
		for _, row := range regexp.MustCompile("(?m)^\\| `"+string(role)+"` \\| (.*?) \\|").FindAllStringSubmatch(string(manual), -1) {
			listed = append(listed, ids(selected(t, role, strings.Split(strings.ReplaceAll(row[1], "`", ""), ", ")...))...)
		}
		report := Run(t.Context(), Cases(role), Options{Target: target.Spec{Role: role, Tolerant: true}})
		for _, r := range report.Results {
			if r.Verdict.Bad() {
				failed = append(failed, r.ID)
			} else if r.Verdict == NotRun {
				listed = slices.DeleteFunc(listed, func(id string) bool { return id == r.ID })
			}
		}
		slices.Sort(listed)
		if slices.Sort(failed); !slices.Equal(listed, failed) {
			t.Errorf("the manual lists:\n%s\nbut these do not pass:\n%s", strings.Join(listed, "\n"), strings.Join(failed, "\n"))
		}
	}
}

func TestAReasonSaysWhatWasSentAndExpectedAndWhatCame(t *testing.T) {
	for _, c := range []struct {
		role    slac.Role
		pattern string
		seed    seed
		verdict Verdict
		reason  string
	}{
		{slac.EVSE, "CMN_VTB_CmSlacParm_001", late(mme.TypeSLACParmCnf, 300*ms), Fail,
			"sent CM_SLAC_PARM.REQ; expected CM_SLAC_PARM.CNF within 200 ms, but it came after 300 ms"},
		{slac.EVSE, "CMN_VTB_CmSlacParm_001", late(mme.TypeSLACParmCnf, 190*ms), Pass, "sent CM_SLAC_PARM.REQ; CM_SLAC_PARM.CNF came after 190 ms (limit 200 ms)"},
		{slac.EVSE, "CmValidate_010", spoils(mme.TypeValidateCnf, set(result, 1)), Fail,
			`to a charger that is not declared to validate; expected CM_VALIDATE.CNF in the standard form; one came, but its result is "ready", not "failure"`},
		{slac.EVSE, "CmSlacMatch_001", spoils(mme.TypeSLACParmCnf, set(sounds, 9)), Inconclusive,
			"on the way to the step under test: sent CM_SLAC_PARM.REQ; expected CM_SLAC_PARM.CNF in the standard form; one came, but its number of sounds is 9, not 10"},
		{slac.EVSE, "CmSlacMatch_011", overlooks(mme.TypeSLACMatchReq, length), Fail,
			"sent CM_SLAC_MATCH.REQ with length 0; expected silence for 10.25 s, but CM_SLAC_MATCH.CNF came after 0.2 ms"},
		{slac.EVSE, "CmSlacMatch_001", on(mme.TypeSLACMatchCnf, func(p passage) { p.pass(0, p.data[:90]) }), Fail,
			"sent CM_SLAC_MATCH.REQ; expected CM_SLAC_MATCH.CNF within 200 ms, but none came; it sent a CM_SLAC_MATCH.CNF of only 90 octets, which its modem drops"},
		{slac.EVSE, "CmSlacParm_007", late(mme.TypeSLACParmCnf, time.Hour), Inconclusive, "its silence shows nothing, since it does not answer a good request either"},
		{slac.PEV, "CmSlacMatch_002", late(mme.TypeSLACMatchReq, time.Hour), Inconclusive, "the vehicle started over"},
		{slac.PEV, "CMN_VTB_" + atten + "_001", on(mme.TypeMNBCSoundInd, func(p passage) {
			p.octets(countdown)[0]++
			p.pass(0, p.data)
		}), Pass, "CM_ATTEN_CHAR.RSP came"},
	} {
		if r := play(t, c.role, c.pattern, c.seed); r.Verdict != c.verdict || !strings.Contains(r.Reason, c.reason) {
			t.Errorf("%s is %s: %s\nwant %s: %s", r.ID, r.Verdict, r.Reason, c.verdict, c.reason)
		}
	}
}

func TestAVehicleMustKeepItsDeclaredRate(t *testing.T) {
	for declared, want := range map[string]Verdict{"rate=600ms": Pass, "rate=1s": Fail} {
		abilities, _ := ParseAbilities(slac.PEV, []string{declared})
		if a := playOnce(t, slac.PEV, "CmSlacParm_010", abilities, func(*target.Spec) {}, 0); a.Verdict != want {
			t.Errorf("with %s it is %s: %s", declared, a.Verdict, a.Reason)
		}
	}
}

// playOnce is one try of a case, by a tester that has acted so late.
func playOnce(t *testing.T, role slac.Role, pattern string, declared Abilities, s seed, late time.Duration) attempt {
	t.Helper()
	spec := target.Spec{Role: role}
	s(&spec)
	device, err := target.Start(t.Context(), spec)
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	tester := newTester(device, spec, declared)
	tester.late = late
	return tester.play(selected(t, role, pattern)[0].script)
}

func TestNoDelayExcusesTheAnswerToAFlawedMessage(t *testing.T) {
	for pattern, c := range map[string]struct {
		seed    seed
		doubted bool
	}{
		"CmSlacMatch_011": {overlooks(mme.TypeSLACMatchReq, length), false},
		"CmSlacMatch_005": {timerOf("session", "11s"), true},
	} {
		if a := playOnce(t, slac.EVSE, pattern, Abilities{}, c.seed, time.Second); a.Verdict != Fail || (a.doubt != "") != c.doubted {
			t.Errorf("%s is %s, with the doubt %q: %s", pattern, a.Verdict, a.doubt, a.Reason)
		}
	}
}

// Whatever a target makes of one of its frames, the tester gives a verdict.
func TestEveryDamagedFrameGetsAVerdict(t *testing.T) {
	for role, pattern := range map[slac.Role]string{slac.EVSE: "CmSlacMatch_002", slac.PEV: "CmSlacMatch_001"} {
		for kind := range layouts {
			for _, damage := range []func([]byte) []byte{
				func(data []byte) []byte { return data[:20] },
				func(data []byte) []byte { return slices.Concat(data[:14], []byte{0}, data[15:]) },
				func(data []byte) []byte { return slices.Concat(data[:14], []byte{7}, data[15:]) },
				func(data []byte) []byte { return slices.Concat(data[:17], []byte{0x11}, data[18:21]) },
				func(data []byte) []byte { return append(data[:19], slices.Repeat([]byte{0xff}, 41)...) },
			} {
				damaged := false
				r := play(t, role, pattern, func(s *target.Spec) {
					s.Tamper = func(fromTarget bool, data []byte, pass func(time.Duration, []byte)) {
						if f, _ := parse(target.Frame{Data: data}); fromTarget && f.Type == kind {
							damaged, data = true, damage(data)
						}
						pass(0, data)
					}
				})
				if r.Verdict.Bad() != damaged {
					t.Errorf("%s with a damaged %v is %s: %s", role, kind, r.Verdict, r.Reason)
				}
			}
		}
	}
}

func TestSelectAndShard(t *testing.T) {
	for pattern, want := range map[string]int{
		"TC_SECC_CMN_VTB_CmSlacParm_001": 1, "cmslacparm_001": 3, "CmSlacMatch": 24, "*Parm_00?": 13, "*": 103, "DC": 8, "TC_SECC_*_CmAmpMap_*": 8,
	} {
		if got := len(selected(t, slac.EVSE, pattern)); got != want {
			t.Errorf("%s names %d cases, want %d", pattern, got, want)
		}
	}
	for _, pattern := range []string{"", "[", "TC_EVCC_CMN_VTB_CmSlacParm_001", "CmSlacParm_1"} {
		if _, err := Select(Cases(slac.EVSE), []string{pattern}); err == nil {
			t.Errorf("%q is accepted", pattern)
		}
	}
	var joined []string
	for i := range 4 {
		part, err := Shard(Cases(slac.PEV), fmt.Sprintf("%d/4", i+1))
		if joined = append(joined, ids(part)...); err != nil || len(part) != 24 {
			t.Errorf("part %d has %d cases: %v", i+1, len(part), err)
		}
	}
	if slices.Sort(joined); len(slices.Compact(joined)) != 96 {
		t.Errorf("the parts overlap")
	}
}

func TestWhyACaseDoesNotRun(t *testing.T) {
	bare := target.Spec{Role: slac.EVSE, Command: []string{"evse"}}
	hooked, device := bare, target.Spec{Role: slac.EVSE, Interface: "eth1"}
	hooked.Hook = "true"
	for _, c := range []struct {
		spec          target.Spec
		pattern, want string
	}{
		{bare, "CMN_VTB_CmSlacParm_004", ""}, {device, "CMN_VTB_CmSlacParm_004", "--hook"},
		{bare, "CmSlacParm_007", "--hook"}, {hooked, "CmSlacParm_007", ""},
		{hooked, "CmSlacParm_00[8]", "10 minutes"}, {hooked, "008", "10 minutes"},
		{hooked, "CmSlacParm_008", ""}, {hooked, "TC_SECC_CMN_VTB_CmSlacParm_008", ""},
		{hooked, "CmValidate_001", "validation"}, {device, atten + "_020", "real cable"}, {hooked, "CmAmpMap_001", "power meter"},
	} {
		o := Options{Target: c.spec}
		if got := o.Obstacle(selected(t, slac.EVSE, c.pattern)[0]); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s against %+v: %q, want %q", c.pattern, c.spec, got, c.want)
		}
	}
}

func TestAnInterruptedRunJudgesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	report := Run(ctx, selected(t, slac.EVSE, "CmSlacMatch"), Options{Target: target.Spec{Role: slac.EVSE}, Jobs: 1, OnResult: func(*Result) { cancel() }})
	if !report.Interrupted || Count(report.Results, Pass) != 1 || Count(report.Results, NotRun) != 23 {
		t.Errorf("got %d passed and %d not run", Count(report.Results, Pass), Count(report.Results, NotRun))
	}
}
