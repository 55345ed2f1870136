package station_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

const (
	ms     = time.Millisecond
	second = time.Second
)

func credentials(password string) station.Credentials {
	nmk := security.DeriveNMK(password)
	return station.Credentials{NMK: nmk, NID: nmk.NID(security.SimpleConnect)}
}

var home, away = credentials("home-network"), credentials("another-network")

// bench is a medium with what tests need around it. A failed test prints its events.
type bench struct {
	*medium.Medium
	t     testing.TB
	nodes []*node
	log   []string
	sent  uint64
}

// node is a station with a host that keeps all that it gets.
type node struct {
	*medium.Node
	b         *bench
	mac, host mme.MAC
	inbox     [][]byte
	events    []station.Event
}

func newBench(t testing.TB, seed uint64) *bench {
	b := &bench{Medium: medium.New(seed), t: t}
	t.Cleanup(func() {
		if t.Failed() && b.log != nil {
			t.Logf("seed %d, latest events:\n%s", seed, strings.Join(b.log[max(0, len(b.log)-200):], "\n"))
		}
	})
	return b
}

type option func(*station.Config)

func always(c *station.Config)   { c.Coordinator = station.Always }
func never(c *station.Config)    { c.Coordinator = station.Never }
func standard(c *station.Config) { c.Dialect = station.Standard }

// add makes a station, switched off. Later ones have larger addresses.
func (b *bench) add(c station.Credentials, options ...option) *node {
	number := len(b.nodes) + 1
	n := &node{b: b, mac: mme.MAC{2, 0, 0, 0, byte(number >> 8), byte(number)}, host: mme.MAC{2, 0xee, 0, 0, byte(number >> 8), byte(number)}}
	cfg := station.Config{MAC: n.mac, Version: "1.2.3", Attenuation: station.Attenuation{Default: 5}}
	for _, set := range options {
		set(&cfg)
	}
	n.Node = b.Add(fmt.Sprint("s", number), cfg, station.Settings{Credentials: c})
	n.OnHost = func(frame []byte) { n.inbox = append(n.inbox, slices.Clone(frame)) }
	n.OnEvent = func(e station.Event) {
		n.events = append(n.events, e)
		if len(b.nodes) < 30 || e.Kind != station.EventPeerJoined {
			b.log = append(b.log, fmt.Sprintf("%12v %s: %v", b.Elapsed().Round(100*time.Microsecond), n.Name, e))
		}
	}
	b.nodes = append(b.nodes, n)
	return n
}

func (b *bench) start(c station.Credentials, options ...option) *node {
	n := b.add(c, options...)
	n.Start()
	return n
}

// network returns a settled network whose first station is the CCo and whose last is the backup, if it has no earlier one.
func (b *bench) network(size int, options ...option) []*node {
	b.t.Helper()
	nodes := []*node{b.start(home, options...)}
	b.wait(5*second, "the first station to lead", nodes[0].leads)
	for len(nodes) < size {
		nodes = append(nodes, b.start(home, options...))
	}
	b.converge(2*second, nodes...)
	b.Run(second)
	return nodes
}

func (b *bench) wait(limit time.Duration, what string, done func() bool) {
	b.t.Helper()
	if !b.RunUntil(limit, done) {
		b.t.Fatalf("waited %v for %s", limit, what)
	}
}

func oneNetwork(nodes ...*node) error {
	inner := make([]*medium.Node, len(nodes))
	for i, n := range nodes {
		inner[i] = n.Node
	}
	return medium.OneNetwork(inner...)
}

// converge waits until the nodes are one network, and returns how long that took, to within a hundredth of limit.
func (b *bench) converge(limit time.Duration, nodes ...*node) time.Duration {
	b.t.Helper()
	for start := b.Elapsed(); ; b.Run(limit / 100) {
		err := oneNetwork(nodes...)
		if err == nil {
			return b.Elapsed() - start
		}
		if b.Elapsed()-start >= limit {
			b.t.Fatalf("not one network after %v: %v", limit, err)
		}
	}
}

// finish waits for a command's result.
func (b *bench) finish(outcome *medium.Outcome) error {
	b.t.Helper()
	b.wait(time.Hour, "a command to end", func() bool { return outcome.Done })
	return outcome.Err
}

func (n *node) must(command station.Command) {
	n.b.t.Helper()
	if err := n.b.finish(n.Do(command)); err != nil {
		n.b.t.Fatalf("%s: %T: %v", n.Name, command, err)
	}
}

func (n *node) refuses(command station.Command, complaint string) {
	n.b.t.Helper()
	if err := n.b.finish(n.Do(command)); err == nil || !strings.Contains(err.Error(), complaint) {
		n.b.t.Fatalf("%s: %T gave %v, want an error with %q", n.Name, command, err, complaint)
	}
}

func (n *node) leads() bool { return n.Status().Role == station.RoleCCo }

func find(nodes []*node, is func(station.Status) bool) *node {
	for _, n := range nodes {
		if is(n.Status()) {
			return n
		}
	}
	return nil
}

func leader(nodes []*node) *node {
	return find(nodes, func(s station.Status) bool { return s.Role == station.RoleCCo })
}

func backup(nodes []*node) *node {
	return find(nodes, func(s station.Status) bool { return s.Backup })
}

func except(nodes []*node, out ...*node) []*node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *node) bool { return slices.Contains(out, n) })
}

// count returns how many events of a kind the node has reported.
func (n *node) count(kind station.EventKind) (count int) {
	for _, e := range n.events {
		if e.Kind == kind {
			count++
		}
	}
	return count
}

func (n *node) reported(kind station.EventKind, reason station.Reason) bool {
	return slices.ContainsFunc(n.events, func(e station.Event) bool { return e.Kind == kind && e.Reason == reason })
}

func (n *node) dropped(name string) uint64 {
	for reason, count := range n.Status().Drops {
		if reason.String() == name {
			return count
		}
	}
	return 0
}

// datagram returns a frame of host data that is unlike any other.
func (b *bench) datagram(from, to mme.MAC, size int) []byte {
	b.sent++
	frame := binary.BigEndian.AppendUint64(slices.Concat(to[:], from[:], []byte{0x88, 0xb5}), b.sent)
	return append(frame, bytes.Repeat([]byte("secret"), size/6)...)[:size]
}

// send has the host send a datagram, and returns it.
func (n *node) send(to mme.MAC) []byte {
	frame := n.b.datagram(n.host, to, 60)
	n.FromHost(frame)
	return frame
}

// got returns how often the host has received a frame.
func (n *node) got(frame []byte) (times int) {
	for _, have := range n.inbox {
		if bytes.Equal(have, frame) {
			times++
		}
	}
	return times
}

// carries checks that a datagram from each node reaches each other exactly once, as a broadcast and as a unicast.
func (b *bench) carries(within time.Duration, nodes ...*node) {
	b.t.Helper()
	if err := b.missing(within, nodes...); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) missing(within time.Duration, nodes ...*node) error {
	for _, broadcast := range []bool{true, false} {
		type expectation struct {
			from, to *node
			frame    []byte
		}
		var expected []expectation
		for _, from := range nodes {
			var frame []byte
			if broadcast {
				frame = from.send(mme.Broadcast)
			}
			for _, to := range except(nodes, from) {
				if !broadcast {
					frame = from.send(to.host)
				}
				expected = append(expected, expectation{from, to, frame})
			}
		}
		b.Run(within)
		for _, e := range expected {
			if times := e.to.got(e.frame); times != 1 {
				return fmt.Errorf("%s got a datagram from %s %d times (broadcast: %v)", e.to.Name, e.from.Name, times, broadcast)
			}
		}
	}
	return nil
}

// stream sends a datagram each way every interval until the returned function is
// called, which checks that each has arrived once.
func (b *bench) stream(x, y *node, interval time.Duration) (check func()) {
	var toX, toY [][]byte
	stopped := false
	var next func()
	next = func() {
		if !stopped {
			toY, toX = append(toY, x.send(y.host)), append(toX, y.send(x.host))
			b.After(interval, next)
		}
	}
	next()
	return func() {
		b.t.Helper()
		stopped = true
		b.Run(2 * second)
		for i := range toX {
			if x.got(toX[i]) != 1 || y.got(toY[i]) != 1 {
				b.t.Fatalf("datagram %d of %d arrived %d times at %s and %d times at %s", i, len(toX), x.got(toX[i]), x.Name, y.got(toY[i]), y.Name)
			}
		}
	}
}

func frameOf(t testing.TB, from, to mme.MAC, m mme.Message) []byte {
	t.Helper()
	frame, err := mme.Encode(mme.Header{Dst: to, Src: from, Version: mme.Version1}, m)
	if err != nil {
		t.Fatal(err)
	}
	return frame
}

// messages returns the standard messages that the host has received, and empties its inbox.
func (n *node) messages() (messages []mme.Message) {
	var fragments mme.Reassembler
	for _, frame := range n.inbox {
		h, body, err := mme.ParseHeader(frame)
		if err != nil {
			continue
		}
		if whole, done, _ := fragments.Add(n.b.Now(), h, body); done {
			m, err := mme.Decode(h, whole)
			if err != nil {
				n.b.t.Fatalf("%s's host got a malformed %v: %v", n.Name, h.Type, err)
			}
			messages = append(messages, m)
		}
	}
	n.inbox = nil
	return messages
}

// ask has the host send a request, and returns the one reply.
func ask[R mme.Message](n *node, to mme.MAC, request mme.Message) R {
	t := n.b.t
	t.Helper()
	n.inbox = nil
	n.FromHost(frameOf(t, n.host, to, request))
	n.b.wait(5*second, fmt.Sprint("a reply to ", request.Type()), func() bool { return len(n.inbox) > 0 })
	replies := n.messages()
	if len(replies) != 1 {
		t.Fatalf("%d replies to %v", len(replies), request.Type())
	}
	reply, ok := replies[0].(R)
	if !ok {
		t.Fatalf("%v was answered with %v %+v", request.Type(), replies[0].Type(), replies[0])
	}
	return reply
}

func setKeyReq(c station.Credentials) *mme.SetKeyReq {
	return &mme.SetKeyReq{KeyType: mme.KeyNMK, MyNonce: 0xaaaaaaaa, PID: mme.PIDHLE, NID: c.NID, NewEKS: 1, NewKey: c.NMK.Key}
}

// lost sends a datagram every interval, and returns how many never arrive.
func (b *bench) lost(from, to *node, count int, interval time.Duration, each func(int)) (lost int) {
	var sent [][]byte
	for i := range count {
		if each != nil {
			each(i)
		}
		sent = append(sent, from.send(to.host))
		b.Run(interval)
	}
	b.Run(3 * second)
	return len(slices.DeleteFunc(sent, func(frame []byte) bool { return to.got(frame) > 0 }))
}
