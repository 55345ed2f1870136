package station_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

var (
	firstSeed = flag.Uint64("first-seed", 0, "the first seed of TestRandomScenarios")
	seedCount = flag.Uint64("seeds", 300, "how many seeds TestRandomScenarios runs")
)

// hardSeeds have each failed once.
var hardSeeds = []uint64{
	332, 350, 359, 503, 597, 618, 714, 1529, 1767, 3464, 3477, 3635, 4911, 5841, 7753, 8643, 9971,
	10598, 10733, 11363, 12738, 12986, 13294, 13814, 18600, 18835,
	19600, 20619, 20816, 23219, 24335, 25354, 26489, 29406, 34508, 36635, 45836, 48361, 48461, 49656, 50914, 51330, 53433, 53585,
	54443, 55796, 56834, 56913, 58620, 60897, 61026, 66720, 66754, 68675, 68984, 71815, 73180, 74788, 75111, 75428, 75500,
	76454, 79387, 79445, 81142, 82892, 85155, 88484, 90531, 92339, 94766, 94935, 95726, 97960,
}

func TestRandomScenarios(t *testing.T) {
	t.Parallel()
	for i := range *seedCount {
		t.Run(fmt.Sprint(*firstSeed+i), func(t *testing.T) { runRandomScenario(t, *firstSeed+i) })
	}
}

func TestHardSeeds(t *testing.T) {
	t.Parallel()
	for _, seed := range hardSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { runRandomScenario(t, seed) })
	}
}

// chaos is a random scenario, and the checks that must hold throughout it.
type chaos struct {
	*bench
	random *rand.Rand
	// walls are the pairs that never hear each other. The others form a connected whole.
	walls [][2]*node
	// commands must all come to an end.
	commands []*medium.Outcome
	// keys holds the sender's key for each datagram, and arrived who has got it.
	keys     map[uint64]station.Credentials
	arrived  map[arrival]bool
	nonces   map[nonce]uint32
	reserved auditor
}

type arrival struct {
	datagram uint64
	at       *node
}

type nonce struct {
	carrier.Stream
	broadcast bool
	counter   uint64
}

func runRandomScenario(t *testing.T, seed uint64) {
	c := &chaos{
		bench: newBench(t, seed), random: rand.New(rand.NewPCG(seed, 1)),
		keys: map[uint64]station.Credentials{}, arrived: map[arrival]bool{}, nonces: map[nonce]uint32{},
	}
	c.reserved.b = c.bench
	c.build()
	for range 5 + c.random.IntN(20) {
		c.disturb()
		for range 3 {
			c.chatter()
			c.Run(time.Duration(c.random.ExpFloat64() * float64(200*ms)))
		}
		c.checkTables()
	}
	c.heal()
	c.exercise()
}

func (c *chaos) pick() *node { return c.nodes[c.random.IntN(len(c.nodes))] }

func (c *chaos) oneIn(n int) bool { return c.random.IntN(n) == 0 }

func (c *chaos) note(format string, a, b string) {
	c.log = append(c.log, fmt.Sprintf("%12v * "+format, c.Elapsed().Round(100*time.Microsecond), a, b))
}

func (c *chaos) build() {
	hidden := c.oneIn(3)
	for i := range 2 + c.random.IntN(6) {
		n := c.add(home, withDAK, func(cfg *station.Config) {
			cfg.Timers.NEKLifetime = time.Duration(2+c.random.IntN(30)) * second
			switch {
			case c.oneIn(12):
				cfg.Coordinator = station.Always
			case c.oneIn(8) && i > 0:
				cfg.Coordinator = station.Never
			}
		})
		n.OnHost = func(frame []byte) { c.checkArrival(n, frame) }
		if i > 0 && hidden {
			neighbour := c.nodes[c.random.IntN(i)]
			for _, other := range except(c.nodes, n, neighbour) {
				if !c.oneIn(3) {
					c.walls = append(c.walls, [2]*node{n, other})
					c.note("%s never hears %s", n.Name, other.Name)
				}
			}
		}
	}
	c.OnFrame = func(from *medium.Node, frame []byte) bool {
		c.reserved.audit(from, frame)
		c.checkNonce(frame)
		return true
	}
	c.mend()
	startAll(c.nodes)
	c.Run(time.Duration(c.random.IntN(6000)) * ms)
}

// mend removes all cuts but the walls.
func (c *chaos) mend() {
	c.ResetChannels()
	for _, wall := range c.walls {
		c.cut(wall[:1], wall[1:])
	}
}

func (c *chaos) disturb() {
	n, other := c.pick(), c.pick()
	do := func(command station.Command) {
		c.note("%s: %s", n.Name, fmt.Sprintf("%T%v", command, command))
		c.commands = append(c.commands, n.Do(command))
	}
	switch c.random.IntN(16) {
	case 0, 1:
		c.Default = medium.Channel{
			Loss: c.random.Float64() * 0.4, Duplicate: c.random.Float64() * 0.2,
			Delay: 100 * time.Microsecond, Jitter: time.Duration(c.random.IntN(3)*c.random.IntN(30)) * ms,
		}
		c.note("%s%s", "channel ", fmt.Sprintf("%+v", c.Default))
	case 2:
		at := 1 + c.random.IntN(len(c.nodes)-1)
		c.note("%s%s", "split before ", c.nodes[at].Name)
		c.cut(c.nodes[:at], c.nodes[at:])
	case 3:
		c.note("%s%s", "mend", "")
		c.mend()
	case 4:
		if cco := leader(c.nodes); cco != nil && c.oneIn(2) {
			n = cco
		}
		c.note("%s%s", "kill ", n.Name)
		n.Kill()
	case 5:
		c.note("%s%s", "stop ", n.Name)
		n.Stop()
	case 6, 7:
		c.note("%s%s", "start ", n.Name)
		n.Start()
	case 8:
		do(station.SetKey{Credentials: []station.Credentials{home, away}[c.random.IntN(2)]})
	case 9:
		do(station.RotateKey{})
	case 10:
		do(station.Appoint{MAC: other.mac, Replace: c.oneIn(2)})
	case 11, 12:
		do(station.PowerSave{Schedule: []mme.PSS{mme.Awake, oneIn8, 0x71, 0x94}[c.random.IntN(4)]})
	case 13:
		do([]station.Command{station.Leave{}, station.Join{}, station.StopPowerSave{}, station.Unappoint{}}[c.random.IntN(4)])
	case 14:
		do(station.Provision{DAK: dak})
	case 15:
		c.note("cut %s from %s", n.Name, other.Name)
		c.cut([]*node{n}, []*node{other})
	}
}

func (c *chaos) chatter() {
	for range 3 {
		from, to := c.pick(), c.pick().host
		if c.oneIn(3) {
			to = mme.Broadcast
		}
		frame := c.datagram(from.host, to, []int{60, 1514}[c.random.IntN(2)])
		c.keys[c.sent] = from.Disk.Credentials
		from.FromHost(frame)
		from.FromHost(frameOf(c.t, from.host, from.mac, questions[c.sent%uint64(len(questions))]))
	}
}

func (c *chaos) checkArrival(n *node, frame []byte) {
	if binary.BigEndian.Uint16(frame[12:]) == mme.EtherType {
		c.reserved.audit(n.Node, frame)
		return
	}
	at := arrival{binary.BigEndian.Uint64(frame[14:]), n}
	if key, checked := c.keys[at.datagram]; checked && key != n.Disk.Credentials {
		c.t.Fatalf("datagram %d reached %s, outside its network", at.datagram, n.Name)
	}
	if c.arrived[at] || mme.MAC(frame[6:]) == n.host {
		c.t.Fatalf("datagram %d reached %s twice, or came back to it", at.datagram, n.Name)
	}
	c.arrived[at], n.inbox = true, append(n.inbox, slices.Clone(frame))
}

// checkNonce lets a nonce recur only in a copy of the same frame.
func (c *chaos) checkNonce(frame []byte) {
	const afterHops = 5
	if h, body, err := mme.ParseHeader(frame); err == nil && carrier.Is(h, body) && carrier.IsSealed(h) {
		sealed, err := carrier.ParseSealed(body)
		key, sum := nonce{sealed.Stream, sealed.DTEI == mme.BroadcastTEI, sealed.Counter}, crc32.ChecksumIEEE(body[afterHops:])
		if first, seen := c.nonces[key]; err != nil || seen && first != sum {
			c.t.Fatalf("nonce %+v is used twice (%v)", key, err)
		}
		c.nonces[key] = sum
	}
}

func (c *chaos) checkTables() {
	for _, n := range c.nodes {
		if !n.Running() {
			continue
		}
		if err := n.Station().CheckBounds(); err != nil {
			c.t.Fatalf("%s: %v", n.Name, err)
		}
		status := n.Status()
		teis, macs := map[mme.TEI]bool{status.TEI: true}, map[mme.MAC]bool{status.MAC: true}
		for _, p := range status.Peers {
			if teis[p.TEI] || macs[p.MAC] {
				c.t.Fatalf("%s lists TEI %d or %v twice", n.Name, p.TEI, p.MAC)
			}
			teis[p.TEI], macs[p.MAC] = true, true
		}
	}
}
