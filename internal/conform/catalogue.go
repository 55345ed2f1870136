package conform

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstad/gpstad/slac"
)

// Group is the part of matching that a case is about.
type Group string

// The groups, as the ids spell them.
const (
	groupParm     Group = "CmSlacParm"
	groupAtten    Group = "AttenuationCharacterization"
	groupValidate Group = "CmValidate"
	groupChoice   Group = "CmValidateOrCmSlacMatch"
	groupMatch    Group = "CmSlacMatch"
	groupLink     Group = "PLCLinkStatus"
	groupMap      Group = "CmAmpMap"
)

// Case is one test case.
type Case struct {
	ID        string
	Group     Group
	Objective string

	// number is as the tables write it: "001", or "AC 001".
	number string
	needs  needs
	script func(*tester)
	// named is true if the user gave its group and number, and no pattern for those.
	named bool
}

// needs is what a case asks of the target and of the rig.
type needs struct {
	// beyond names what the tester lacks for it, if it never runs.
	beyond string
	// with must be declared, and without must not.
	with, without []Ability
	// pilot is for more than a plug-in, and plugInTime for knowing when that was.
	pilot, plugInTime bool
	// model is for a change of attenuation.
	model bool
	// control is for a case that a deaf charger would pass. A fresh target must then answer a good request.
	control bool
	// slow cases start first. In real time, one that is onRequest runs only if its id is given.
	slow, onRequest bool
}

// A trait adds to a case's needs.
type trait func(*needs)

func withPilot(n *needs)      { n.pilot = true }
func withPlugInTime(n *needs) { n.plugInTime, n.slow = true, true }
func withModel(n *needs)      { n.model = true }
func withControl(n *needs)    { n.control = true }
func slow(n *needs)           { n.slow = true }
func onRequest(n *needs)      { n.onRequest = true }

func with(abilities ...Ability) trait {
	return func(n *needs) { n.with = append(n.with, abilities...) }
}

func without(abilities ...Ability) trait {
	return func(n *needs) { n.without = append(n.without, abilities...) }
}

// What is beyond a tester of SLAC.
const (
	aSession      = "a charging session"
	authorisation = "an authorisation"
	pwmLogic      = "the charger's own PWM logic"
	powerMeter    = "a power meter"
)

// A table collects the cases of one group.
type table []Case

func (cases *table) add(number, objective string, script func(*tester), traits ...trait) {
	c := Case{number: number, Objective: objective, script: script}
	for _, trait := range traits {
		trait(&c.needs)
	}
	*cases = append(*cases, c)
}

// skip lists cases that never run.
func (cases *table) skip(beyond, objective string, numbers ...string) {
	for _, number := range numbers {
		*cases = append(*cases, Case{number: number, Objective: objective, needs: needs{beyond: beyond}})
	}
}

func numbered(n int) string { return fmt.Sprintf("%03d", n) }

// Cases returns all of a role's cases.
func Cases(role slac.Role) (all []Case) {
	type group struct {
		name Group
		fill func(*table)
	}
	device, groups := "SECC", []group{
		{groupParm, chargerParm}, {groupAtten, chargerAtten}, {groupValidate, chargerValidate},
		{groupMatch, chargerMatch}, {groupLink, chargerLink}, {groupMap, amplitudeMaps},
	}
	if role == slac.PEV {
		device, groups = "EVCC", []group{
			{groupParm, vehicleParm}, {groupAtten, vehicleAtten}, {groupValidate, vehicleValidate}, {groupChoice, vehicleChoice},
			{groupMatch, vehicleMatch}, {groupLink, vehicleLink}, {groupMap, amplitudeMaps},
		}
	}
	for _, g := range groups {
		var cases table
		g.fill(&cases)
		slices.SortFunc(cases, func(a, b Case) int { return cmp.Compare(a.number, b.number) })
		for _, c := range cases {
			kind, number, isSpecific := strings.Cut(c.number, " ")
			if !isSpecific {
				kind, number = "CMN", c.number
			}
			c.ID, c.Group = fmt.Sprintf("TC_%s_%s_VTB_%s_%s", device, kind, g.name, number), g.name
			all = append(all, c)
		}
	}
	return all
}

// Matches reports whether a pattern names the case with this id. It may be the id, a run of its
// words like "CmSlacParm" or "CmSlacParm_001", or either with *, ? and [] in it. Case does not matter.
func Matches(pattern, id string) (bool, error) {
	return path.Match("*_"+strings.ToLower(strings.Trim(pattern, "_"))+"_*", "_"+strings.ToLower(id)+"_")
}

// Select returns the cases that any pattern matches, or all if there is none.
func Select(cases []Case, patterns []string) ([]Case, error) {
	if len(patterns) == 0 {
		return cases, nil
	}
	cases, chosen := slices.Clone(cases), map[string]bool{}
	for _, pattern := range patterns {
		found := false
		for i, c := range cases {
			match, err := Matches(pattern, c.ID)
			if err != nil {
				return nil, fmt.Errorf("%q: %w", pattern, err)
			}
			if match {
				found, chosen[c.ID] = true, true
				cases[i].named = c.named || strings.HasSuffix(strings.ToLower(pattern), strings.ToLower(string(c.Group)+"_"+c.number))
			}
		}
		if !found {
			return nil, fmt.Errorf("no case of this role matches %q (--list shows them)", pattern)
		}
	}
	return slices.DeleteFunc(cases, func(c Case) bool { return !chosen[c.ID] }), nil
}

// Shard returns one part of the cases, given like "2/4". Neighbours go to different parts, which evens out their time.
func Shard(cases []Case, shard string) (part []Case, err error) {
	first, second, _ := strings.Cut(shard, "/")
	index, indexErr := strconv.Atoi(first)
	count, countErr := strconv.Atoi(second)
	if indexErr != nil || countErr != nil || index < 1 || index > count {
		return nil, fmt.Errorf("%q is not a part of a whole; write 1/4 to 4/4 for four machines", shard)
	}
	for i, c := range cases {
		if i%count == index-1 {
			part = append(part, c)
		}
	}
	return part, nil
}
