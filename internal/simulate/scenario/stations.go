package scenario

import (
	"cmp"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
)

// MaxStations leaves room for a full network and its neighbours.
const MaxStations = 300

var (
	// A name must fit, after "plc-", into the 15 characters of an interface's.
	stationName   = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,10}$`)
	namespaceName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$`)
	stationKeys   = []string{"name", "count", "powered", "plugged", "namespace", "address", "recording", "run"}
)

// The fourth octet of the addresses that a scenario gives out.
const (
	ofStation = iota
	ofHost
	ofAgent
)

func address(kind byte, index int) mme.MAC {
	return mme.MAC{2, 0, 0, kind, byte((index + 1) >> 8), byte(index + 1)}
}

// stations reads a map by name, or a list of names or of maps that hold one.
func (p *parser) stations(all *node) {
	entries := p.oneOrMore(all)
	if all.Kind == yamlfile.Map {
		entries = all.Fields(&p.mistakes)
	}
	if len(entries) == 0 && all.Kind != yamlfile.Invalid {
		p.at(all, "is empty; list them, like stations: [a, b]")
	}
	var places []*node
	for _, n := range entries {
		if len(p.s.Stations) <= MaxStations {
			p.station(n, all)
		}
		for len(places) < len(p.s.Stations) {
			places = append(places, n)
		}
	}
	if len(p.s.Stations) > MaxStations {
		p.at(all, "are too many; use at most %d", MaxStations)
	}
	p.checkAddresses(places)
}

func (p *parser) station(n, all *node) {
	name, settings := strings.TrimSpace(strings.TrimPrefix(n.Path, all.Path+".")), n
	if all.Kind != yamlfile.Map && n.Kind == yamlfile.Scalar {
		name, settings = p.line(n), &node{Place: n.Place, Path: n.Path}
	}
	own := fields{p: p, parent: n, byKey: map[string]*node{}, hasMistake: n.Kind != yamlfile.Map && n.Kind != yamlfile.Empty}
	for _, field := range settings.Fields(new(yamlfile.Mistakes)) { // Embedded reports its shape
		own.byKey[field.Key] = field
	}
	if all.Kind == yamlfile.Map && own.get("name") != nil {
		p.at(own.get("name"), "the station is already named by its key; remove this one")
	} else if all.Kind != yamlfile.Map && n.Kind != yamlfile.Scalar {
		name = required(own, "name", "give the station one", p.line)
	}
	cfg := config.Embedded(settings, &p.mistakes, stationKeys...)
	if cfg.Mode == config.ModeAgent {
		p.at(cmp.Or(own.get("mode"), n), "a scenario has no hardware modem; remove mode, and set slac.role for a charger or a vehicle")
	}
	waitsForCable := cfg.SLAC.Role == config.RolePEV && cfg.SLAC.Start == config.StartManual
	s := Station{
		Name: strings.ToLower(name), Config: cfg, TAP: cfg.Host.TAP,
		Off: !optional(own, "powered", p.boolean, true), Unplugged: !optional(own, "plugged", p.boolean, !waitsForCable),
		Namespace: optional(own, "namespace", p.namespace, ""), Addresses: optional(own, "address", p.prefixes, nil),
		Recording: p.recording(own, cfg),
	}
	switch {
	case name == "" && own.get("name") == nil && n.Kind != yamlfile.Scalar && all.Kind != yamlfile.Map:
	case own.get("count") == nil:
		p.add(n, s)
	case p.reserveName(n, s.Name):
		p.addSeveral(n, s, p.count(1, MaxStations)(own.get("count")))
	}
}

// addSeveral numbers the name, the namespace and the addresses of s.
func (p *parser) addSeveral(n *node, s Station, count int) {
	name, namespace := s.Name, s.Namespace
	for i := range count {
		if s.Name = name + strconv.Itoa(i+1); namespace != "" {
			s.Namespace = namespace + strconv.Itoa(i+1)
		}
		if !p.add(n, s) {
			return
		}
		key := yamlfile.Fold(name)
		p.s.names[key] = append(p.s.names[key], Ref(len(p.s.Stations)-1))
		s.Addresses = slices.Clone(s.Addresses)
		for j, a := range s.Addresses {
			s.Addresses[j] = netip.PrefixFrom(a.Addr().Next(), a.Bits())
		}
	}
}

func (p *parser) add(n *node, s Station) bool {
	if !p.reserveName(n, s.Name) {
		return false
	}
	i := len(p.s.Stations)
	s.MAC, s.Host, s.Agent = cmp.Or(s.Config.Powerline.MAC, address(ofStation, i)), address(ofHost, i), cmp.Or(s.Config.SLAC.MAC, address(ofAgent, i))
	p.s.Stations, p.s.names[yamlfile.Fold(s.Name)] = append(p.s.Stations, s), Group{Ref(i)}
	return true
}

// reserveName reports whether a name is free. It takes even a malformed one, so that its uses are no further mistakes.
func (p *parser) reserveName(n *node, name string) bool {
	key := yamlfile.Fold(name)
	_, taken := p.s.names[key]
	switch {
	case key == "all" || key == "cco":
		p.at(n, "%s has a meaning of its own in steps; choose another name", key)
	case taken:
		p.at(n, "the name %s is taken; choose another", yamlfile.Quote(name))
	case !stationName.MatchString(name):
		p.at(n, "%s is not a name; use a letter and up to 10 more letters, digits, - or _", yamlfile.Quote(name))
	}
	if !taken {
		p.s.names[key] = nil
	}
	return !taken
}

func (p *parser) namespace(n *node) string {
	name := p.line(n)
	if n.Kind == yamlfile.Scalar && !namespaceName.MatchString(name) {
		p.at(n, "%s is not a namespace's name; use up to 64 letters, digits, dots, dashes or underscores", yamlfile.Quote(name))
	}
	return name
}

func (p *parser) checkAddresses(places []*node) {
	owners, reported := map[string]string{}, map[*node]bool{}
	for i, s := range p.s.Stations {
		addresses := []string{s.MAC.String(), s.Host.String(), s.Agent.String()}
		for _, a := range s.Addresses {
			if a.IsValid() {
				addresses = append(addresses, a.Addr().String())
			}
		}
		for _, a := range addresses {
			if owner, taken := owners[a]; taken && !reported[places[i]] {
				reported[places[i]] = true
				p.at(places[i], "the address %s is already in use at %s; give each station its own", a, owner)
			}
			owners[a] = s.Name
		}
	}
}

// group reads a name or a list of names. It is empty only after a mistake.
func (p *parser) group(n *node) (group Group) {
	if n.Kind == yamlfile.Map || n.Kind != yamlfile.Invalid && len(p.oneOrMore(n)) == 0 {
		p.at(n, "expected a station's name, or a list of names like [a, b]")
		return nil
	}
	sound := true
	for _, item := range p.oneOrMore(n) {
		text, ok := item.Text(&p.mistakes)
		refs, found := p.s.names[yamlfile.Fold(text)]
		if ok && !found {
			p.unknownStation(item, text)
		}
		sound = sound && ok && found
		for _, ref := range refs {
			if slices.Contains(group, ref) {
				p.at(item, "%s is named twice; remove one", p.s.Name(ref))
				return nil
			}
			group = append(group, ref)
		}
	}
	if !sound {
		return nil
	}
	return group
}

func (p *parser) unknownStation(n *node, text string) {
	const mostListed = 12
	names := slices.Sorted(maps.Keys(p.s.names))
	if nearest, ok := yamlfile.Nearest(yamlfile.Fold(text), names); ok {
		p.at(n, "no station %s; did you mean %s?", yamlfile.Quote(text), nearest)
		return
	}
	names = nil
	for _, s := range p.s.Stations {
		names = append(names, s.Name)
	}
	if len(names) > mostListed {
		names = append(names[:mostListed], "...")
	}
	if len(names) > 0 { // or else the stations themselves are the mistake
		p.at(n, "no station %s (have: %s)", yamlfile.Quote(text), strings.Join(names, ", "))
	}
}

// groupOfSeveral is group for what takes two stations or more.
func (p *parser) groupOfSeveral(n *node) Group {
	group := p.group(n)
	if len(group) == 1 && group[0] != All {
		p.at(n, "takes two stations or more; write them like [a, b]")
	}
	return group
}

// groupOfExactly is group for what takes so many. After a mistake it names All that often.
func (p *parser) groupOfExactly(count int, n *node, cure string) Group {
	group := p.group(n)
	if len(group) == count && !slices.Contains(group, All) {
		return group
	}
	if group != nil {
		p.at(n, "%s", cure)
	}
	return slices.Repeat(Group{All}, count)
}

func (p *parser) one(n *node) Ref {
	return p.groupOfExactly(1, n, "takes one station; name just one")[0]
}

// Name returns what a file calls a reference.
func (s *Scenario) Name(ref Ref) string {
	switch ref {
	case All:
		return "all"
	case TheCCo:
		return "cco"
	}
	return s.Stations[ref].Name
}

// role returns a station's SLAC role, or "" if only a run can tell.
func (p *parser) role(ref Ref) config.Role {
	if ref < 0 {
		return ""
	}
	return p.s.Stations[ref].Config.SLAC.Role
}

func (p *parser) needRoles(n *node, group Group) {
	if i := slices.IndexFunc(group, func(ref Ref) bool { return p.role(ref) == config.RoleNone }); i >= 0 {
		p.at(n, "%s plays no part in SLAC; set its slac.role to evse or pev", p.s.Name(group[i]))
	}
}

// Warnings returns a line for each setting that is valid, but will not do what it says at this date,
// and for each damaged place in a recording.
func (s *Scenario) Warnings(now time.Time) (warnings []string) {
	for _, station := range s.Stations {
		for _, warning := range station.Config.Warnings(now) {
			warnings = append(warnings, s.Source+": "+station.Name+": "+warning)
		}
	}
	return append(warnings, s.damage...)
}
