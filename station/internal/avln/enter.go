package avln

import (
	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/bridge"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/neighbours"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/route"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// Setup is what a station brings to an AVLN.
type Setup struct {
	Step       *step.Step
	Codec      *message.Codec
	Limits     *ratelimit.Limits
	Bridge     *bridge.Table
	Neighbours *neighbours.Lists

	Credentials message.Credentials
	// Tagger is that of the NMK.
	Tagger *security.Tagger
	// Schedule and KeepAwake are the first values for WantSchedule and KeepAwake.
	Schedule  mme.PSS
	KeepAwake bool
}

// Join makes the station a member of the AVLN that has admitted it.
func Join(setup Setup, a join.Admission) *Membership {
	m := enter(setup, a)
	m.report(event.Event{Kind: event.Joined, Peer: a.CCo})
	m.stations.SetCCo(m.addStation(a.Welcome.CCoTEI, a.CCo, mme.StatusAuthenticated))
	if a.Proxy.IsZero() {
		m.routes.HeardDirectly(m.cco())
	} else if m.addStation(a.Welcome.ProxyTEI, a.Proxy, mme.StatusAuthenticated) != nil {
		m.setPCo(a.Proxy)
	}
	m.watchCCo()
	m.renewAndIdentify()
	return m
}

// Found makes the station the CCo of a new AVLN.
func Found(setup Setup, name mme.HFID, reason event.Reason) *Membership {
	const firstTEI = 1
	st := setup.Step
	m := enter(setup, join.Admission{
		Target: join.Target{ID: carrier.NetworkID(st.Uint64()), SNID: setup.Neighbours.FreeSNID()},
		Welcome: carrier.Welcome{
			TEI: firstTEI, Clock: carrier.Clock(st.Uint64()>>40) * ntb.Ticks(st.Config.Timers.BeaconPeriod), Salt: carrier.Salt(st.Uint64()),
		},
		NEK: security.NEK{Key: security.RandomKey(st.Random)},
	})
	m.name = name
	m.becomeCCo(cco.Legacy{}, reason)
	return m
}

// enter builds a membership and its parts. The caller names its CCo.
func enter(setup Setup, a join.Admission) *Membership {
	st, w := setup.Step, &a.Welcome
	m := &Membership{
		stationParts: stationParts{st, setup.Codec, setup.Limits, setup.Bridge, setup.Neighbours},
		identity:     identity{credentials: setup.Credentials, tagger: setup.Tagger, id: a.ID, snid: a.SNID, term: w.Term},
		nek:          nekState{since: st.Now},
		powerSave:    powerSaveState{wanted: setup.Schedule},
		detection:    detection{hp1Since: st.Now},
		bridgeInfoAt: st.After(st.Config.Timers.BridgeInfo),
	}
	m.stations, m.clock = teimap.New(w.TEI, st.Config.MAC), &ntb.Clock{}
	m.peers = teimap.NewRecords(m.stations, peer{})
	m.sleep = powersave.New(st, m.clock, m.stations)
	m.routes = route.New(st, m.clock, m.stations, m.sleep)
	m.session = carrier.NewSession(a.ID, carrier.Stream{Origin: st.Config.MAC, Joined: w.Joined, Salt: w.Salt}, w.TEI, a.EKS, a.NEK)
	m.transport = transport.New(st, m.codec, m.stations, m.sleep, m.routes, m.session)

	m.clock.Set(st.Now, w.Clock)
	m.clock.SetPeriod(ntb.Ticks(st.Config.Timers.BeaconPeriod))
	m.restartBeacons(w.Clock)
	m.sleep.KeepAwake(setup.KeepAwake)
	m.transport.StartCounting(m.self())
	m.bridge.SetAVLN(m.stations)
	st.SetTEI(w.TEI)
	return m
}
