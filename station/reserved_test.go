package station_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

// auditor looks for reserved values in what stations send on P1 and H1, and in the messages
// inside those. It learns each NEK as a member does, so it reads all that any member could.
type auditor struct {
	// neks has the one that last opened a frame first.
	neks []security.NEK
	// named is the check value of the NEK in the latest beacon.
	named     uint32
	teks      []mme.Key
	text      []byte
	segments  carrier.Assembler
	fragments mme.Reassembler
	b         *bench
}

// audit fails the test if a frame that a station has sent holds a reserved value.
func (a *auditor) audit(from *medium.Node, frame []byte) {
	if err := a.check(frame); err != nil {
		a.b.t.Fatalf("%s sent %v", from.Name, err)
	}
}

func (a *auditor) check(frame []byte) error {
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil:
		return nil // a host's data
	case carrier.Is(h, body) && carrier.IsSealed(h):
		return a.checkSealed(body)
	case carrier.Is(h, body):
		return a.checkSignal(h, body)
	case h.Version > mme.Version1:
		return fmt.Errorf("%v with MMV %d", h.Type, h.Version)
	}
	body, whole, _ := a.fragments.Add(a.b.Now(), h, body)
	if !whole {
		return nil
	}
	m, err := mme.Decode(h, body)
	if err == nil {
		err = mme.Validate(h, m)
	}
	if err == nil {
		err = reservedNumber(m)
	}
	if err != nil {
		return fmt.Errorf("%v: %w", h.Type, err)
	}
	return a.checkInside(m)
}

// checkSealed skips a repeated segment, which was checked at its origin, and one that
// no member can read, as a CCo that is alone has given its NEK to nobody.
func (a *auditor) checkSealed(body []byte) error {
	sealed, err := carrier.ParseSealed(body)
	if err != nil || sealed.Hops > 0 && sealed.Hops != carrier.NoRepeat {
		return err
	}
	if !a.open(&sealed) {
		return nil
	}
	return a.check(a.segments.Add(&sealed, a.text))
}

// open decrypts a segment under a known NEK, or under one with which its sender has just taken over.
func (a *auditor) open(sealed *carrier.Sealed) (ok bool) {
	for i, nek := range a.neks {
		if a.text, ok = sealed.Decrypt(a.text[:0], nek); ok {
			a.neks[0], a.neks[i] = nek, a.neks[0]
			return true
		}
	}
	for _, old := range a.neks {
		if a.text, ok = sealed.Decrypt(a.text[:0], old.AfterTakeover(sealed.Origin)); ok {
			a.learn(old.AfterTakeover(sealed.Origin).Key)
			return true
		}
	}
	return false
}

// checkSignal checks a beacon, and follows a takeover's NEK. The other signals have no field of the chapter.
func (a *auditor) checkSignal(h mme.Header, body []byte) error {
	tagged, err := carrier.ParseSignal(h, body)
	b, isBeacon := tagged.Signal.(*carrier.Beacon)
	if !isBeacon {
		return err
	}
	if a.named != b.KeyCheck {
		a.named = b.KeyCheck
		if i := slices.IndexFunc(a.neks, func(old security.NEK) bool { return old.AfterTakeover(b.CCo).Check() == b.KeyCheck }); i >= 0 {
			a.learn(a.neks[i].AfterTakeover(b.CCo).Key)
		}
	}
	return reservedInBeacon(beacon.Decode(&b.Payload))
}

// reservedInBeacon takes a decoder's results.
func reservedInBeacon(p *beacon.Payload, err error) error {
	if err != nil {
		return fmt.Errorf("a beacon: %w", err)
	}
	codes := []fmt.Stringer{p.HybridMode, p.Type, p.NetworkMode, p.CCoCapability}
	for _, region := range p.Regions {
		codes = append(codes, region.Type)
	}
	if d := p.Discovered; d != nil {
		codes = append(codes, d.CCoCapability, d.GreenPHY)
	}
	if p.PowerSave != nil {
		codes = append(codes, p.PowerSave.Schedule)
		for _, sleeper := range p.PowerSave.Stations {
			codes = append(codes, sleeper.Schedule)
		}
	}
	isReserved := func(code fmt.Stringer) bool { return strings.HasPrefix(code.String(), "reserved") }
	if slices.ContainsFunc(codes, isReserved) || len(p.Other) > 0 || p.KeyChange != nil && p.KeyChange.NewEKS > 7 {
		return fmt.Errorf("a beacon with a reserved value: %v", p.Fields())
	}
	return nil
}

func (a *auditor) checkInside(m mme.Message) error {
	switch m := m.(type) {
	case *mme.RelayReq:
		return a.check(m.Payload)
	case *mme.RelayInd:
		return a.check(m.Payload)
	case *mme.EncryptedPayloadInd:
		for _, key := range append([]mme.Key{home.NMK.Key, away.NMK.Key, dak.Key}, a.teks...) {
			if frame, err := security.Unwrap(m, key); err == nil {
				return a.check(frame)
			}
		}
	case *mme.GetBeaconCnf:
		return reservedInBeacon(beacon.DecodeShort(m.Payload))
	case *mme.GetKeyCnf:
		a.learn(m.Key)
	case *mme.SetKeyReq:
		if m.KeyType == mme.KeyNEK {
			a.learn(m.NewKey)
		} else if m.KeyType == mme.KeyTEK && !slices.Contains(a.teks, m.NewKey) {
			a.teks = append(a.teks, m.NewKey)
		}
	}
	return nil
}

func (a *auditor) learn(key mme.Key) {
	if nek := (security.NEK{Key: key}); !slices.Contains(a.neks, nek) {
		a.neks = slices.Insert(a.neks, 0, nek)
	}
}

// reservedNumber checks the numeric fields that have reserved ranges. mme.Validate checks the named codes.
func reservedNumber(m mme.Message) error {
	reserved := false
	switch m := m.(type) {
	case *mme.AssocCnf:
		reserved = m.LeaseMinutes == 0 // Table 11-35
	case *mme.ChanEstInd:
		spacings := []uint8{m.RIFSOneSymbol, m.RIFSTwoSymbols, m.RIFSMoreSymbols}
		reserved = slices.Min(spacings) < 0x18 || slices.Max(spacings) > 0x7d // Table 11-95
	case *mme.UnreachableInd:
		reserved = len(m.Stations) == 0
	case *mme.STAIdentifyInd:
		reserved = m.AVVersion != 0 && m.AVVersion != 0xff
	case *mme.DiscoverListInd:
		return reservedNumber((*mme.DiscoverListCnf)(m))
	case *mme.DiscoverListCnf: // Tables 11-17 and 11-18
		reserved = slices.ContainsFunc(m.Stations, func(s mme.DiscoveredStation) bool { return s.SignalLevel > 0x0f }) ||
			slices.ContainsFunc(m.Networks, func(n mme.DiscoveredNetwork) bool { return n.LastSlot > 7 })
	}
	if reserved {
		return fmt.Errorf("a reserved number in %+v", m)
	}
	return nil
}

// questions are what a host asks its own station in the random runs, so that the auditor sees the answers in every state.
var questions = []mme.Message{
	&mme.DiscoverListReq{}, &mme.NWInfoReq{}, &mme.NWStatsReq{}, &mme.STACapReq{}, &mme.BrgInfoReq{}, &mme.HFIDReq{},
	&mme.LinkStatsReq{}, &mme.WhoRUReq{NID: home.NID}, &mme.GetBeaconReq{NID: home.NID}, &mme.RouteInfoReq{}, &mme.ConnInfoReq{},
}

func TestAuditorFindsReservedValues(t *testing.T) {
	b := newBench(t, 1)
	a := &auditor{b: b}
	var lastBeacon []byte
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		a.audit(from, frame)
		h, body, _ := mme.ParseHeader(frame)
		if tagged, _ := carrier.ParseSignal(h, body); tagged.Signal != nil {
			if _, ok := tagged.Signal.(*carrier.Beacon); ok {
				lastBeacon = slices.Clone(frame)
			}
		}
		return true
	}
	nodes := b.network(3)
	nodes[0].must(station.RotateKey{})
	nodes[0].Kill()
	b.converge(time.Minute, nodes[1:]...)

	from, to := nodes[1], nodes[2]
	for _, m := range []mme.Message{&mme.AssocCnf{}, &mme.LeaveReq{Reason: 9}} {
		for _, size := range []int{mme.MinFrame, mme.MaxFrame} { // the second is split
			frame := append(frameOf(t, from.mac, to.mac, m), make([]byte, size-mme.MinFrame)...)
			var err error
			for _, segment := range from.Station().SealAnything(b.Now(), to.mac, frame) {
				err = a.check(segment)
			}
			if err == nil || !strings.HasPrefix(err.Error(), m.Type().String()) {
				t.Errorf("%+v in %d octets gave %v", m, size, err)
			}
		}
	}

	h, body, _ := mme.ParseHeader(lastBeacon)
	tagged, _ := carrier.ParseSignal(h, body)
	var wrong [beacon.Len]byte
	err := (&beacon.Payload{Header: beacon.Header{NetworkMode: 3}}).Encode(&wrong)
	if err != nil || a.check(bytes.Replace(lastBeacon, tagged.Signal.(*carrier.Beacon).Payload[:], wrong[:], 1)) == nil {
		t.Errorf("a beacon with network mode 3 passed (%v)", err)
	}
}
