package beacon

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// countdownBits is the width of a countdown, in beacon periods, unless stated.
const countdownBits = 6

// DiscoveredInfo is what the sender is, and how much it hears.
type DiscoveredInfo struct {
	Updated bool // its discovered lists changed
	mme.Roles
	Stations      uint8
	Networks      uint8
	Authenticated bool
	UserAppointed bool
	GreenPHY      mme.GreenPHYVersion
	AVVersion     mme.AVVersion // of three bits
}

func (m *DiscoveredInfo) layout(c *wire.Codec) {
	c.Bit("updated", &m.Updated)
	wire.CodeBits(c, "cco_capability", &m.CCoCapability, 2)
	c.Bit("proxy_capable", &m.ProxyCapable)
	c.Bit("backup_capable", &m.BackupCapable)
	c.Bit("is_cco", &m.IsCCo)
	c.Bit("is_pco", &m.IsPCo)
	c.Bit("is_backup", &m.IsBackup)
	wire.U8(c, "stations", &m.Stations)
	wire.U8(c, "networks", &m.Networks)
	c.Bit("authenticated", &m.Authenticated)
	c.Bit("user_appointed", &m.UserAppointed)
	wire.CodeBits(c, "green_phy", &m.GreenPHY, 2)
	wire.Bits(c, "av_version", &m.AVVersion, 3)
	c.Reserved(1)
}

// KeyChange counts down to a new key. No source confirms which value of its
// flag means which key.
type KeyChange struct {
	Countdown uint8
	NMK       bool // the NMK changes, not the NEK
	NewEKS    mme.EKS
}

func (m *KeyChange) layout(c *wire.Codec) {
	wire.Bits(c, "countdown", &m.Countdown, countdownBits)
	c.Bit("nmk", &m.NMK)
	c.Reserved(1)
	wire.Low(c, "new_eks", &m.NewEKS, 4)
}

// Handover counts down to a new CCo.
type Handover struct {
	Countdown uint8
	NewCCo    mme.TEI
}

func (m *Handover) layout(c *wire.Codec) {
	wire.Low(c, "countdown", &m.Countdown, countdownBits)
	wire.U8(c, "new_cco", &m.NewCCo)
}

// Relocation counts down to a move of the beacon.
type Relocation struct {
	Countdown  uint8
	Kind       uint8 // of one bit
	LeaveGroup bool
	Offset     uint32
	Slot       uint8
}

func (m *Relocation) layout(c *wire.Codec) {
	wire.Bits(c, "countdown", &m.Countdown, countdownBits)
	wire.Bits(c, "kind", &m.Kind, 1)
	c.Bit("leave_group", &m.LeaveGroup)
	wire.Bits(c, "offset", &m.Offset, 17)
	wire.Bits(c, "slot", &m.Slot, 3)
	c.Reserved(4)
}

// LineSync counts down to a change in synchronisation with the mains.
type LineSync struct {
	Countdown uint8
	Reason    uint8
}

func (m *LineSync) layout(c *wire.Codec) {
	wire.Low(c, "countdown", &m.Countdown, countdownBits)
	wire.Low(c, "reason", &m.Reason, 2)
}

// SlotChange counts down to a new number of beacon slots.
type SlotChange struct {
	Countdown uint8
	LastSlot  uint8 // as in Header
}

func (m *SlotChange) layout(c *wire.Codec) {
	wire.Low(c, "countdown", &m.Countdown, countdownBits)
	wire.Low(c, "last_slot", &m.LastSlot, 3)
}

// HybridChange counts down to a new hybrid mode.
type HybridChange struct {
	Countdown uint8
	Mode      mme.HybridMode
}

func (m *HybridChange) layout(c *wire.Codec) {
	wire.Bits(c, "countdown", &m.Countdown, countdownBits)
	wire.CodeBits(c, "mode", &m.Mode, 2)
}

// SNIDChange counts down to a new SNID.
type SNIDChange struct {
	Countdown uint8 // of four bits
	SNID      mme.SNID
}

func (m *SNIDChange) layout(c *wire.Codec) {
	wire.Bits(c, "countdown", &m.Countdown, 4)
	wire.Bits(c, "snid", &m.SNID, 4)
}

// PowerSave aligns the stations that sleep, and names them.
type PowerSave struct {
	PeriodCount uint16        // beacon periods, modulo 4096
	Stop        bool          // every station must stay awake
	AVPresent   bool          // the network has a HomePlug AV 1.1 station
	Schedule    mme.PSS       // the sender's
	PSSI        uint8         // changes whenever a station enters or leaves power save
	Stations    []mme.Sleeper // see Payload.Free
}

func (m *PowerSave) layout(c *wire.Codec) {
	wire.Bits(c, "period_count", &m.PeriodCount, 12)
	c.Bit("stop", &m.Stop)
	c.Bit("av_present", &m.AVPresent)
	c.Reserved(2)
	wire.Code(c, "schedule", &m.Schedule)
	wire.U8(c, "pssi", &m.PSSI)
	wire.Until(c, "stations", &m.Stations, func(int) bool { return len(c.Unread()) == 0 }, sleeper)
}

func sleeper(s *mme.Sleeper, c *wire.Codec) {
	wire.U8(c, "tei", &s.TEI)
	wire.Code(c, "schedule", &s.Schedule)
}
