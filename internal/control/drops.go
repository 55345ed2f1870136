package control

import "github.com/gpstad/gpstad/station"

// The reasons for which the daemon, and not its station, drops a frame.
const (
	DropP1NotRead      = "p1_not_read"
	DropP1NotSent      = "p1_not_sent"
	DropH1NotRead      = "h1_not_read"
	DropH1NotSent      = "h1_not_sent"
	DropNotStarted     = "not_started"
	DropSLACRole       = "slac_role"
	DropModemMalformed = "modem_malformed"
)

// DropReasons returns every key that Status.Drops may have, with its meaning.
func DropReasons() map[string]string {
	reasons := map[string]string{
		DropP1NotRead:      "Arrived on P1 while the queue was full, or too large to read",
		DropP1NotSent:      "P1 was away, or its queue was full",
		DropH1NotRead:      "Arrived on H1 while the queue was full, or too large to read",
		DropH1NotSent:      "H1 was away or down, or its queue was full",
		DropNotStarted:     "From the host while the station still waited for its address",
		DropSLACRole:       "A key request or SLAC message from the host, whose job slac.role has taken",
		DropModemMalformed: "Arrived on the modem's interface and could not be read",
	}
	for _, drop := range station.Drops() {
		reasons[drop.String()] = drop.Meaning()
	}
	return reasons
}
