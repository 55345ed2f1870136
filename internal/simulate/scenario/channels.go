package scenario

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

// maxDelay bounds how many frames are on their way at once.
const maxDelay = 10 * time.Second

var channelKeys = []string{"attenuation", "loss", "duplicates", "delay", "jitter", "cut"}

func (p *parser) channel(f fields) Channel {
	return Channel{
		Attenuation: pointer(f, "attenuation", p.decibels),
		Loss:        pointer(f, "loss", p.fraction), Duplicate: pointer(f, "duplicates", p.fraction),
		Delay: pointer(f, "delay", p.delay), Jitter: pointer(f, "jitter", p.delay),
		Cut: pointer(f, "cut", p.boolean),
	}
}

func (p *parser) delay(n *node) time.Duration {
	d := p.duration(n)
	if d > maxDelay {
		p.at(n, "is too long; use at most %v", maxDelay)
	}
	return d
}

func (p *parser) setChannels(n *node) SetChannels {
	f := p.fields(n, slices.Concat([]string{"between", "and", "chain", "ring"}, channelKeys)...)
	key := f.oneOf("give each an entry of its own", "between", "chain", "ring")
	r := SetChannels{Pairs: map[string]PairSelection{"between": Between, "chain": Chain, "ring": Ring}[key], Channel: p.channel(f)}
	switch and := f.get("and"); {
	case and != nil && r.Pairs == Between:
		r.Stations, r.Others = p.group(f.get(key)), p.group(and)
	case and != nil && !f.hasMistake:
		p.at(and, "goes only with between; write between: a, and: [b, c]")
	case key != "":
		r.Stations = p.groupOfSeveral(f.get(key))
	}
	if r.Pairs <= Between && r.Channel == (Channel{}) && !f.hasMistake {
		p.at(n, "sets nothing; add attenuation, loss, duplicates, delay, jitter or cut")
	}
	return r
}

// split reads one part, or a list of parts.
func (p *parser) split(n *node) Action {
	parts := p.oneOrMore(n)
	if !slices.ContainsFunc(parts, func(part *node) bool { return part.Kind == yamlfile.List }) {
		parts = []*node{n}
	}
	var split Split
	named := map[Ref]bool{}
	for _, part := range parts {
		group := p.group(part)
		for _, ref := range group {
			if named[ref] {
				p.at(part, "%s is in two parts; keep it in one", p.s.Name(ref))
				break
			}
			named[ref] = true
		}
		split.Parts = append(split.Parts, group)
	}
	if len(parts) == 1 && len(named) == len(p.s.Stations) && len(named) > 0 || named[All] {
		p.at(n, "leaves nobody on the other side; name one side, or the parts like [[a], [b, c]]")
	}
	return split
}
