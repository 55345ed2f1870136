package daemon

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// A cable joins the machines of a charger and a vehicle, in virtual time.
type cable struct {
	t      *testing.T
	now    time.Time
	ends   [2]machine
	outs   [2]output
	toHost int
	stores []station.Settings // of the charger, which the test answers
}

var storedKey = station.Credentials{NID: mme.NID{7}}

func newCable(t *testing.T) *cable {
	c := &cable{t: t, now: time.Unix(1e9, 0)}
	for i, role := range []string{"evse", "pev"} {
		cfg, err := config.Parse("test.yaml", []byte("{powerline: {interface: pl0}, host: {tap: plc0}, slac: {role: "+role+"}}"))
		must(t, err)
		mac := net.HardwareAddr{2, 0, 0, 0, 1, byte(i)}
		c.ends[i], _ = stationMode(cfg, station.Settings{Credentials: storedKey}, nil, system{address: func(string) net.HardwareAddr { return mac }})
		must(t, c.ends[i].opened(c.now, powerline, link.Info{MAC: mac, MTU: 1500}, &c.outs[i]))
		c.ends[i].start(c.now, &c.outs[i])
	}
	return c
}

func (c *cable) carry() {
	for busy := true; busy; {
		busy = false
		for i := range c.ends {
			out := &c.outs[i]
			for _, frame := range out.Powerline {
				busy = true
				c.ends[1-i].receive(c.now, powerline, frame, &c.outs[1-i])
			}
			if out.Store != nil {
				c.stores = append(c.stores, *out.Store)
			}
			c.toHost += len(out.Host)
			out.reset()
		}
	}
}

func (c *cable) status(i int) control.Status {
	status := control.NewStatus()
	c.ends[i].describe(&status)
	return status
}

// awaitReady ticks only at the deadlines, so that a missing one shows.
func (c *cable) awaitReady() {
	c.t.Helper()
	c.carry()
	for began := c.now; !c.status(0).SLAC.Ready || !c.status(1).SLAC.Ready; c.carry() {
		if c.now = slices.MinFunc([]time.Time{c.ends[0].deadline(), c.ends[1].deadline()}, time.Time.Compare); c.now.Sub(began) > 5*time.Second {
			c.t.Fatalf("no match: %+v", c.status(1).Diagnosis)
		}
		for i, m := range c.ends {
			if !c.now.Before(m.deadline()) {
				m.tick(c.now, &c.outs[i])
			}
		}
	}
}

func TestARoleIsUnseenByTheHostAndTheDisk(t *testing.T) {
	c := newCable(t)
	c.awaitReady()
	if traffic := c.status(0).Traffic; c.toHost != 0 || traffic.FromHost != 0 || traffic.ToHost != 0 || c.stores != nil {
		t.Errorf("%d frames for the hosts, %d writes, and the traffic %+v", c.toHost, len(c.stores), traffic)
	}
	if count, shown := c.status(0).Drops["unsupported"]; shown {
		t.Errorf("%d of the role's own questions show as drops", count)
	}
}

func TestBridgingBehindARoleDoesNotAllocate(t *testing.T) {
	c := newCable(t)
	c.awaitReady()
	frame := append([]byte("\xff\xff\xff\xff\xff\xff\x02\x00\x00\x00\x02\x01\x88\xb5"), bytes.Repeat([]byte{7}, 1000)...)
	const runs = 100
	allocations := testing.AllocsPerRun(runs, func() {
		c.ends[0].receive(c.now, host, frame, &c.outs[0])
		c.carry()
	})
	if allocations != 0 || c.toHost != runs+1 {
		t.Errorf("%v allocations a frame, and %d frames crossed", allocations, c.toHost)
	}
}

func TestANameIsStoredWithoutTheSessionsKey(t *testing.T) {
	c := newCable(t)
	c.awaitReady()
	before := c.status(0)
	const cmHFIDReq, setUserName = 0x6040, 3
	name := slices.Concat(before.MAC[:], []byte{2, 0, 0, 0, 2, 1, 0x88, 0xe1, 1, cmHFIDReq & 0xff, cmHFIDReq >> 8, 0, 0, setUserName, 'a'}, make([]byte, 80))
	c.ends[0].receive(c.now, host, name, &c.outs[0])
	// The new key has to wait behind the name.
	must(t, c.ends[0].match(c.now, (*agent.Agent).Unplug, &c.outs[0]))
	c.carry()
	if len(c.stores) != 1 || c.stores[0].UserName != "a" || c.stores[0].Credentials != storedKey {
		t.Fatalf("the writes are %+v", c.stores)
	}
	c.ends[0].stored(c.now, errors.New("disk full"), &c.outs[0])
	must(t, c.ends[0].match(c.now, (*agent.Agent).PlugIn, &c.outs[0]))
	c.awaitReady()
	if c.status(0).NID == before.NID || len(c.stores) != 1 || c.toHost != 1 {
		t.Errorf("network %v after %v, %d writes, %d frames for the host", c.status(0).NID, before.NID, len(c.stores), c.toHost)
	}
}
