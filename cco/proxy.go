package cco

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
)

// proxyGLID names the allocation for proxy beacons. With no PHY it is a label only.
const proxyGLID mme.LID = 0x80

// proxying is a member's part in proxy networking.
//
// Every station hears the CCo or its own proxy, and the proxies form a tree. So they
// are told to repeat broadcasts, which reaches all even where members do not choose to.
type proxying struct {
	// proxy is the member's PCo, or nil if it hears the CCo.
	proxy *member
	// hiddenSTAs are the hidden stations that it should serve, and confirmed those that it has agreed to.
	hiddenSTAs []*member
	confirmed  []mme.HiddenStation
	// unsure is set if it may have been told something else by an earlier CCo.
	unsure    bool
	repeats   bool
	requestID uint8
}

func (c *Coordinator) setProxy(m *member, tei mme.TEI) {
	proxy := c.leases[tei]
	if proxy == m || proxy != nil && proxy.stage != authenticated {
		proxy = nil
	}
	old := m.proxying.proxy
	if old == proxy {
		return
	}
	if old != nil {
		old.proxying.hiddenSTAs = slices.DeleteFunc(old.proxying.hiddenSTAs, func(hidden *member) bool { return hidden == m })
	}
	if proxy != nil {
		proxy.proxying.hiddenSTAs = append(proxy.proxying.hiddenSTAs, m)
	}
	m.proxying.proxy = proxy
	c.revision++
}

// cameThrough is setProxy for a member that has just joined or renewed. A proxy that
// has confirmed it before is told again, as it may have forgotten it with a change of the map.
func (c *Coordinator) cameThrough(m *member, tei mme.TEI) {
	c.setProxy(m, tei)
	if p := m.proxying.proxy; p != nil && slices.ContainsFunc(p.proxying.confirmed, func(s mme.HiddenStation) bool { return s.MAC == m.mac }) {
		p.proxying.unsure = true
	}
}

func (c *Coordinator) inheritProxies(stations []mme.HandoverStation) {
	for _, s := range stations {
		proxy := c.leases[s.Proxy]
		if proxy == nil {
			continue
		}
		proxy.proxying.unsure = true
		if m := c.leases[s.TEI]; m != nil {
			c.setProxy(m, s.Proxy)
		}
	}
}

func (c *Coordinator) proxyRequest(m *member) mme.Message {
	d := &m.proxying
	if len(d.hiddenSTAs) == 0 && len(d.confirmed) == 0 && !d.repeats && !d.unsure {
		return nil
	}
	if request := d.change(); request != nil {
		d.requestID++
		request.RequestID, request.GLID = d.requestID, proxyGLID
		return request
	}
	repeats := len(d.hiddenSTAs) > 0 && m.routes && c.cfg.Routing
	if repeats == d.repeats {
		return nil
	}
	// Naming every TEI, leased or not, saves an update for each newcomer.
	request := &mme.BcastRepeatInd{}
	for tei := mme.TEI(1); repeats && tei <= lastTEI; tei++ {
		if tei != m.tei {
			request.Sources = append(request.Sources, tei)
		}
	}
	return request
}

// change returns the request that brings the PCo closer to the stations that it should serve, or nil.
func (d *proxying) change() *mme.ProxyAppointReq {
	wanted := make([]mme.HiddenStation, len(d.hiddenSTAs))
	for i, hidden := range d.hiddenSTAs {
		wanted[i] = mme.HiddenStation{MAC: hidden.mac, TEI: hidden.tei, Status: hidden.entry().Status}
	}
	switch added, deleted := without(wanted, d.confirmed), without(d.confirmed, wanted); {
	case len(wanted) == 0 && (len(d.confirmed) > 0 || d.unsure):
		return &mme.ProxyAppointReq{Request: mme.ProxyShutdown}
	case d.unsure:
		// Update would not do: it assigns nobody. What an earlier CCo left in the list goes at Shutdown.
		return &mme.ProxyAppointReq{Request: mme.ProxyAdd, Stations: wanted}
	case len(added) > 0:
		return &mme.ProxyAppointReq{Request: mme.ProxyAdd, Stations: added}
	case len(deleted) > 0:
		return &mme.ProxyAppointReq{Request: mme.ProxyDelete, Stations: deleted}
	default:
		return nil
	}
}

// proxyAnswered reports whether the reply belongs to the request.
func (c *Coordinator) proxyAnswered(m *member, request *mme.ProxyAppointReq, reply *mme.ProxyAppointCnf) bool {
	if reply.RequestID != request.RequestID {
		return false
	}
	d := &m.proxying
	d.unsure = false
	switch {
	case reply.Result != mme.Success:
		// Its hidden stations will hear no beacons, and ask another.
		for _, hidden := range slices.Clone(d.hiddenSTAs) {
			c.setProxy(hidden, mme.NoTEI)
		}
		d.confirmed = nil
	case request.Request == mme.ProxyAdd:
		d.confirmed = append(without(d.confirmed, request.Stations), request.Stations...)
	case request.Request == mme.ProxyDelete:
		d.confirmed = without(d.confirmed, request.Stations)
	default:
		d.confirmed = nil
	}
	if len(d.confirmed) > 0 && c.cfg.Routing {
		d.repeats = false // it has stopped, if it had no hidden stations for a moment
	}
	return true
}

func without(stations, others []mme.HiddenStation) []mme.HiddenStation {
	return slices.DeleteFunc(slices.Clone(stations), func(s mme.HiddenStation) bool { return slices.Contains(others, s) })
}
