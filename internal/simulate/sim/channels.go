package sim

import (
	"cmp"
	"fmt"
	"maps"
	"strings"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// channelSettings is what the scenario has said about channels so far.
type channelSettings struct {
	// bare is the medium's channel where the scenario says nothing.
	bare     medium.Channel
	standard scenario.Channel
	pairs    map[[2]int]scenario.Channel
}

func pairOf(a, b *member) [2]int { return [2]int{min(a.index, b.index), max(a.index, b.index)} }

func (r *Run) initChannels() {
	r.channels = channelSettings{bare: r.medium.Default, pairs: map[[2]int]scenario.Channel{}}
	for _, change := range r.scenario.Wiring {
		r.channels.change(change, r.resolve(change.Stations, everyone), r.resolve(change.Others, everyone))
	}
	r.applyChannels()
}

func (w *channelSettings) change(change scenario.SetChannels, stations, others []*member) {
	if change.Pairs == scenario.Everywhere {
		w.standard = w.standard.With(change.Channel)
		return
	}
	if change.Others == nil {
		others = stations
	}
	for i, a := range stations {
		for j, b := range others {
			over := change.Channel
			if change.Pairs != scenario.Between {
				apart := max(i-j, j-i)
				over = scenario.Channel{Cut: new(apart != 1 && (change.Pairs == scenario.Chain || apart != len(stations)-1))}
				if !*over.Cut {
					over = over.With(change.Channel)
				}
			}
			if a != b {
				w.pairs[pairOf(a, b)] = w.pairs[pairOf(a, b)].With(over)
			}
		}
	}
}

// between returns the channel of a pair. A vehicle stands where its charger
// does, unless the scenario says otherwise of the vehicle itself.
func (r *Run) between(a, b *member) scenario.Channel {
	w := &r.channels
	c, here, there := w.standard, cmp.Or(a.charger, a), cmp.Or(b.charger, b)
	if here == there {
		c.Attenuation, c.Cut = nil, nil
		c = c.With(r.scenario.Cable)
	} else {
		c = c.With(w.pairs[pairOf(here, there)])
	}
	c = c.With(w.pairs[pairOf(a, b)])
	if !a.plugged || !b.plugged || cmp.Or(a.part, here.part) != cmp.Or(b.part, there.part) {
		c.Cut = new(true)
	}
	return c
}

func (w *channelSettings) onMedium(c scenario.Channel) medium.Channel {
	result := w.bare
	fill(&result.Cut, c.Cut)
	fill(&result.Loss, c.Loss)
	fill(&result.Duplicate, c.Duplicate)
	fill(&result.Delay, c.Delay)
	fill(&result.Jitter, c.Jitter)
	return result
}

func fill[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// applyChannels gives the medium its channels, and each station its attenuations.
func (r *Run) applyChannels() {
	r.medium.Default = r.channels.onMedium(r.channels.standard)
	r.medium.ResetChannels()
	var changed []*member
	for _, a := range r.members {
		peers := map[mme.MAC]station.Decibels{}
		maps.Copy(peers, a.Config.Powerline.Peers)
		for _, b := range r.members {
			if a == b {
				continue
			}
			c := r.between(a, b)
			if channel := r.channels.onMedium(c); channel != r.medium.Default {
				r.medium.SetChannel(a.node, b.node, channel)
			}
			if c.Attenuation != nil {
				peers[b.MAC], peers[b.Host], peers[b.Agent] = *c.Attenuation, *c.Attenuation, *c.Attenuation
			}
		}
		if model := &a.node.Config.Attenuation; !maps.Equal(model.Peers, peers) {
			model.Peers, changed = peers, append(changed, a)
		}
	}
	for _, m := range changed {
		m.node.Reconfigure()
	}
}

func describeChannels(change scenario.SetChannels, stations, others []*member) string {
	var parts []string
	add := func(format string, value any) { parts = append(parts, fmt.Sprintf(format, value)) }
	if change.Attenuation != nil {
		add("attenuation %d dB", *change.Attenuation)
	}
	if change.Loss != nil {
		add("loss %.4g%%", 100**change.Loss)
	}
	if change.Duplicate != nil {
		add("duplicates %.4g%%", 100**change.Duplicate)
	}
	if change.Delay != nil {
		add("delay %v", *change.Delay)
	}
	if change.Jitter != nil {
		add("jitter %v", *change.Jitter)
	}
	if change.Cut != nil {
		add("%s earshot", map[bool]string{true: "out of", false: "in"}[*change.Cut])
	}
	where := "the channel"
	switch {
	case change.Pairs == scenario.Chain:
		where = "a chain of " + list(stations)
	case change.Pairs == scenario.Ring:
		where = "a ring of " + list(stations)
	case change.Others != nil:
		where += " from " + list(stations) + " to " + list(others)
	case change.Pairs == scenario.Between:
		where += " between " + list(stations)
	}
	return strings.TrimSuffix(where+": "+strings.Join(parts, ", "), ": ")
}
