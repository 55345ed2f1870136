// Package bridge remembers where hosts are: on this station's H1, behind another
// member of its AVLN, or outside it. It only answers; its caller moves the frames.
package bridge

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/aging"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// The bounds of address learning. Frames for an address that did not fit are flooded.
const (
	maxLocalHosts   = mme.MaxBridged // what one CM_BRG_INFO.CNF holds
	maxRemoteHosts  = 2048
	maxForeignHosts = 64
)

// Table holds the addresses that have been learned. It outlives any one membership.
type Table struct {
	step *step.Step
	// stations is the TEI map of the station's AVLN, or nil.
	stations *teimap.Map

	local  aging.Cache[mme.MAC, struct{}]
	remote aging.Cache[mme.MAC, *teimap.Entry]
	// foreign hosts were only heard in clear, which proves nothing, so the other tables come first.
	foreign aging.Cache[mme.MAC, struct{}]
}

// New returns an empty table.
func New(st *step.Step) *Table {
	t := &Table{step: st}
	t.Reset()
	return t
}

// Reset forgets every address, and the AVLN.
func (t *Table) Reset() {
	t.local, t.foreign = aging.New[mme.MAC, struct{}](maxLocalHosts), aging.New[mme.MAC, struct{}](maxForeignHosts)
	t.SetAVLN(nil)
}

// SetAVLN takes the TEI map of the AVLN that the station is now in, or nil, and forgets the hosts of any other.
func (t *Table) SetAVLN(stations *teimap.Map) {
	t.stations, t.remote = stations, aging.New[mme.MAC, *teimap.Entry](maxRemoteHosts)
}

// horizon is the time before which an address is forgotten.
func (t *Table) horizon() time.Time { return t.step.After(-t.step.Config.Timers.BridgeAge) }

// LearnLocal notes the source of a frame from H1.
func (t *Table) LearnLocal(mac mme.MAC) {
	if !mac.IsZero() && t.local.Put(mac, struct{}{}, t.step.Now, t.horizon()) {
		t.remote.Remove(mac)
	}
}

// LearnRemote notes the source of a frame that a member sealed.
func (t *Table) LearnRemote(mac mme.MAC, behind *teimap.Entry) {
	if !mac.IsZero() && t.remote.Put(mac, behind, t.step.Now, t.horizon()) {
		t.local.Remove(mac)
	}
}

// LearnForeign notes the source of a frame that came in clear.
func (t *Table) LearnForeign(mac mme.MAC) { t.foreign.Put(mac, struct{}{}, t.step.Now, t.step.Now) }

// LearnList notes the hosts that a member lists in CM_BRG_INFO.CNF, unless they are known to be
// elsewhere. A host's own frames are better evidence than a list that may be minutes old.
func (t *Table) LearnList(hosts []mme.MAC, from *teimap.Entry) {
	for _, mac := range hosts {
		if behind := t.StationFor(mac); !mac.IsGroup() && !t.IsLocal(mac) && (behind == nil || behind == from) {
			t.LearnRemote(mac, from)
		}
	}
}

// RemoveHostsOf forgets the hosts behind a member that has left.
func (t *Table) RemoveHostsOf(gone *teimap.Entry) { t.remote.RemoveValue(gone) }

// IsLocal reports whether a host is on this station's H1.
func (t *Table) IsLocal(mac mme.MAC) bool {
	_, local := t.local.Get(mac, t.horizon())
	return local
}

// IsForeign reports whether a host has been heard in clear.
func (t *Table) IsForeign(mac mme.MAC) bool {
	_, foreign := t.foreign.Get(mac, t.horizon())
	return foreign
}

// StationFor returns the other member that has an address or bridges for it, or nil.
func (t *Table) StationFor(mac mme.MAC) *teimap.Entry {
	if t.stations == nil {
		return nil
	}
	if e := t.stations.ByMAC(mac); e != nil && e.Authenticated() && e != t.stations.Self() {
		return e
	}
	e, _ := t.remote.Get(mac, t.horizon())
	return e
}

// IsBehindOther reports whether a unicast address is known to be another member's, or behind one.
func (t *Table) IsBehindOther(mac mme.MAC) bool {
	return !mac.IsGroup() && !t.IsLocal(mac) && t.StationFor(mac) != nil
}

// Info returns the list of the local hosts.
func (t *Table) Info() *mme.BrgInfoCnf {
	info := &mme.BrgInfoCnf{}
	for mac := range t.local.All(t.horizon()) {
		info.Bridging, info.Addresses = true, append(info.Addresses, mac)
	}
	slices.SortFunc(info.Addresses, mme.MAC.Compare)
	if info.Bridging && t.stations != nil {
		info.TEI = t.stations.Self().TEI()
	}
	return info
}

// FirstHosts returns one host behind each member that has any.
func (t *Table) FirstHosts() map[*teimap.Entry]mme.MAC {
	first := map[*teimap.Entry]mme.MAC{}
	for mac, e := range t.remote.All(t.horizon()) {
		if _, found := first[e]; !found {
			first[e] = mac
		}
	}
	return first
}

// CheckBounds returns an error if a table has outgrown its bound.
func (t *Table) CheckBounds() error {
	return bound.Check(t.local.Bound("local hosts"), t.remote.Bound("remote hosts"), t.foreign.Bound("foreign hosts"))
}
