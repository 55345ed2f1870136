package station

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/cco"
)

// Timers are all of the protocol's times. List describes each.
type Timers struct {
	cco.Timers
	ScanMin, ScanMax       time.Duration
	CCoScanMin, CCoScanMax time.Duration
	QuickScan              time.Duration
	Announce               time.Duration
	Takeover, CCoLost      time.Duration
	DiscoveredAge          time.Duration
	BridgeAge, BridgeInfo  time.Duration
	Reassembly             time.Duration
	Pairing                time.Duration
	Reset                  time.Duration
	RouteInfo, HoldDown    time.Duration
}

// Timer describes one field of Timers.
type Timer struct {
	// Name is the timer's key in the configuration file.
	Name              string
	Value             *time.Duration
	Default, Min, Max time.Duration
	// Standard is true if the default is the specification's, as far as public
	// sources give it, and false if it is gpstad's own choice.
	Standard bool
	Meaning  string
}

// List returns every timer, pointing into t.
func (t *Timers) List() []Timer {
	const (
		ms, s, m, h   = time.Millisecond, time.Second, time.Minute, time.Hour
		longestLease  = 0xFFFF * m // what CC_ASSOC.CNF can hold
		standard, own = true, false
	)
	return []Timer{
		{"beacon_period", &t.BeaconPeriod, 40 * ms, 10 * ms, s, standard, "Time between beacons: two mains cycles at 50 Hz"},
		{"scan_min", &t.ScanMin, 2 * s, 10 * ms, m, standard, "Shortest power-on scan"},
		{"scan_max", &t.ScanMax, 4 * s, 10 * ms, m, standard, "Longest power-on scan"},
		{"cco_scan_min", &t.CCoScanMin, s, 10 * ms, m, standard, "Shortest power-on scan of a former CCo"},
		{"cco_scan_max", &t.CCoScanMax, 2 * s, 10 * ms, m, standard, "Longest power-on scan of a former CCo"},
		{"announce", &t.Announce, s, 10 * ms, m, standard, "Mean time between CM_UNASSOCIATED_STA.IND (USAI)"},
		{"associated_lease", &t.AssociatedLease, 15 * m, m, longestLease, standard, "TEI lease before authentication, in whole minutes"},
		{"authenticated_lease", &t.AuthenticatedLease, 48 * h, m, longestLease, standard, "TEI lease after authentication, in whole minutes"},
		{"tei_rest", &t.TEIRest, 5 * m, ms, 24 * h, standard, "Time before a freed TEI goes to another station"},
		{"nek_lifetime", &t.NEKLifetime, h, s, 30 * 24 * h, standard, "Time between changes of the NEK"},
		{"discover", &t.Discover, 10 * s, 100 * ms, h, standard, "Time in which each member sends a discover beacon; longer beyond 25 members"},
		{"discovered_age", &t.DiscoveredAge, 4 * m, s, 24 * h, standard, "Time a silent station or network stays in the discovered lists"},
		{"reassembly", &t.Reassembly, s, 10 * ms, m, standard, "Time to wait for a message's other fragments"},
		{"pairing", &t.Pairing, 2 * m, s, h, standard, "Time limit of push-button pairing"},
		{"quick_scan", &t.QuickScan, 80 * ms, 10 * ms, m, own, "Scan after a key change, a reset or the loss of the CCo"},
		{"reply", &t.Reply, 200 * ms, 10 * ms, 10 * s, own, "Time before an unanswered request is sent again"},
		{"takeover", &t.Takeover, 600 * ms, 50 * ms, h, own, "Silence of the CCo after which its backup takes over"},
		{"cco_lost", &t.CCoLost, 2 * s, 100 * ms, h, own, "Silence of the CCo after which a member looks for a network again"},
		{"member_lost", &t.MemberLost, 6 * s, 500 * ms, longestLease, own, "Silence of a member after which the CCo drops it"},
		{"removal", &t.Removal, 10 * m, s, longestLease, own, "Time for which a removed member is refused"},
		{"bridge_age", &t.BridgeAge, 5 * m, s, 24 * h, own, "Time a silent host's address is remembered"},
		{"bridge_info", &t.BridgeInfo, 100 * s, s, h, own, "Time between unsolicited CM_BRG_INFO.CNF"},
		{"reset", &t.Reset, 300 * ms, 60 * ms, m, own, "Time for which the station is silent after a reset by its host"},
		{"route_info", &t.RouteInfo, 500 * ms, 50 * ms, m, own, "Time between CM_ROUTE_INFO.IND while some stations do not hear each other; longer beyond 25 members"},
		{"hold_down", &t.HoldDown, s, ms, 30 * s, own, "Time for which offers of a lost route are ignored"},
	}
}

// Check returns the contradictions between timers, each naming their keys.
// It takes a zero timer as its default, and does not check Min and Max.
func (t *Timers) Check() []error {
	v := t.withDefaults()
	var errs []error
	atLeast := func(name string, value time.Duration, factor int, other string, base time.Duration) {
		if least := time.Duration(factor) * base; value < least {
			errs = append(errs, fmt.Errorf("%s is %v, but with %s at %v it must be at least %v", name, value, other, base, least))
		}
	}
	atLeast("scan_max", v.ScanMax, 1, "scan_min", v.ScanMin)
	atLeast("cco_scan_max", v.CCoScanMax, 1, "cco_scan_min", v.CCoScanMin)
	atLeast("takeover", v.Takeover, 3, "beacon_period", v.BeaconPeriod)
	atLeast("cco_lost", v.CCoLost, 2, "takeover", v.Takeover)
	atLeast("member_lost", v.MemberLost, 3, "reply", v.Reply)
	return errs
}

func (t *Timers) withDefaults() Timers {
	filled := *t
	for _, timer := range filled.List() {
		if *timer.Value <= 0 {
			*timer.Value = timer.Default
		}
	}
	return filled
}
