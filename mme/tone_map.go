package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// TMI is a tone map index, of five bits.
type TMI uint8

// The tone maps that need no channel estimation, and the two marks that may
// stand for a TMI in a ToneMapInterval.
const (
	TMIStandardROBO  TMI = 0
	TMIHighSpeedROBO TMI = 1
	TMIMiniROBO      TMI = 2
	TMIUnavailable   TMI = 0xfe
	TMIUnusable      TMI = 0xff
)

const (
	tmiBits             = 5
	maxToneMapIntervals = 32
)

func tmiItem(p *TMI, c *wire.Codec) { wire.Low(c, "", p, tmiBits) }

// ToneMapUse says which tone maps are valid, and when to use each.
type ToneMapUse struct {
	Valid     []TMI
	Intervals []ToneMapInterval // at most 32
}

func (m *ToneMapUse) layout(c *wire.Codec) {
	wire.List(c, "valid", &m.Valid, 8, tmiItem)
	wire.Limited(c, "intervals", &m.Intervals, maxToneMapIntervals, (*ToneMapInterval).layout)
}

// ToneMapInterval is a part of the beacon period. It starts where the one
// before ends.
type ToneMapInterval struct {
	End ATU
	TMI TMI
}

func (m *ToneMapInterval) layout(c *wire.Codec) {
	wire.U16(c, "end", &m.End)
	wire.U8(c, "tmi", &m.TMI)
}

// FECRate is the rate of the turbo code (Table 11-96).
type FECRate uint8

// The values of FECRate.
const (
	FECHalf   FECRate = 0
	FEC16of21 FECRate = 1
)

func (v FECRate) String() string {
	return wire.Name(v, "1/2", "16/21")
}

// GuardInterval is the length of the guard interval, in samples (Table 11-97).
type GuardInterval uint8

// The values of GuardInterval.
const (
	Guard417  GuardInterval = 0
	Guard567  GuardInterval = 1
	Guard3534 GuardInterval = 2
)

func (v GuardInterval) String() string {
	return wire.Name(v, "GI417", "GI567", "GI3534")
}

// ToneMapCoding is what a tone map holds besides its carriers.
type ToneMapCoding struct {
	InContention bool // it may be used in the contention period
	FEC          FECRate
	Guard        GuardInterval
}

func (m *ToneMapCoding) layout(c *wire.Codec) {
	c.Bool("in_contention", &m.InContention)
	wire.Code(c, "fec", &m.FEC)
	wire.Code(c, "guard", &m.Guard)
}

// Modulation is how many bits a carrier bears (Table 11-99).
type Modulation uint8

// The values of Modulation.
const (
	ModulationNone    Modulation = 0
	ModulationBPSK    Modulation = 1
	ModulationQPSK    Modulation = 2
	Modulation8QAM    Modulation = 3
	Modulation16QAM   Modulation = 4
	Modulation64QAM   Modulation = 5
	Modulation256QAM  Modulation = 6
	Modulation1024QAM Modulation = 7
)

func (v Modulation) String() string {
	return wire.Name(v, "empty", "BPSK", "QPSK", "8-QAM", "16-QAM", "64-QAM", "256-QAM", "1024-QAM")
}

// CarrierEncoding is the form of a tone map on the wire (Table 11-98).
type CarrierEncoding uint8

// The values of CarrierEncoding.
const (
	EncodingBinary    CarrierEncoding = 0
	EncodingRunLength CarrierEncoding = 1
)

func (v CarrierEncoding) String() string {
	return wire.Name(v, "binary", "run length")
}

// ChanEstResponse says which step of channel estimation a message is.
type ChanEstResponse uint8

// The values of ChanEstResponse.
const (
	ChanEstInitial ChanEstResponse = 0
	ChanEstOther   ChanEstResponse = 1
)

func (v ChanEstResponse) String() string {
	return wire.Name(v, "initial default tone map", "other")
}

// SoundControl says what to send in an interval that has no adapted tone map.
type SoundControl uint8

// The values of SoundControl.
const (
	SendSounds         SoundControl = 0
	SendDefaultToneMap SoundControl = 1
)

func (v SoundControl) String() string {
	return wire.Name(v, "send sounds", "use the default tone map")
}

// ChanEstInd (CM_CHAN_EST.IND) tells a station which tone maps to send with
// (Table 11-94). A Green PHY station names a ROBO map as Default and attaches
// none.
type ChanEstInd struct {
	MaxFrameLength  uint16 // this and the three spacings are in units of 1.28 µs
	RIFSOneSymbol   uint8
	RIFSTwoSymbols  uint8
	RIFSMoreSymbols uint8
	Response        ChanEstResponse
	MaxToneMaps     uint8
	Default         TMI
	SoundInCP       SoundControl
	SoundInCFP      SoundControl
	ToneMapUse
	New      TMI // of the attached tone map; with 0, the rest is absent
	Coding   ToneMapCoding
	Encoding CarrierEncoding
	Carriers []Modulation // one for each unmasked carrier, whatever the Encoding
}

// Type returns TypeChanEstInd.
func (*ChanEstInd) Type() Type { return TypeChanEstInd }

func (m *ChanEstInd) layout(c *wire.Codec) {
	wire.U16(c, "max_frame_length", &m.MaxFrameLength)
	wire.U8(c, "rifs_one_symbol", &m.RIFSOneSymbol)
	wire.U8(c, "rifs_two_symbols", &m.RIFSTwoSymbols)
	wire.U8(c, "rifs_more_symbols", &m.RIFSMoreSymbols)
	wire.Code(c, "response", &m.Response)
	wire.U8(c, "max_tone_maps", &m.MaxToneMaps)
	wire.Low(c, "default", &m.Default, tmiBits)
	wire.Code(c, "sound_in_cp", &m.SoundInCP)
	wire.Code(c, "sound_in_cfp", &m.SoundInCFP)
	m.ToneMapUse.layout(c)
	wire.Low(c, "new", &m.New, tmiBits)
	c.If(m.New != 0, func() {
		m.Coding.layout(c)
		carriers(c, &m.Encoding, &m.Carriers)
	})
}

// TMUpdateInd (CM_TM_UPDATE.IND) makes a tone map by changing some carriers of
// another (Table 11-102).
type TMUpdateInd struct {
	Default TMI
	ToneMapUse
	Old     TMI
	New     TMI // with 0, the rest is absent
	Coding  ToneMapCoding
	Updates []CarrierUpdate
}

// Type returns TypeTMUpdateInd.
func (*TMUpdateInd) Type() Type { return TypeTMUpdateInd }

func (m *TMUpdateInd) layout(c *wire.Codec) {
	wire.Low(c, "default", &m.Default, tmiBits)
	m.ToneMapUse.layout(c)
	wire.Low(c, "old", &m.Old, tmiBits)
	wire.Low(c, "new", &m.New, tmiBits)
	c.If(m.New != 0, func() {
		m.Coding.layout(c)
		wire.List(c, "updates", &m.Updates, 16, (*CarrierUpdate).layout)
	})
}

// CarrierUpdate is the new modulation of one carrier.
type CarrierUpdate struct {
	Carrier    uint16 // counted among the unmasked ones, from 0
	Modulation Modulation
}

func (m *CarrierUpdate) layout(c *wire.Codec) {
	wire.Bits(c, "carrier", &m.Carrier, 12)
	wire.CodeBits(c, "modulation", &m.Modulation, 4)
}

// AmpMapReq (CM_AMP_MAP.REQ) tells a station how far to lower each carrier
// (Table 11-103).
type AmpMapReq struct {
	Reductions []uint8 // 0 (none) to 15, for each unmasked carrier
}

// Type returns TypeAmpMapReq.
func (*AmpMapReq) Type() Type { return TypeAmpMapReq }

func (m *AmpMapReq) layout(c *wire.Codec) {
	wire.Nibbles(c, "reductions", &m.Reductions, c.Count("reductions", len(m.Reductions), 16))
}

// AmpMapCnf (CM_AMP_MAP.CNF) answers an AmpMapReq (Table 11-104).
type AmpMapCnf struct {
	Result Result
}

// Type returns TypeAmpMapCnf.
func (*AmpMapCnf) Type() Type { return TypeAmpMapCnf }

func (m *AmpMapCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
}
