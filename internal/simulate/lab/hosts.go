package lab

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/link"
)

// DefaultName is the name of a lab that is given none.
const DefaultName = "lab"

// The TAP device of a station that names none: in a namespace of its own, and elsewhere before the station's name.
const ownTAP, tapPrefix = "plc0", "plc-"

var labName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$`)

// SocketOf returns where the control socket of a lab with this name is by default.
func SocketOf(name string) (string, error) {
	if !labName.MatchString(name) {
		return "", fmt.Errorf("%q is not a name for a lab; use up to 40 letters, digits, dots, dashes or underscores", name)
	}
	return "/run/gpstad-" + name + ".sock", nil
}

// host is the TAP device of one station.
type host struct {
	station        *scenario.Station
	tap, namespace string
	// addresses are set only in a namespace, so that the machine's own routes stay as they are.
	addresses []netip.Prefix
	port      link.Port
	// space is nil for a host in the lab's own namespace, and hook until StartHooks.
	space *namespace
	hook  *hook
}

// Check returns what keeps a scenario from running with these options, as far as it can be told beforehand.
func Check(s *scenario.Scenario, options Options) error {
	_, err := plan(s, options)
	return err
}

func plan(s *scenario.Scenario, options Options) ([]*host, error) {
	for name := range options.Hooks {
		if !slices.ContainsFunc(s.Stations, func(station scenario.Station) bool { return station.Name == name }) {
			return nil, fmt.Errorf("--hook: %s has no station %q", s.Source, name)
		}
	}
	hosts, sharers := make([]*host, len(s.Stations)), map[string]int{}
	for i := range s.Stations {
		h := &host{station: &s.Stations[i], namespace: s.Stations[i].Namespace}
		if h.namespace == "" && options.Namespaces {
			h.namespace = options.Name + "-" + h.station.Name
		}
		hosts[i] = h
		sharers[h.namespace]++
	}
	owners := map[[2]string]string{}
	for _, h := range hosts {
		h.tap = cmp.Or(h.station.TAP, ownTAP)
		if h.station.TAP == "" && (h.namespace == "" || sharers[h.namespace] > 1) {
			h.tap = tapPrefix + h.station.Name
		}
		if h.namespace != "" {
			h.addresses = h.station.Addresses
		}
		device := [2]string{h.namespace, h.tap}
		if other, taken := owners[device]; taken {
			return nil, fmt.Errorf("%s: %s and %s both have the TAP device %s; give each its own host.tap, or its own namespace", s.Source, other, h.station.Name, h.tap)
		}
		owners[device] = h.station.Name
	}
	return hosts, nil
}

func (l *Lab) makeHosts() error {
	namespaces := map[string]*namespace{}
	for _, h := range l.hosts {
		if slices.Contains(l.options.Bare, h.station.Name) {
			continue
		}
		if h.namespace != "" && namespaces[h.namespace] == nil {
			n, err := newNamespace(h.namespace, l.options.Private)
			if err != nil {
				return err
			}
			namespaces[h.namespace], l.undo = n, append(l.undo, n.remove)
			if err := n.do(configureNamespace); errors.Is(err, os.ErrPermission) {
				return fmt.Errorf("setting up network namespace %s needs CAP_NET_ADMIN (run as root; a container needs --privileged)", h.namespace)
			} else if err != nil {
				return fmt.Errorf("network namespace %s: %w", h.namespace, err)
			}
		}
		h.space = namespaces[h.namespace]
		err := h.space.do(h.open)
		if h.port != nil {
			l.undo = append(l.undo, h.port.Close)
		}
		if err != nil {
			return fmt.Errorf("the host of %s: %w", h.station.Name, err)
		}
	}
	return nil
}

// configureNamespace sets the loopback up, and makes IPv6 addresses usable at once:
// charging software binds to the link-local one as it starts.
func configureNamespace() error {
	_ = os.WriteFile("/proc/sys/net/ipv6/conf/default/accept_dad", []byte("0"), 0) // there may be no IPv6
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	const loopback = 1
	return conn.Link.Set(&rtnetlink.LinkMessage{Index: loopback, Flags: unix.IFF_UP, Change: unix.IFF_UP})
}

func (h *host) open() (err error) {
	// OpenTAP would attach to a persistent device, and change it.
	if _, err := net.InterfaceByName(h.tap); err == nil {
		return fmt.Errorf("interface %s exists, and the lab uses only its own (set host.tap to another name, or use --namespaces)", h.tap)
	}
	if h.port, err = link.OpenTAP(h.tap, h.station.Host[:]); err != nil {
		return err
	}
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	for _, prefix := range h.addresses {
		ip, family := net.IP(prefix.Addr().AsSlice()), uint8(unix.AF_INET6)
		if prefix.Addr().Is4() {
			family = unix.AF_INET
		}
		err := conn.Address.New(&rtnetlink.AddressMessage{
			Family: family, PrefixLength: uint8(prefix.Bits()), Index: uint32(h.port.Info().Index),
			Attributes: &rtnetlink.AddressAttributes{Address: ip, Local: ip},
		})
		if err != nil {
			return fmt.Errorf("setting the address %v: %w", prefix, err)
		}
	}
	return nil
}

func (l *Lab) writeHosts(out io.Writer) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "STATION\tMAC\tNAMESPACE\tTAP\tHOST")
	for _, h := range l.hosts {
		addresses := []string{h.station.Host.String()}
		for _, prefix := range h.addresses {
			addresses = append(addresses, prefix.String())
		}
		if len(h.addresses) < len(h.station.Addresses) {
			addresses = append(addresses, "(its address needs --namespaces)")
		}
		fmt.Fprintf(table, "%s\t%v\t%s\t%s\t%s\n", h.station.Name, h.station.MAC, cmp.Or(h.namespace, "-"), h.tap, strings.Join(addresses, " "))
	}
	_ = table.Flush() // the next write reports it
}
