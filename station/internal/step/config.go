package step

import (
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/phy"
)

// Config is what the parts need of station.Config, with the defaults filled in.
type Config struct {
	MAC mme.MAC
	MTU int
	// At most one of AlwaysCCo and NeverCCo is set.
	AlwaysCCo, NeverCCo bool
	NoProxy, NoRouting  bool
	Attenuation         phy.Attenuation
	Timers              Timers
}

// Timers has the fields of station.Timers, which describes each.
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

// MaxFrame returns the length of the longest frame that P1 carries.
func (c *Config) MaxFrame() int {
	const ethernetHeader = 14
	return ethernetHeader + c.MTU
}

// Capabilities returns the roles that the station can take.
func (c *Config) Capabilities() mme.Roles {
	return mme.Roles{ProxyCapable: !c.NoProxy, BackupCapable: !c.NeverCCo}
}

// Identity returns what the station says of itself in CM_STA_IDENTIFY.
func (c *Config) Identity() mme.Identity {
	return mme.Identity{GreenPHY: mme.GreenPHY10, PowerSave: true, Routing: !c.NoRouting, AVVersion: mme.NotAV}
}
