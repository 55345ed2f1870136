package teimap_test

import (
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/parttest"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

var mac = parttest.MAC

func TestDigestDependsOnlyOnTheEntries(t *testing.T) {
	a, b := teimap.New(1, mac(1)), teimap.New(2, mac(2))
	a.Authenticate(a.Add(2, mac(2)))
	passing, first := b.Add(3, mac(3)), b.Add(1, mac(1))
	b.Authenticate(passing)
	if b.Remove(passing); a.Digest() == b.Digest() {
		t.Error("an associated station hashes like a member")
	}
	if b.Authenticate(first); a.Digest() != b.Digest() || b.Members() != 2 || b.All()[0] != first || b.CheckBounds() != nil {
		t.Errorf("digests %x and %x, %d members, %v", a.Digest(), b.Digest(), b.Members(), b.CheckBounds())
	}
}

func TestAddRefusesWhatIsTakenOrReserved(t *testing.T) {
	m := teimap.New(1, mac(1))
	for tei, address := range map[mme.TEI]mme.MAC{1: mac(2), 2: mac(1), mme.NoTEI: mac(3), mme.BroadcastTEI: mac(4)} {
		if m.Add(tei, address) != nil {
			t.Errorf("added TEI %d at %v", tei, address)
		}
	}
}

func TestRecordDoesNotPassToTheNextHolderOfATEI(t *testing.T) {
	m := teimap.New(1, mac(1))
	ours, theirs := teimap.NewRecords(m, "new"), teimap.NewRecords(m, "other")
	old := m.Add(2, mac(2))
	*ours.Of(old) = "old"
	m.Remove(old)
	next := m.Add(2, mac(3))
	if got := [...]string{*ours.Of(old), *ours.Of(next), *theirs.Of(old)}; got != [...]string{"old", "new", "other"} {
		t.Errorf("records are %q", got)
	}
}
