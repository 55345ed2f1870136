package testbed

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
)

// The names of interfaces.
const (
	Bridge    = "br0"  // in a Segment; a capture on it sees every frame
	Powerline = "pl0"  // P1, in a Node's Station
	H1        = "h1"   // the daemon's end of a Veth host's cable
	HostSide  = "plc0" // the host's interface, in a Node's Host
)

// QuickScan is the configuration that shortens the power-on scan.
const QuickScan = "timers: {scan_min: 100ms, scan_max: 200ms, cco_scan_min: 50ms, cco_scan_max: 100ms}"

// A Segment is a Linux bridge in a namespace of its own. It sends nothing itself.
type Segment struct {
	*Namespace
	mtu          int
	ports, nodes int
}

// NewSegment makes a segment whose interfaces all have this MTU.
func NewSegment(tb testing.TB, mtu int) *Segment {
	tb.Helper()
	s := &Segment{Namespace: NewNamespace(tb), mtu: mtu}
	s.Sysctl("net/ipv6/conf/default/disable_ipv6", "1")
	s.IP("link add %s up mtu %d type bridge mcast_snooping 0", Bridge, mtu)
	return s
}

// Attach gives a namespace an interface on the segment, as [Cable] does, and
// returns the name of the bridge's end.
func (s *Segment) Attach(n *Namespace, name string) (port string) {
	s.tb.Helper()
	s.ports++
	port = fmt.Sprintf("port%d", s.ports)
	Cable(s.Namespace, port, n, name)
	n.IP("link set %s mtu %d", name, s.mtu)
	s.IP("link set %s mtu %d master %s", port, s.mtu, Bridge)
	return port
}

// A HostKind is a way for a host to be joined to its station.
type HostKind string

// The kinds of H1.
const (
	TAP  HostKind = "tap"  // the daemon makes the host's interface
	Veth HostKind = "veth" // the host is in another namespace, on a veth
)

// A Node is a station on a segment, with its host. The addresses come from its
// number, which counts from 1 on each segment.
type Node struct {
	*Daemon // nil until Start

	Station *Namespace // where the daemon runs
	Host    *Namespace // the same as Station for a TAP host
	Port    string     // the bridge's end of P1, in the segment

	MAC        net.HardwareAddr // of P1, and so of the station
	IPv4, IPv6 netip.Addr       // of the host

	kind HostKind
}

// AddNode makes a node's namespaces and interfaces.
func (s *Segment) AddNode(kind HostKind) *Node {
	s.tb.Helper()
	s.nodes++
	high, low := byte(s.nodes>>8), byte(s.nodes)
	n := &Node{
		Station: NewNamespace(s.tb),
		MAC:     net.HardwareAddr{2, 0, 0, 0x5a, high, low},
		IPv4:    netip.AddrFrom4([4]byte{198, 18, high, low}),
		IPv6:    netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: high, low}),
		kind:    kind,
	}
	n.Port = s.Attach(n.Station, Powerline)
	n.Station.IP("link set %s address %s", Powerline, n.MAC)
	n.Host = n.Station
	if kind == Veth {
		n.Host = NewNamespace(s.tb)
		Cable(n.Station, H1, n.Host, HostSide)
	}
	return n
}

// Start starts the daemon and gives the host its addresses. The configurations
// are merged over the node's interfaces and QuickScan. After the daemon has
// ended, Start runs it again with the state that it left.
func (n *Node) Start(configs ...string) {
	n.Station.tb.Helper()
	host := "{tap: " + HostSide + "}"
	if n.kind == Veth {
		host = "{interface: " + H1 + "}"
	}
	configs = append([]string{"powerline: {interface: " + Powerline + "}\nhost: " + host, QuickScan}, configs...)
	if n.Daemon == nil {
		n.Daemon = n.Station.NewDaemon()
	}
	n.Configure(configs...)
	n.Daemon.Start()
	n.Host.WaitRunning(HostSide)
	n.Host.AddAddresses(HostSide, n.IPv4.String()+"/16", n.IPv6.String()+"/64")
}

// HostMAC returns the address of the host's interface.
func (n *Node) HostMAC() net.HardwareAddr {
	n.Host.tb.Helper()
	return n.Host.Interface(HostSide).HardwareAddr
}

// WaitNetwork waits until the nodes, and no others, are one network as
// [OneNetwork] defines it, and returns its CCo.
func WaitNetwork(nodes ...*Node) (cco *Node) {
	tb := nodes[0].Station.tb
	tb.Helper()
	Eventually(tb, func() (err error) {
		cco, err = OneNetwork(nodes...)
		return err
	})
	return cco
}

// OneNetwork checks that the nodes have one NID, follow one CCo, and have a link, distinct
// TEIs, and each exactly the others as its authenticated peers.
func OneNetwork(nodes ...*Node) (cco *Node, err error) {
	var statuses []Status
	members := map[int]Peer{}
	for _, n := range nodes {
		s := n.poll()
		statuses = append(statuses, s)
		_, taken := members[s.TEI]
		switch {
		case s.Role == "none" || s.Link != (len(nodes) > 1) || len(s.Peers) != len(nodes)-1:
			return nil, fmt.Errorf("%s is not in a network of %d: %s", n.MAC, len(nodes), s.JSON)
		case taken || s.NID != statuses[0].NID || s.CCo != statuses[0].CCo || s.Role == "cco" && cco != nil:
			return nil, fmt.Errorf("%s is in another network than those before it: %s", n.MAC, s.JSON)
		case s.Role == "cco":
			cco = n
		}
		members[s.TEI] = Peer{n.MAC.String(), s.TEI, true}
	}
	for _, s := range statuses {
		if slices.ContainsFunc(s.Peers, func(p Peer) bool { return p != members[p.TEI] || p.TEI == s.TEI }) {
			return nil, fmt.Errorf("the members are %v, but %s has the peers %v", members, s.MAC, s.Peers)
		}
	}
	if cco == nil {
		return nil, fmt.Errorf("none of %v is the CCo", members)
	}
	return cco, nil
}
