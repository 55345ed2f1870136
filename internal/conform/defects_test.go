package conform

import (
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// A seed gives gpstad's strict role one defect.
type seed func(*target.Spec)

// A passage is a frame between the role and its modem.
type passage struct {
	frame
	data []byte
	// pass lets a frame go on in the same direction.
	pass func(time.Duration, []byte)
	// history holds the SLAC frames before it, in both directions.
	history []passage
}

func (p passage) earlier(t mme.Type) []passage {
	return slices.DeleteFunc(slices.Clone(p.history), func(q passage) bool { return q.Type != t })
}

func (p passage) latest(t mme.Type) passage { return p.earlier(t)[len(p.earlier(t))-1] }

// on has change decide what becomes of each frame of one type.
func on(t mme.Type, change func(passage)) seed {
	return func(s *target.Spec) {
		var history []passage
		s.Tamper = func(_ bool, data []byte, pass func(time.Duration, []byte)) {
			f, isSLAC := parse(target.Frame{Data: data})
			p := passage{f, data, pass, history}
			if isSLAC {
				history = append(history, p)
			}
			if f.Type == t {
				change(p)
			} else {
				pass(0, data)
			}
		}
	}
}

func late(t mme.Type, by time.Duration) seed { return on(t, func(p passage) { p.pass(by, p.data) }) }

func spoils(t mme.Type, f flaw) seed {
	return on(t, func(p passage) {
		f.spoil(p.octets(f.field))
		p.pass(0, p.data)
	})
}

func drops(t mme.Type, when func(passage) bool) seed {
	return on(t, func(p passage) {
		if !when(p) {
			p.pass(0, p.data)
		}
	})
}

func after(t mme.Type) func(passage) bool {
	return func(p passage) bool { return len(p.earlier(t)) > 0 }
}

// once sends or takes only the first frame of a type.
func once(t mme.Type) seed { return drops(t, after(t)) }

// fourTimes repeats the third frame of a type.
func fourTimes(t mme.Type) seed {
	return on(t, func(p passage) {
		if p.pass(0, p.data); len(p.earlier(t)) == 2 {
			p.pass(ttResponse, p.data)
		}
	})
}

// overlooks puts the right value into a field, so that the role acts as if it did not check that.
func overlooks(t mme.Type, name field) seed {
	return on(t, func(p passage) {
		request := p
		if t != mme.TypeSLACParmReq {
			request = p.latest(mme.TypeSLACParmReq)
		}
		right := map[field][]byte{
			soundTarget: mme.Broadcast[:], sounds: {10}, timeOut: {6}, respType: {1}, groups: {58}, entries: {2},
			runID: request.octets(runID), vehicleMAC: request.Src[:], forwardMAC: request.Src[:],
			length: map[mme.Type][]byte{mme.TypeSLACMatchReq: {62}, mme.TypeSLACMatchCnf: {86}}[t],
			result: map[mme.Type][]byte{mme.TypeValidateReq: {1}, mme.TypeValidateCnf: {1}}[t],
		}[name]
		if name == chargerMAC {
			charger := p.latest(mme.TypeSLACParmCnf).Src
			right = charger[:]
		}
		right = slices.Clone(right)
		clear(p.octets(name))
		copy(p.octets(name), right)
		p.pass(0, p.data)
	})
}

func timerOf(name, value string) seed {
	return func(s *target.Spec) { s.Settings = []string{"timers: {" + name + ": " + value + "}"} }
}

// alwaysPlugged takes state A for B.
func alwaysPlugged(s *target.Spec) {
	s.Misread = func(change pilot.Signal) pilot.Signal {
		if change.State == pilot.A {
			change.State = pilot.B
		}
		return change
	}
}

// blindToFaults sees neither E nor F once it has been plugged in.
func blindToFaults(s *target.Spec) {
	plugged := false
	s.Misread = func(change pilot.Signal) pilot.Signal {
		if plugged = plugged || change.Duty != 0; plugged {
			change.State = ""
		}
		return change
	}
}

// upsetByDuty takes a current limit for state E.
func upsetByDuty(s *target.Spec) {
	s.Misread = func(change pilot.Signal) pilot.Signal {
		if change.Duty > pilot.Digital {
			return pilot.Signal{State: pilot.E}
		}
		return change
	}
}

var keepsItsKey = drops(mme.TypeSetKeyReq, func(p passage) bool {
	return len(p.earlier(mme.TypeSLACMatchCnf)) > 0 && !slices.Equal(p.body[22:38], p.latest(mme.TypeSLACMatchCnf).octets(networkKey))
})

type defect struct {
	name string
	seed seed
	// fails are patterns of the cases that must find it.
	fails []string
}

func d(name string, s seed, fails ...string) defect { return defect{name, s, fails} }

// unchecked gives a defect for each field of a message, with the cases in the same order.
func unchecked(t mme.Type, group string, numbers []string, fields ...field) (defects []defect) {
	for i, name := range fields {
		defects = append(defects, d("does not check the "+string(name)+" of "+t.String(), overlooks(t, name), "CMN_VTB_"+group+"_"+numbers[i]))
	}
	return defects
}

func from(first, step int) (numbers []string) {
	for i := range 8 {
		numbers = append(numbers, numbered(first+i*step))
	}
	return numbers
}

const atten = string(groupAtten)

var (
	matchFields  = []field{application, secType, length, vehicleID, vehicleMAC, chargerID, chargerMAC, runID}
	reportFields = []field{application, secType, vehicleMAC, runID, sourceID, responderID}

	mapDefects = []defect{
		d("sends its map late", late(mme.TypeAmpMapReq, 500*ms), "CmAmpMap_002"),
		d("does not repeat its map", once(mme.TypeAmpMapReq), "CmAmpMap_003"),
		d("takes any result for success", overlooks(mme.TypeAmpMapCnf, result), "CmAmpMap_004"),
		d("accepts an empty map", overlooks(mme.TypeAmpMapReq, entries), "CmAmpMap_005"),
		d("confirms only one map", once(mme.TypeAmpMapReq), "CmAmpMap_00[67]"),
	}

	chargerDefects = slices.Concat(mapDefects, []defect{
		d("answers late", late(mme.TypeSLACParmCnf, 210*ms), "CMN_VTB_CmSlacParm_00[1238]"),
		d("asks for 9 sounds", spoils(mme.TypeSLACParmCnf, set(sounds, 9)), "CMN_VTB_CmSlacParm_001"),
		d("answers with another run ID", spoils(mme.TypeSLACParmCnf, badRunID), "CMN_VTB_CmSlacParm_001"),
		d("waits for ever for a vehicle", timerOf("init", "1h"), "CMN_VTB_CmSlacParm_00[456]"),
		d("does not see state A", alwaysPlugged, "CmSlacParm_007", atten+"_019", "CmValidate_013", "CmSlacMatch_02[34]", "CMN_VTB_PLCLinkStatus_002"),
		d("reports 57 groups", spoils(mme.TypeAttenCharInd, set(groups, 57)), atten+"_001"),
		d("reports late", late(mme.TypeAttenCharInd, 900*ms), atten+"_001"),
		d("does not restart a run", once(mme.TypeSLACParmReq), atten+"_002"),
		d("waits too long for a lost sound", timerOf("sounding", "1300ms"), atten+"_003"),
		d("does not repeat its report", once(mme.TypeAttenCharInd), atten+"_004"),
		d("sends its report four times", fourTimes(mme.TypeAttenCharInd), atten+"_004"),
		d("waits too long for the next request", timerOf("sequence", "1s"), atten+"_012", "CmValidate_003", "CmSlacMatch_006"),
		d("always reports the same", on(mme.TypeAttenProfileInd, func(p passage) {
			copy(p.body[8:], slices.Repeat([]byte{9}, carrierGroups))
			p.pass(0, p.data)
		}), atten+"_020"),
		d("miscounts the toggles", on(mme.TypeValidateCnf, func(p passage) {
			p.octets(toggles)[0] *= 2
			p.pass(0, p.data)
		}), "CmValidate_001"),
		d("ignores a repeated step 1", once(mme.TypeValidateReq), "CmValidate_002"),
		d("does not check the signal type", overlooks(mme.TypeValidateReq, signalType), "CmValidate_004"),
		d("does not check the result of step 2", overlooks(mme.TypeValidateReq, result), "CmValidate_00[5-8]"),
		d("is always ready to validate", overlooks(mme.TypeValidateCnf, result), "CmValidate_009", "CmValidate_010"),
		d("confirms late", late(mme.TypeSLACMatchCnf, 210*ms), "CmSlacMatch_00[12]"),
		d("confirms only once", once(mme.TypeSLACMatchCnf), "CmSlacMatch_00[34]"),
		d("waits too long for the match request", timerOf("session", "11s"), "CmSlacMatch_005"),
		d("gives out the wrong key", spoils(mme.TypeSLACMatchCnf, zeroed(networkKey)), "CMN_VTB_PLCLinkStatus_001"),
		d("answers while it is matched", on(mme.TypeSLACParmReq, func(p passage) {
			if p.pass(0, p.data); len(p.earlier(mme.TypeSLACMatchCnf)) > 0 {
				answer := p.latest(mme.TypeSLACParmCnf)
				answer.pass(0, answer.data)
			}
		}), "CMN_VTB_PLCLinkStatus_003"),
		d("serves only four vehicles", drops(mme.TypeSLACParmReq, func(p passage) bool { return len(p.earlier(p.Type)) == 4 }), "CMN_VTB_PLCLinkStatus_004"),
		d("keeps its key", keepsItsKey, "CMN_VTB_PLCLinkStatus_00[25]"),
	},
		unchecked(mme.TypeSLACParmReq, "CmSlacParm", from(5, 1), application, secType),
		unchecked(mme.TypeAttenCharRsp, atten, from(5, 1), append(slices.Clone(reportFields), result)...),
		unchecked(mme.TypeStartAttenCharInd, atten, append(from(13, 1)[:6], "021"), application, secType, sounds, timeOut, respType, runID, forwardMAC),
		unchecked(mme.TypeSLACMatchReq, "CmSlacMatch", from(7, 2), matchFields...),
		unchecked(mme.TypeSLACMatchReq, "CmSlacMatch", from(8, 2), matchFields...))

	vehicleDefects = slices.Concat(mapDefects, []defect{
		d("asks after 21 s", late(mme.TypeSLACParmReq, 21*time.Second), "CmSlacParm_001", "CmSlacParm_01[234]", "AC_VTB_CmSlacParm_002"),
		d("does not repeat its request", once(mme.TypeSLACParmReq), "CMN_VTB_CmSlacParm_002"),
		d("sends its request four times", fourTimes(mme.TypeSLACParmReq), "CMN_VTB_CmSlacParm_002"),
		d("answers another vehicle", on(mme.TypeSLACMatchReq, func(p passage) {
			own := p.history[0]
			answer, _ := mme.Encode(mme.Header{Dst: p.Src, Src: own.Src, Version: mme.Version1}, &mme.SLACMatchCnf{})
			own.pass(0, answer)
		}), "CmSlacParm_009"),
		d("never gives up", timerOf("repetition", "1h"), "CmSlacParm_010"),
		d("pauses too long between runs", timerOf("rate", "2s"), "CmSlacParm_010"),
		d("sends one start indication", once(mme.TypeStartAttenCharInd), atten+"_001"),
		d("does not count its sounds down", spoils(mme.TypeMNBCSoundInd, set(countdown, 9)), atten+"_001"),
		d("sounds too slowly", timerOf("batch", "55ms"), atten+"_001"),
		d("acknowledges only a charger that answered", drops(mme.TypeAttenCharRsp, func(p passage) bool { return p.Dst != p.latest(mme.TypeSLACParmCnf).Src }), "CMN_VTB_"+atten+"_002"),
		d("waits too long for reports", timerOf("results", "2s"), atten+"_003"),
		d("does not see E or F", blindToFaults, atten+"_01[23]", "CmValidate_02[01]", "CMN_VTB_PLCLinkStatus_00[234]"),
		d("stops when the duty cycle changes", upsetByDuty, "AC_VTB_"+atten, "CmValidate_00[23]"),
		d("announces too long a window", on(mme.TypeValidateReq, func(p passage) {
			p.octets(timer)[0] *= 4
			p.pass(0, p.data)
		}), "CmValidate_001"),
		d("announces toggles, and makes none", on(mme.TypeValidateCnf, func(p passage) {
			step1 := p.latest(mme.TypeValidateReq)
			step1.octets(timer)[0] = 5
			step1.pass(0, step1.data)
		}), "CmValidate_001"),
		d("does not repeat step 1", once(mme.TypeValidateReq), "CmValidate_00[47]"),
		d("takes every answer for ready", overlooks(mme.TypeValidateCnf, result), "CmValidate_008", "CmValidate_01[35789]"),
		d("tries only one charger", on(mme.TypeValidateReq, func(p passage) {
			if asked := p.earlier(p.Type); len(asked) > 0 && !p.Dst.IsGroup() {
				copy(p.data, asked[0].Dst[:])
			}
			p.pass(0, p.data)
		}), "CmValidate_009", "CmValidate_01[012]"),
		d("asks to match with another run ID", spoils(mme.TypeSLACMatchReq, badRunID), "CmValidateOrCmSlacMatch", "CmSlacMatch_00[12]"),
		d("does not repeat its match request", once(mme.TypeSLACMatchReq), "CmSlacMatch_003"),
		d("chooses the charger that answered last", on(mme.TypeSLACMatchReq, func(p passage) {
			last := p.latest(mme.TypeSLACParmCnf).Src
			copy(p.data, last[:])
			p.pass(0, p.data)
		}), "CmSlacMatch_012"),
		d("sets the wrong key", spoils(mme.TypeSLACMatchCnf, zeroed(networkKey)), "CMN_VTB_PLCLinkStatus_00[15]"),
		d("matches only once", drops(mme.TypeSLACParmReq, after(mme.TypeSLACMatchCnf)), "CMN_VTB_PLCLinkStatus_00[67]", "AC_VTB_PLCLinkStatus_00[34578]"),
		d("keeps its key", keepsItsKey, "CMN_VTB_PLCLinkStatus_00[28]"),
	},
		unchecked(mme.TypeSLACParmCnf, "CmSlacParm", append(from(3, 1)[:6], "011"), soundTarget, timeOut, respType, application, secType, runID, forwardMAC),
		unchecked(mme.TypeAttenCharInd, atten, from(4, 1), append(slices.Clone(reportFields), groups, sounds)...),
		unchecked(mme.TypeValidateCnf, "CmValidate", from(5, 1), signalType, toggles),
		unchecked(mme.TypeSLACMatchCnf, "CmSlacMatch", from(4, 1), matchFields...))
)

// TestTheStrictRolesPassEveryCase shows that the same role passes without the defect.
func TestEachCaseFindsADefect(t *testing.T) {
	for role, defects := range map[slac.Role][]defect{slac.EVSE: chargerDefects, slac.PEV: vehicleDefects} {
		sound, found := Options{Target: target.Spec{Role: role}}, map[string]bool{}
		for _, defect := range defects {
			for _, c := range selected(t, role, defect.fails...) {
				if sound.Obstacle(c) != "" {
					continue
				}
				o := sound
				defect.seed(&o.Target)
				r := Run(t.Context(), []Case{c}, o).Results[0]
				if found[c.ID] = true; r.Verdict != Fail {
					t.Errorf("a role that %s: %s is %s: %s", defect.name, c.ID, r.Verdict, r.Reason)
				}
				t.Logf("%s: %s: %s", c.ID, defect.name, r.Reason)
			}
		}
		for _, c := range Cases(role) {
			if !found[c.ID] && sound.Obstacle(c) == "" {
				t.Errorf("no defect is seeded for %s", c.ID)
			}
		}
	}
}
