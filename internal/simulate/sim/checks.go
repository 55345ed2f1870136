package sim

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// check is a condition, applied to the members that it named when its step began.
type check struct {
	scenario.Condition
	members []*member
	// claim completes "expected that".
	claim string
	// test returns nil if the claim is true, and otherwise completes "but".
	test func() error
	// probes are sent for a claim about data, and sent is what a claim about delivery is about.
	probes, sent *flow
}

func (t *activeStep) newCheck(condition scenario.Condition) (*check, error) {
	r, all := t.run, present
	if condition.Kind == scenario.SLAC {
		all = withRole
	}
	members, err := r.resolveOrFail(condition.Stations, all)
	if err != nil {
		return nil, err
	}
	c, least := &check{Condition: condition, members: members}, 1
	switch c.Kind {
	case scenario.Data, scenario.NoData, scenario.Matched, scenario.Route:
		least = 2
	case scenario.Delivered:
		least = 0
		if c.sent = cmp.Or(t.flow, r.flows.latest); c.sent == nil {
			return nil, errors.New("expected a delivery, but no data has been sent yet")
		}
	}
	if len(members) < least {
		return nil, fmt.Errorf("expected %s of %s or more, but the step names %s", c.Kind, english.Count(least, "station"), list(members))
	}
	if c.Kind == scenario.Data || c.Kind == scenario.NoData {
		c.probes = r.flows.open(&flow{size: scenario.MinFrame, crossed: map[[2]int]bool{}})
	}
	c.claim, c.test = c.define()
	return c, nil
}

func (c *check) define() (claim string, test func() error) {
	switch members := c.members; c.Kind {
	case scenario.Network:
		return withVerb(members, "is a network of its own", "form one network"), c.network
	case scenario.CCo:
		return withVerb(members, "is the CCo", "are CCos"), c.each(func(s station.Status) bool { return s.Role == station.RoleCCo })
	case scenario.Link:
		return withVerb(members, "has a link", "have a link"), c.each(func(s station.Status) bool { return s.Link })
	case scenario.NoLink:
		return withVerb(members, "has no link", "have no link"), c.each(func(s station.Status) bool { return !s.Link })
	case scenario.Asleep:
		return withVerb(members, "is in power save", "are in power save"), c.each(func(s station.Status) bool { return s.PowerSave != nil })
	case scenario.Awake:
		return withVerb(members, "is awake", "are awake"), c.each(func(s station.Status) bool { return s.PowerSave == nil && s.Role != station.RoleNone })
	case scenario.Data:
		return "data flows between " + list(members), c.data
	case scenario.NoData:
		return "no data flows between " + list(members), c.data
	case scenario.Matched:
		return list(members) + " have matched", c.matched
	case scenario.SLAC:
		return fmt.Sprintf("SLAC is %s on %s", c.State, list(members)), c.slacState
	case scenario.Pilot:
		return fmt.Sprintf("the pilot of %s shows %v", list(members), c.Pilot), c.pilot
	case scenario.Route:
		return fmt.Sprintf("%s reaches %s in %s", members[0].Name, members[1].Name, english.Count(c.Hops, "hop")), c.route
	}
	share := fmt.Sprintf("%.4g%% of the frames or more arrive", 100*c.Share)
	return cmp.Or(map[float64]string{0: "no frame arrives", 1: "every frame arrives"}[c.Share], share) + " at " + list(c.sent.to), c.delivered
}

// outcome describes a condition that held.
func (c *check) outcome() string {
	if c.sent != nil {
		return c.sent.arrivalSummary() + " at " + list(c.sent.to)
	}
	return c.claim
}

func (c *check) each(holds func(station.Status) bool) func() error {
	return func() error {
		for _, m := range c.members {
			if !holds(m.node.Status()) {
				return errors.New(m.state())
			}
		}
		return nil
	}
}

// state says where a member stands, for a reader who expected otherwise.
func (m *member) state() string {
	var text string
	s := m.node.Status()
	switch {
	case !m.node.Running():
		return m.Name + " is switched off"
	case s.Role == station.RoleNone:
		text = "is in no network"
	case s.Role == station.RoleCCo && !s.Link:
		text = fmt.Sprintf("is alone in network %v", s.NID)
	case s.Role == station.RoleCCo:
		text = fmt.Sprintf("is the CCo of network %v, with %s", s.NID, english.Count(len(s.Peers), "peer"))
	default:
		text = fmt.Sprintf("is a member of network %v under CCo %v", s.NID, s.CCo)
	}
	if s.PowerSave != nil {
		text += ", in power save"
	}
	if !m.plugged {
		text += ", unplugged"
	}
	return m.Name + " " + text
}

func (c *check) network() error {
	nodes, first := make([]*medium.Node, len(c.members)), c.members[0].node.Status()
	for i, m := range c.members {
		switch s := m.node.Status(); {
		case s.Role == station.RoleNone:
			return errors.New(m.state())
		case s.CCo != first.CCo || s.NID != first.NID:
			return fmt.Errorf("%s, and %s", c.members[0].state(), m.state())
		}
		nodes[i] = m.node
	}
	return medium.OneNetwork(nodes...)
}

func (c *check) data() error {
	for _, from := range c.members {
		for _, to := range c.members {
			switch crossed := c.probes.crossed[[2]int{from.index, to.index}]; {
			case crossed && c.Kind == scenario.NoData:
				return fmt.Errorf("a frame from %s reached %s", from.Name, to.Name)
			case !crossed && c.Kind == scenario.Data && from != to:
				return fmt.Errorf("nothing from %s reached %s: %s, and %s", from.Name, to.Name, from.state(), to.state())
			}
		}
	}
	return nil
}

func (c *check) clearProbes() { clear(c.probes.crossed) }

func (f *flow) arrivalSummary() string {
	return fmt.Sprintf("%d of %s arrived", f.arrived, english.Count(f.frames*len(f.to), "frame"))
}

func (c *check) delivered() error {
	const rounding = 1e-9
	switch f := c.sent; {
	case f.twice+f.damaged > 0:
		return fmt.Errorf("%d arrived twice and %d damaged", f.twice, f.damaged)
	case c.Share == 0 && f.arrived > 0:
		return errors.New(f.arrivalSummary())
	case c.Share > 0 && (f.arrived == 0 || float64(f.arrived)+rounding < c.Share*float64(f.frames*len(f.to))):
		return fmt.Errorf("%s; %s", f.arrivalSummary(), f.from.state())
	}
	return nil
}

func (c *check) matched() error {
	for i, m := range c.members {
		if s := m.slac(); s.State != slac.Matched || s.Peer != c.members[1-i].Agent {
			return errors.New(m.slacState())
		}
	}
	return nil
}

func (c *check) slacState() error {
	for _, m := range c.members {
		if m.slac().State != c.State {
			return errors.New(m.slacState())
		}
	}
	return nil
}

func (m *member) slacState() string {
	switch s := m.slac(); {
	case !m.hasRole():
		return m.Name + " plays no part in SLAC"
	case !withRole(m):
		return m.Name + " is switched off"
	case s.State == slac.Matched:
		return fmt.Sprintf("%s has matched with %v", m.Name, s.Peer)
	case m.played != nil && m.played.Status().Reason != "":
		return fmt.Sprintf("SLAC has failed on %s: %s", m.Name, m.played.Status().Reason)
	case s.Last != nil && s.Last.Kind == slac.EventFailed:
		return fmt.Sprintf("SLAC is %s on %s, whose last %v", s.State, m.Name, s.Last)
	default:
		return fmt.Sprintf("SLAC is %s on %s", s.State, m.Name)
	}
}

func (c *check) route() error {
	from, to := c.members[0], c.members[1]
	for _, p := range from.node.Status().Peers {
		switch {
		case p.MAC != to.MAC:
		case p.Hops == c.Hops:
			return nil
		case p.Hops == 0:
			return errors.New("it knows no way there")
		default:
			return fmt.Errorf("it takes %s", english.Count(p.Hops, "hop"))
		}
	}
	return fmt.Errorf("they are not in one network: %s, and %s", from.state(), to.state())
}
