package scenario

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/slac"
)

// travelTime is what a claim about data allows, or watches for, unless its step gives a time.
const travelTime = time.Second

const (
	maxHops         = 254
	shortestProbing = 10 * time.Millisecond
)

var claims = []ConditionKind{Network, CCo, Link, NoLink, Data, NoData, Delivered, Matched, SLAC, Asleep, Awake, Route, Pilot}

func (p *parser) expect(step fields) Expect {
	var keys []string
	for _, claim := range claims {
		keys = append(keys, string(claim))
	}
	f := p.fields(step.get("expect"), keys...)
	if len(f.byKey) == 0 && !f.hasMistake {
		p.at(f.parent, "expects nothing; add one of: %s", strings.Join(keys, ", "))
	}
	var e Expect
	for _, claim := range claims {
		if n := f.get(string(claim)); n != nil {
			e.Conditions = append(e.Conditions, p.conditions(claim, n)...)
		}
	}
	for _, c := range e.Conditions {
		switch {
		case c.Kind == NoData, c.Kind == Delivered && c.Share == 0:
			e.For = travelTime
		case c.Kind == Data, c.Kind == Delivered:
			e.Within = travelTime
		}
		if c.Kind == Data && step.get("for") != nil {
			p.at(step.get("for"), "does not go with data, which tries until a frame arrives; send frames, and expect delivered: all")
		}
	}
	before := len(p.mistakes.List)
	e.Within, e.For = optional(step, "within", p.duration, e.Within), optional(step, "for", p.duration, e.For)
	if e.For < shortestProbing && len(p.mistakes.List) == before && slices.ContainsFunc(e.Conditions, func(c Condition) bool { return c.Kind == NoData }) {
		p.at(step.get("for"), "is too short for the probes of no_data to cross; use at least %v", shortestProbing)
	}
	return e
}

func (p *parser) conditions(claim ConditionKind, n *node) []Condition {
	c := Condition{Kind: claim}
	switch claim {
	case SLAC:
		return p.slacStates(n)
	case Data, NoData:
		c.Stations = p.groupOfSeveral(n)
	case Matched:
		c.Stations = p.groupOfExactly(2, n, "takes a vehicle and a charger, like [car, charger]")
		p.needRoles(n, c.Stations)
	case Route:
		f := p.fields(n, "from", "to", "hops")
		from, to := p.twoEnds(f, "from", "to", p.one)
		c.Stations, c.Hops = Group{from, to}, required(f, "hops", "give their number, 1 for a direct way", p.count(1, maxHops))
	case Pilot:
		want := p.pilot(n)
		c.Stations, c.Pilot = Group{want.Station}, want.Signal
	case Delivered:
		if c.Share = scalar(p, n, parseDelivered); !p.sent {
			p.at(n, "no data has been sent; put a send step before it")
		}
	default:
		c.Stations = p.group(n)
	}
	return []Condition{c}
}

func parseDelivered(text string) (float64, error) {
	switch yamlfile.Fold(text) {
	case "all":
		return 1, nil
	case "none":
		return 0, nil
	}
	if share, err := parseFraction(text); err == nil && strings.HasSuffix(text, "%") {
		return share, nil
	}
	return 0, fmt.Errorf("%s is not a choice; use all, none, or a least share like 90%%", yamlfile.Quote(text))
}

func (p *parser) slacStates(n *node) (conditions []Condition) {
	if n.Kind == yamlfile.Empty || n.Kind == yamlfile.Map && len(n.Fields(&p.mistakes)) == 0 {
		p.at(n, "is empty; give states by station, like {car: matched}")
	}
	for _, field := range n.Fields(&p.mistakes) {
		group, found := p.s.names[field.Key]
		if !found {
			p.unknownStation(field, field.Key)
		}
		p.needRoles(field, group)
		state := scalar(p, field, func(text string) (slac.State, error) {
			state := slac.State(yamlfile.Fold(text))
			if !slices.Contains([]slac.State{slac.Idle, slac.Waiting, slac.Matching, slac.Matched, slac.Failed}, state) {
				return "", fmt.Errorf("%s is not a choice; use idle, waiting, matching, matched or failed", yamlfile.Quote(text))
			}
			return state, nil
		})
		conditions = append(conditions, Condition{Kind: SLAC, Stations: group, State: state})
	}
	return conditions
}
