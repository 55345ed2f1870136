package station_test

import (
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/station"
)

// heal ends all trouble. Stations that were given no new key must find their own way back.
func (c *chaos) heal() {
	c.note("%s%s", "heal", "")
	c.mend()
	c.Default = medium.Channel{Delay: 100 * time.Microsecond}
	c.Run(7 * second) // for stops and key exchanges to end
	for _, n := range c.nodes {
		if !n.Running() {
			n.Start()
		}
		n.Do(station.Join{})
		n.Do(station.SetKey{Credentials: home})
	}
	c.Run(3 * second)
	c.settle(60*second, c.nodes...)
	// Members that have not met find that they cannot hear each other from three discover beacons.
	for start := c.Elapsed(); c.missing(1500*ms, c.nodes...) != nil || oneNetwork(c.nodes...) != nil; {
		if c.Elapsed()-start > time.Minute {
			c.converge(0, c.nodes...)
			c.carries(1500*ms, c.nodes...)
		}
	}
	c.checkTables()
	for start := c.Elapsed(); c.checkParts() != nil; c.Run(100 * ms) {
		if c.Elapsed()-start > time.Minute {
			c.t.Fatal(c.checkParts())
		}
	}
}

// checkParts wants one backup if any member can be it, and all to know who sleeps.
func (c *chaos) checkParts() error {
	able, backups := 0, 0
	for _, n := range c.nodes {
		status := n.Status()
		if status.Role == station.RoleSTA && status.PowerSave == nil && status.Proxy.IsZero() && n.Config.Coordinator != station.Never {
			able++
		}
		if status.Backup {
			backups++
		}
		for _, other := range c.nodes {
			for _, p := range other.Status().Peers {
				if p.MAC == n.mac && !reflect.DeepEqual(p.PowerSave, status.PowerSave) {
					return fmt.Errorf("%s takes the schedule of %s for %v, not %v", other.Name, n.Name, p.PowerSave, status.PowerSave)
				}
			}
		}
	}
	if backups != min(able, 1) {
		return fmt.Errorf("%d members are the backup, and %d could be", backups, able)
	}
	return nil
}

// exercise has the healed network do what a new one can: one procedure, in which
// no member loses its place or a broadcast, and two of them lose no data.
func (c *chaos) exercise() {
	// An appointed CCo is not replaced by automatic selection in the middle.
	c.wait(time.Minute, "a CCo to stay", func() bool {
		cco := leader(c.nodes)
		return cco != nil && c.finish(cco.Do(station.Appoint{MAC: cco.mac, Replace: true})) == nil
	})
	c.Run(10 * second)
	cco, heir := leader(c.nodes), backup(c.nodes)
	stay, procedure := c.nodes, func() { cco.must(station.RotateKey{}) }
	switch choice := c.random.IntN(4); {
	case choice == 2 && cco.Config.Coordinator != station.Always:
		if heir = c.pick(); heir.Config.Coordinator != station.Never {
			procedure = func() {
				c.pick().must(station.Appoint{MAC: heir.mac, Replace: true})
				if c.Run(10 * second); !heir.leads() {
					c.t.Errorf("%s has not stayed the CCo", heir.Name)
				}
			}
		}
	case len(c.walls) > 0 || len(c.nodes) < 3 || heir == nil:
	case choice == 0:
		stay, procedure = except(c.nodes, cco), func() {
			cco.Kill()
			c.wait(second, "the backup to take over", heir.leads)
		}
	case choice == 1:
		stay, procedure = except(c.nodes, cco), func() {
			cco.Stop()
			c.wait(second, "the backup to be handed the role", heir.leads)
		}
	}
	c.note("%s%s", "exercise", "")
	for _, n := range stay {
		n.events = nil
	}
	ends := c.random.Perm(len(stay))
	check := c.stream(stay[ends[0]], stay[ends[1]], 50*ms)
	checkBroadcasts := c.broadcasts(stay[ends[0]], stay, 100*ms)
	procedure()
	c.Run(3 * second)
	checkBroadcasts()
	check()
	undisturbed(c.t, stay...)
	if slices.ContainsFunc(c.commands, func(o *medium.Outcome) bool { return !o.Done }) {
		c.t.Error("a command has not ended")
	}
}
