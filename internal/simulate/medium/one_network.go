package medium

import (
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// OneNetwork returns nil if the nodes, and no others, are the members of one
// network, under one CCo and with one TEI map. Otherwise it says
// what the first difference is.
func OneNetwork(nodes ...*Node) error {
	statuses := make([]station.Status, len(nodes))
	teis, holders := map[mme.MAC]mme.TEI{}, map[mme.TEI]*Node{}
	for i, n := range nodes {
		s := n.Status()
		statuses[i] = s
		switch first := statuses[0]; {
		case s.Role == station.RoleNone:
			return fmt.Errorf("%s is in no network", n.Name)
		case s.CCo != first.CCo || s.NID != first.NID:
			return fmt.Errorf("%s has CCo %v and NID %v, but %s has %v and %v", nodes[0].Name, first.CCo, first.NID, n.Name, s.CCo, s.NID)
		case holders[s.TEI] != nil:
			return fmt.Errorf("%s and %s both have TEI %d", holders[s.TEI].Name, n.Name, s.TEI)
		}
		teis[s.MAC], holders[s.TEI] = s.TEI, n
	}
	for i, s := range statuses {
		members := 0
		for _, p := range s.Peers {
			if p.Authenticated && teis[p.MAC] != p.TEI {
				return fmt.Errorf("%s lists %v as TEI %d", nodes[i].Name, p.MAC, p.TEI)
			}
			if p.Authenticated {
				members++
			}
		}
		if members != len(nodes)-1 {
			return fmt.Errorf("%s lists %d of the %d other members", nodes[i].Name, members, len(nodes)-1)
		}
	}
	return nil
}
