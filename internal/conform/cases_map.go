package conform

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// mapEntries is the size of the tester's amplitude map.
const mapEntries = 917

// linkUp takes a target of either role to the link, and returns when that came.
func (t *tester) linkUp() time.Duration {
	if t.spec.Role == slac.EVSE {
		v := t.measured()
		return v.join(v.getKey())
	}
	k := t.keyed()
	return t.asked().link(k)
}

func (t *tester) sendMap(flaws ...flaw) time.Duration {
	return t.send(t.Host(), t.peer, &mme.AmpMapReq{Reductions: slices.Repeat([]uint8{1}, mapEntries)}, flaws...)
}

func (t *tester) mapConfirmed(since time.Duration) {
	t.exact(t.expect(since, ttResponse, mme.TypeAmpMapCnf), t.Host(), &mme.AmpMapCnf{})
}

func (t *tester) checkMap(f frame) {
	if t.exact(f, t.Host(), &mme.AmpMapReq{}, entries); slices.Equal(f.octets(entries), []byte{0, 0}) {
		t.failf("expected a map with entries, but it has none")
	}
}

// amplitudeMaps are the cases that both roles have.
func amplitudeMaps(cases *table) {
	cases.skip(powerMeter, "Accepts a map, and lowers its transmit power", "001")
	cases.add("002", "Sends its map once the link is up", func(t *tester) {
		delete(t.routine, mme.TypeAmpMapReq)
		linked := t.linkUp()
		t.underTest()
		t.checkMap(t.expect(linked, repeatLimit, mme.TypeAmpMapReq))
	}, with(sendsMap))
	unconfirmed := func(flaws ...flaw) func(*tester) {
		return func(t *tester) {
			delete(t.routine, mme.TypeAmpMapReq)
			first := t.expect(t.linkUp(), repeatLimit, mme.TypeAmpMapReq)
			t.underTest()
			t.noFourth(t.threeSends(first, repeatLimit, func(f frame) {
				if t.checkMap(f); flaws != nil {
					t.send(t.Host(), t.peer, &mme.AmpMapCnf{}, flaws...)
				}
			}), repeatLimit, newRun)
		}
	}
	cases.add("003", "Sends an unconfirmed map three times", unconfirmed(), with(sendsMap))
	cases.add("004", "Ignores a confirmation of its map with result 0xFF", unconfirmed(set(result, 0xff)), with(sendsMap))
	linked := func(script func(*tester)) func(*tester) {
		return func(t *tester) {
			t.linkUp()
			t.underTest()
			script(t)
		}
	}
	const sends = 3
	cases.add("005", "Ignores a map of no entries", linked(func(t *tester) {
		for range sends {
			t.silence(t.sendMap(set(entries, 0)), ttResponse)
		}
	}), with(acceptsMap))
	cases.add("006", "Confirms a repeated map again", linked(func(t *tester) {
		t.mapConfirmed(t.sendMap())
		t.mapConfirmed(t.sendMap())
	}), with(acceptsMap))
	cases.add("007", "Confirms each of three maps that come back to back", linked(func(t *tester) {
		var sent [sends]time.Duration
		for i := range sent {
			sent[i] = t.sendMap()
		}
		for _, at := range sent {
			t.mapConfirmed(at)
		}
	}), with(acceptsMap))
	cases.skip(aSession, "Serves SDP after an exchange of maps", "008")
}
