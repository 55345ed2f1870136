// Package control is the daemon's control socket: HTTP with JSON under /v1/, the
// server and its client. docs/control-api.md describes what travels on it.
package control

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
)

// Status is the answer to GET /v1/status. It holds no secret.
type Status struct {
	Mode    string  `json:"mode"`
	Version string  `json:"version"`
	Uptime  Seconds `json:"uptime_seconds"`
	// MAC is zero while it is to come from an interface that does not exist yet.
	MAC  mme.MAC  `json:"mac"`
	Role string   `json:"role"`
	TEI  mme.TEI  `json:"tei"`
	NID  mme.NID  `json:"nid"`
	SNID mme.SNID `json:"snid"`
	EKS  mme.EKS  `json:"eks"`
	// CCo is nil outside a network.
	CCo    *mme.MAC `json:"cco"`
	Link   bool     `json:"link"`
	Backup bool     `json:"backup"`
	// PCo is true if the station is the proxy of a hidden one.
	PCo bool `json:"pco"`
	// Proxy is nil unless the station reaches the CCo through another.
	Proxy *mme.MAC `json:"proxy"`
	// PowerSave is nil while the station stays awake.
	PowerSave *Schedule `json:"power_save"`
	Peers     []Peer    `json:"peers"`
	SLAC      SLAC      `json:"slac"`
	// Modem is nil in station mode.
	Modem *Modem `json:"modem"`
	// EVerest is nil unless EVerest drives SLAC.
	EVerest    *EVerest        `json:"everest"`
	Diagnosis  agent.Diagnosis `json:"diagnosis"`
	Interfaces []Interface     `json:"interfaces"`
	Traffic    Traffic         `json:"traffic"`
	// Drops counts dropped frames by reason. Reasons that never occurred are absent.
	Drops map[string]uint64 `json:"drops"`
}

// Seconds is a duration as JSON carries it.
type Seconds float64

// Duration converts to the nearest microsecond.
func (s Seconds) Duration() time.Duration {
	return time.Duration(float64(s) * float64(time.Second)).Round(time.Microsecond)
}

// Peer is another station of the network.
type Peer struct {
	MAC           mme.MAC   `json:"mac"`
	TEI           mme.TEI   `json:"tei"`
	Authenticated bool      `json:"authenticated"`
	PowerSave     *Schedule `json:"power_save"`
	// Via is the next station on the way to the peer, or nil if frames go straight.
	Via *mme.MAC `json:"via"`
	// Hops is the length of that way, or 0 if none is known.
	Hops int `json:"hops"`
	// Hears is nil unless the station is the CCo, and the peer has reported to it.
	Hears *Survey `json:"hears"`
}

// Survey is what a member has told its CCo that it hears.
type Survey struct {
	Stations  int       `json:"stations"`
	Networks  []mme.NID `json:"networks"`
	HomePlug1 uint64    `json:"homeplug_1"`
}

// Schedule is a power save schedule.
type Schedule struct {
	Period Seconds `json:"period_seconds"`
	Awake  Seconds `json:"awake_seconds"`
	// PSS is the schedule's code in the standard's messages.
	PSS mme.PSS `json:"pss"`
}

// ScheduleOf describes a schedule, which may be nil.
func ScheduleOf(pss *mme.PSS, beaconPeriod time.Duration) *Schedule {
	if pss == nil {
		return nil
	}
	period := time.Duration(pss.Periods()) * beaconPeriod
	return &Schedule{Period: Seconds(period.Seconds()), Awake: Seconds(pss.Window(beaconPeriod).Seconds()), PSS: *pss}
}

func (s *Schedule) String() string {
	if s == nil {
		return "off"
	}
	return fmt.Sprintf("awake %v in %v", s.Awake.Duration(), s.Period.Duration())
}

// Modem is the hardware behind an agent. Its address is Status.MAC.
type Modem struct {
	Present bool        `json:"present"`
	State   agent.State `json:"state"`
	// LinkQuery names the message from which the link is read.
	LinkQuery   string         `json:"link_query,omitempty"`
	Latency     Seconds        `json:"latency_seconds"`
	Vendor      agent.Vendor   `json:"vendor"`
	Version     string         `json:"version"`
	Key         agent.KeyState `json:"key"`
	KeyFault    string         `json:"key_fault,omitempty"`
	KeyRequests uint64         `json:"key_requests"`
	KeyRefusals uint64         `json:"key_refusals"`
	KeyRestores uint64         `json:"key_restores"`
	Losses      uint64         `json:"losses"`
	Resets      uint64         `json:"resets"`
	Restarts    uint64         `json:"restarts"`
	LinkDenials uint64         `json:"link_denials"`
}

// Traffic counts frames.
type Traffic struct {
	FromPowerline uint64 `json:"from_powerline"`
	ToPowerline   uint64 `json:"to_powerline"`
	FromHost      uint64 `json:"from_host"`
	ToHost        uint64 `json:"to_host"`
	FromModem     uint64 `json:"from_modem,omitzero"`
	ToModem       uint64 `json:"to_modem,omitzero"`
	// Repeated frames were passed on for other stations.
	Repeated uint64 `json:"repeated"`
	// ISP messages were accepted, and not acted on.
	ISP uint64 `json:"isp"`
}

// NewStatus returns the status of a daemon in no network, with no null where a
// list or an object belongs.
func NewStatus() Status {
	return Status{Role: "none", Peers: []Peer{}, SLAC: SLAC{State: "idle"}, Interfaces: []Interface{}, Drops: map[string]uint64{}}
}

// AddDrops counts dropped frames, if there are any.
func (s *Status) AddDrops(reason string, count uint64) {
	if count > 0 {
		s.Drops[reason] += count
	}
}

// Summary tells the status in one line.
func (s Status) Summary() string {
	for _, i := range s.Interfaces {
		if i.State == InterfaceNoCarrier {
			return fmt.Sprintf("interface %s has no carrier", i.Name)
		}
		if i.State != InterfaceUp {
			return fmt.Sprintf("waiting for interface %s, which is %s", i.Name, i.State)
		}
	}
	switch {
	case s.Modem != nil && s.Modem.State == agent.Searching:
		return "looking for the modem"
	case s.Modem != nil && !s.Modem.Present:
		return s.Diagnosis.Finding
	case s.SLAC.Matcher != nil && s.Diagnosis.Fault == FaultNoBroker:
		return fmt.Sprintf("SLAC %s is %s; %s", s.SLAC.Role, s.SLAC.State, s.Diagnosis.Finding)
	case s.SLAC.Matcher != nil:
		return fmt.Sprintf("SLAC %s is %s; %s", s.SLAC.Role, s.SLAC.State, s.membership())
	}
	return s.membership()
}

func (s Status) membership() string {
	peers := fmt.Sprintf("%d peers", len(s.Peers))
	if len(s.Peers) == 1 {
		peers = "1 peer"
	}
	switch s.Role {
	case "cco":
		return fmt.Sprintf("CCo of network %v, TEI %d, %s", s.NID, s.TEI, peers)
	case "sta":
		return fmt.Sprintf("member of network %v, TEI %d, %s", s.NID, s.TEI, peers)
	}
	if s.Modem != nil && s.Modem.Key != agent.KeyConfirmed {
		return "not in a network; the key is " + string(s.Modem.Key)
	}
	return fmt.Sprintf("not in a network; holds the key of %v", s.NID)
}
