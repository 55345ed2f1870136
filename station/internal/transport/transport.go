// Package transport carries frames between the stations of one AVLN. It seals
// and opens them under the NEK, repeats them for others, holds them while either
// end sleeps, and counts them for each link.
//
// Wherever a method takes the station to send to, nil stands for all.
package transport

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/route"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// Class is a kind of traffic.
type Class uint8

// The classes.
const (
	Data Class = iota
	Management
	// Transient is a management broadcast that a sleeper can do without.
	Transient
	// oneHop is management that is neither repeated nor, as a broadcast, worth holding for a sleeper.
	oneHop
)

// Transport sends and receives for one membership.
type Transport struct {
	step     *step.Step
	codec    *message.Codec
	stations *teimap.Map
	sleep    *powersave.Schedules
	routes   *route.Table

	session   *carrier.Session
	assembler carrier.Assembler
	links     teimap.Records[link]
	// broadcasts counts what was sent to all.
	broadcasts counters

	// outbox waits for the station's own window. Held counts it and the links' queues.
	outbox  []heldFrame
	held    int
	release time.Time
}

// link is what is kept for one other station.
type link struct {
	// queue waits for that station's window.
	queue    []heldFrame
	counters counters
}

// New returns a transport that uses a session. The caller keeps the session's keys up to date.
func New(st *step.Step, codec *message.Codec, stations *teimap.Map, sleep *powersave.Schedules, routes *route.Table, session *carrier.Session) *Transport {
	return &Transport{
		step: st, codec: codec, stations: stations, sleep: sleep, routes: routes, session: session,
		links: teimap.NewRecords(stations, link{}), broadcasts: newCounters(st.Now),
	}
}
