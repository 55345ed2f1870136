package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstad/gpstad/configs/scenarios"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/station"
)

const extension = ".yaml"

// At defaultMTU no sealed frame is split, so a channel's loss is that of the hosts' frames.
const defaultMTU, maxMTU = 1600, 9000

// BuiltIn returns the names of the scenarios that the binary holds.
func BuiltIn() (names []string) {
	files, _ := fs.Glob(scenarios.Files, "*"+extension) // the pattern is well-formed
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file, extension))
	}
	slices.Sort(names)
	return names
}

// Text returns the file of a built-in scenario.
func Text(name string) ([]byte, error) {
	data, err := scenarios.Files.ReadFile(strings.TrimSuffix(name, extension) + extension)
	if err != nil {
		return nil, fmt.Errorf("no built-in scenario %s (have: %s)", yamlfile.Quote(name), strings.Join(BuiltIn(), ", "))
	}
	return data, nil
}

// Load reads the file of this name or, if there is none, the built-in scenario.
func Load(name string) (*Scenario, error) {
	info, err := os.Stat(name)
	if missing := errors.Is(err, fs.ErrNotExist); (missing || err == nil && info.IsDir()) && !strings.Contains(name, "/") {
		if data, err := Text(name); err == nil {
			return Parse(name, data)
		} else if missing {
			return nil, fmt.Errorf("no such file and %w", err)
		}
	}
	p := new(parser)
	return p.file(yamlfile.Read(name, &p.mistakes))
}

// Parse is Load for a file in memory.
func Parse(source string, data []byte) (*Scenario, error) {
	p := new(parser)
	return p.file(yamlfile.Parse(source, data, &p.mistakes))
}

// ParseSteps reads one step, or a list, to be taken at once in a run of s.
func (s *Scenario) ParseSteps(source string, data []byte) ([]Step, error) {
	p := &parser{s: s, sent: true}
	root := yamlfile.Parse(source, data, &p.mistakes)
	steps := p.steps(p.oneOrMore(root), 1)
	if root.Kind == yamlfile.Empty {
		p.at(root, "is empty; write a step, like kill: NAME")
	}
	return steps, p.mistakes.Err()
}

type node = yamlfile.Node

type parser struct {
	s        *Scenario
	mistakes yamlfile.Mistakes
	// sent is true once a step has sent data.
	sent bool
}

func (p *parser) at(n *node, format string, args ...any) { p.mistakes.At(n, format, args...) }

func (p *parser) file(root *node) (*Scenario, error) {
	s := &Scenario{Source: root.Source, Seed: 1, names: map[string]Group{"all": {All}, "cco": {TheCCo}}}
	p.s = s
	f := p.fields(root, "title", "seed", "duration", "rate", "mtu", "stations", "channel", "channels", "cable", "steps")
	if n := f.need("stations", "list them, like stations: [a, b]"); n != nil {
		p.stations(n)
	}
	s.Title = cmp.Or(optional(f, "title", p.line, ""), root.Source)
	s.Seed = optional(f, "seed", p.seed, s.Seed)
	s.Duration = optional(f, "duration", p.duration, 0)
	s.Rate = optional(f, "rate", p.rate, 0)
	s.MTU = optional(f, "mtu", p.count(station.MinMTU, maxMTU), defaultMTU)
	for _, key := range []string{"channel", "channels"} {
		for _, n := range optional(f, key, p.oneOrMore, nil) {
			s.Wiring = append(s.Wiring, p.setChannels(n))
			if r := s.Wiring[len(s.Wiring)-1]; slices.Contains(r.Stations, TheCCo) || slices.Contains(r.Others, TheCCo) {
				p.at(n, "there is no CCo at the start; name a station, or change the channel in a step")
			}
		}
	}
	if n := f.get("cable"); n != nil {
		s.Cable = p.channel(p.fields(n, channelKeys...))
	}
	if n := f.get("steps"); n != nil {
		s.Steps = p.steps(n.Items(&p.mistakes), 0)
	}
	if err := p.mistakes.Err(); err != nil {
		return nil, err
	}
	return s, nil
}

func (p *parser) seed(n *node) uint64 {
	return scalar(p, n, func(text string) (uint64, error) {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, fmt.Errorf("%s is not a seed; write a whole number", yamlfile.Quote(text))
		}
		return seed, nil
	})
}

// fields are the entries of a map whose keys have been checked.
type fields struct {
	p      *parser
	parent *node
	byKey  map[string]*node
	// hasMistake is true if a missing key may be one that was misspelt.
	hasMistake bool
}

func (p *parser) fields(parent *node, known ...string) fields {
	f := fields{p, parent, map[string]*node{}, parent.Kind != yamlfile.Map && parent.Kind != yamlfile.Empty}
	for _, n := range parent.Fields(&p.mistakes) {
		if key := strings.ReplaceAll(n.Key, " ", "_"); slices.Contains(known, key) {
			f.byKey[key] = n
		} else {
			p.mistakes.Unknown(n, known...)
			f.hasMistake = true
		}
	}
	return f
}

func (f fields) get(key string) *node { return f.byKey[key] }

func (f fields) need(key, cure string) *node {
	if f.byKey[key] == nil && !f.hasMistake {
		f.p.mistakes.Add(f.parent.Place, strings.TrimPrefix(f.parent.Path+"."+key, "."), "missing; %s", cure)
	}
	return f.byKey[key]
}

// oneOf returns the one of keys that is given, or "" if none is.
func (f fields) oneOf(cure string, keys ...string) (found string) {
	for _, key := range keys {
		switch n := f.get(key); {
		case n == nil:
		case found == "":
			found = key
		default:
			f.p.at(n, "does not go with %s; %s", found, cure)
		}
	}
	return found
}

func optional[T any](f fields, key string, read func(*node) T, otherwise T) T {
	if n := f.get(key); n != nil {
		return read(n)
	}
	return otherwise
}

func required[T any](f fields, key, cure string, read func(*node) T) (value T) {
	if n := f.need(key, cure); n != nil {
		return read(n)
	}
	return value
}

func pointer[T any](f fields, key string, read func(*node) T) *T {
	if n := f.get(key); n != nil {
		return new(read(n))
	}
	return nil
}

// oneOrMore takes a single value as a list of one.
func (p *parser) oneOrMore(n *node) []*node {
	if n.Kind == yamlfile.Map || n.Kind == yamlfile.Scalar {
		return []*node{n}
	}
	return n.Items(&p.mistakes)
}
