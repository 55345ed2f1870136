package station_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

// auditor looks for reserved values in the messages on P1, and in those inside them.
// It learns each NEK as a member does, so it reads all that any member could.
type auditor struct {
	// neks has the one that last opened a frame first.
	neks      []security.NEK
	teks      []mme.Key
	text      []byte
	fragments mme.Reassembler
	b         *bench
}

// barReservedValues returns an OnFrame that fails the test on a reserved value, and then calls next.
func (b *bench) barReservedValues(next func(*medium.Node, []byte) bool) func(*medium.Node, []byte) bool {
	a := &auditor{b: b}
	return func(from *medium.Node, frame []byte) bool {
		if from != nil {
			if err := a.check(frame); err != nil {
				b.t.Fatalf("%s sent %v", from.Name, err)
			}
		}
		return next(from, frame)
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
		return nil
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

// checkSealed skips a repeated segment, which was checked at its origin, and the segments
// of a split frame, which in a network of a few stations is a host's data.
func (a *auditor) checkSealed(body []byte) error {
	sealed, err := carrier.ParseSealed(body)
	if err != nil || sealed.Hops > 0 && sealed.Hops != carrier.NoRepeat || sealed.Length != sealed.Total {
		return err
	}
	for i, nek := range a.neks {
		if text, ok := sealed.Decrypt(a.text[:0], nek); ok {
			a.text, a.neks[0], a.neks[i] = text, nek, a.neks[0]
			return a.check(text)
		}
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

func TestAuditorReadsSealedMessages(t *testing.T) {
	b := newBench(t, 1)
	a := &auditor{b: b}
	b.OnFrame = func(_ *medium.Node, frame []byte) bool { return a.check(frame) == nil }
	nodes := b.network(2)
	nodes[0].must(station.RotateKey{})
	for _, m := range []mme.Message{&mme.AssocCnf{}, &mme.LeaveReq{Reason: 9}} {
		frames := nodes[0].Station().SealAnything(b.Now(), nodes[1].mac, frameOf(t, nodes[0].mac, nodes[1].mac, m))
		if a.check(frames[0]) == nil {
			t.Errorf("%+v passed", m)
		}
	}
}
