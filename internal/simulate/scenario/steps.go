package scenario

import (
	"maps"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
)

// The sizes of a frame that a host sends, with its Ethernet header.
const (
	MinFrame = 60
	MaxFrame = 1514
)

const (
	maxFrames   = 1_000_000
	maxRepeats  = 1_000_000
	shortestGap = 10 * time.Microsecond
)

// readers has a parser for each action that stands alone in its step.
var readers = func() map[string]func(*parser, *node) Action {
	table := map[string]func(*parser, *node) Action{
		"plug_in": (*parser).plugIn, "set_key": (*parser).setKey, "pair": (*parser).pair, "provision": (*parser).provision,
		"power_save": (*parser).powerSave, "split": (*parser).split, "heal": (*parser).heal, "send": (*parser).send,
		"channel": func(p *parser, n *node) Action { return p.setChannels(n) },
		"pilot":   func(p *parser, n *node) Action { return p.pilot(n) },
		"note":    func(p *parser, n *node) Action { return Note{p.line(n)} },
		"wait":    func(p *parser, n *node) Action { return Wait{p.duration(n)} },
	}
	for _, operation := range []Operation{Start, Stop, Kill, Restart, Unplug, Leave, Join, Remove, Wake} {
		table[string(operation)] = func(p *parser, n *node) Action { return Do{operation, p.group(n)} }
	}
	for _, operation := range []Operation{RotateKey, Appoint, Unappoint} {
		table[string(operation)] = func(p *parser, n *node) Action { return Do{operation, Group{p.one(n)}} }
	}
	for _, operation := range []Operation{SLACStart, SLACPause, SLACStop} {
		table[string(operation)] = func(p *parser, n *node) Action {
			group := p.group(n)
			p.needRoles(n, group)
			return Do{operation, group}
		}
	}
	return table
}()

var (
	actionKeys = append(slices.Sorted(maps.Keys(readers)), "expect", "repeat")
	stepKeys   = append(slices.Clone(actionKeys), "at", "after", "fails", "within", "for", "steps")
)

// steps reads a list. Only one of depth 0 may use absolute times.
func (p *parser) steps(items []*node, depth int) (steps []Step) {
	for _, n := range items {
		steps = append(steps, p.step(n, depth))
	}
	return steps
}

func (p *parser) step(n *node, depth int) Step {
	if text, _ := n.Text(new(yamlfile.Mistakes)); n.Kind == yamlfile.Scalar && yamlfile.Fold(text) == "heal" {
		return Step{Line: n.Line, Action: Heal{}}
	}
	f := p.fields(n, stepKeys...)
	step := Step{
		Line: n.Line, At: pointer(f, "at", p.duration), After: optional(f, "after", p.duration, 0),
		Fails: optional(f, "fails", p.boolean, false),
	}
	if f.oneOf("keep one of them", "at", "after") == "at" && depth > 0 {
		p.at(f.get("at"), "has no meaning in steps that are repeated or given to a running lab; use after")
	}
	key := f.oneOf("give each action a step of its own, beginning with a dash", actionKeys...)
	switch key {
	case "":
		if !f.hasMistake {
			p.at(n, "does nothing; add an action, like kill: NAME, or expect")
		}
		return step
	case "expect":
		step.Action = p.expect(f)
	case "repeat":
		items := required(f, "steps", "list the steps to repeat", func(n *node) []*node { return n.Items(&p.mistakes) })
		step.Action = Repeat{p.count(1, maxRepeats)(f.get(key)), p.steps(items, depth+1)}
	default:
		step.Action = readers[key](p, f.get(key))
	}
	for _, extra := range [][2]string{{"within", "expect"}, {"for", "expect"}, {"steps", "repeat"}} {
		if given := f.get(extra[0]); given != nil && key != extra[1] {
			p.at(given, "goes only with %s; remove it", extra[1])
		}
	}
	if step.Fails && !isCommand(step.Action) {
		p.at(f.get("fails"), "goes only with a command that a station can refuse; remove it")
	}
	return step
}

func isCommand(action Action) bool {
	switch a := action.(type) {
	case Do:
		return !slices.Contains([]Operation{Start, Stop, Kill, Restart, Unplug}, a.Operation)
	case SetKey, Pair, Provision, PowerSave:
		return true
	}
	return false
}

func (p *parser) heal(n *node) Action {
	if n.Kind != yamlfile.Empty {
		if text, ok := n.Text(&p.mistakes); ok && !slices.Contains([]string{"all", "true", "yes"}, yamlfile.Fold(text)) {
			p.at(n, "ends the whole split; write heal: all")
		}
	}
	return Heal{}
}

func (p *parser) plugIn(n *node) Action {
	const cure = "takes a vehicle, or a vehicle and its charger like [car, charger]"
	if len(p.oneOrMore(n)) < 2 {
		return PlugIn{Vehicle: p.groupOfExactly(1, n, cure)[0]}
	}
	ends := p.groupOfExactly(2, n, cure)
	first, second := p.role(ends[0]), p.role(ends[1])
	if first == second && (first == config.RoleEVSE || first == config.RolePEV) {
		p.at(n, "both have slac.role %s; a cable joins a vehicle and a charger", first)
	}
	if first == config.RoleEVSE || second == config.RolePEV {
		slices.Reverse(ends)
	}
	return PlugIn{ends[0], &ends[1]}
}

func (p *parser) setKey(n *node) Action {
	f := p.fields(n, "station", "network")
	key := SetKey{Stations: required(f, "station", "name one, or several like [a, b]", p.group)}
	const cure = "give the key, like network: {password: other}"
	network := f.need("network", cure)
	if network == nil {
		return key
	}
	before := len(p.mistakes.List)
	if p.fields(network, "password", "password_file", "nmk", "nmk_file", "nid", "security").hasMistake || f.hasMistake {
		return key
	}
	var given bool
	if key.Credentials, given = config.Embedded(n, &p.mistakes, "station").Credentials(); !given && len(p.mistakes.List) == before {
		p.at(network, "holds no key; %s", cure)
	}
	return key
}

// twoEnds reads two different stations.
func (p *parser) twoEnds(f fields, first, second string, readSecond func(*node) Ref) (a, b Ref) {
	a, b = required(f, first, "name a station", p.one), required(f, second, "name a station", readSecond)
	if f.get(first) == nil || f.get(second) == nil {
		return All, All
	}
	if a == b && a != All {
		p.at(f.get(second), "is the same station as %s; name another", first)
	}
	return a, b
}

func (p *parser) pair(n *node) Action {
	add, join := p.twoEnds(p.fields(n, "add", "join"), "add", "join", p.one)
	return Pair{add, join}
}

func (p *parser) provision(n *node) Action {
	f := p.fields(n, "from", "to")
	from, to := p.twoEnds(f, "from", "to", p.one)
	if to == TheCCo || to >= 0 && p.s.Stations[to].Config.Station(mme.MAC{}, defaultMTU).DAK == nil {
		p.at(f.get("to"), "name a station that has a network.device_password")
	}
	return Provision{from, to}
}

func (p *parser) powerSave(n *node) Action {
	f := p.fields(n, "station", "period", "awake")
	save := PowerSave{Stations: required(f, "station", "name one, or several like [a, b]", p.group), Schedule: mme.Awake}
	period := required(f, "period", "give one like 640ms, or off", p.line)
	if yamlfile.Fold(period) == "off" || period == "" {
		return save
	}
	var beaconPeriod time.Duration
	if len(save.Stations) > 0 && len(p.s.Stations) > 0 {
		beaconPeriod = p.s.Stations[max(save.Stations[0], 0)].Config.Timers.BeaconPeriod
	}
	if awake := required(f, "awake", "give a window like 10ms", p.line); awake != "" {
		var err error
		if save.Schedule, err = config.ParsePowerSave(period, awake, beaconPeriod); err != nil {
			p.at(n, "%v", err)
		}
	}
	return save
}

func (p *parser) send(n *node) Action {
	f := p.fields(n, "from", "to", "frames", "size", "every")
	p.sent = true
	from, to := p.twoEnds(f, "from", "to", func(n *node) Ref {
		if group := p.group(n); len(group) == 1 {
			return group[0]
		} else if group != nil {
			p.at(n, "takes one station, or all for a broadcast")
		}
		return All
	})
	return Send{
		From: from, To: to, Frames: optional(f, "frames", p.count(1, maxFrames), 1),
		Size: optional(f, "size", p.count(MinFrame, MaxFrame), MaxFrame), Every: optional(f, "every", p.gap, 10*time.Millisecond),
	}
}

func (p *parser) gap(n *node) time.Duration {
	before := len(p.mistakes.List)
	d := p.duration(n)
	if d < shortestGap && len(p.mistakes.List) == before {
		p.at(n, "is too short; use at least 10us")
	}
	return d
}
