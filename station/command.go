package station

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Command is something that an operator asks of a station, through Station.Do.
type Command interface{ command() }

// CommandID is the caller's name for one command. It is never zero.
type CommandID uint64

// Result is the outcome of a command. Every command gets exactly one.
type Result struct {
	ID CommandID
	// Err is nil on success, and otherwise says in a line what went wrong.
	Err error
}

// The commands.
type (
	// SetKey moves the station to another network. It succeeds once the key is stored.
	SetKey struct{ Credentials }
	// RotateKey has the CCo replace the NEK, and succeeds once the new one is in use.
	RotateKey struct{}
	// Provision gives the network's NMK to the station that has this DAK.
	Provision struct{ DAK security.DAK }
	// Pair is the push button. It succeeds once the NMK has been given or taken.
	Pair struct {
		// Add gives this station's NMK away. Otherwise the station asks for one.
		Add bool
		// Limit is the time allowed, or zero for Timers.Pairing.
		Limit time.Duration
	}
	// CancelPairing ends a Pair that is under way.
	CancelPairing struct{}
	// Appoint makes a member the user-appointed CCo.
	Appoint struct {
		MAC mme.MAC
		// Replace lets it take over from a CCo that was itself appointed.
		Replace bool
	}
	// Unappoint makes the CCo subject to automatic selection again.
	Unappoint struct{}
	// Leave leaves the network, and stays out until Join, a new key or a restart.
	Leave struct{}
	// Join undoes Leave.
	Join struct{}
	// Remove, given to the CCo, dismisses a member and refuses it for Timers.Removal.
	Remove struct{ MAC mme.MAC }
	// PowerSave asks the CCo for a schedule, or with mme.Awake ends power save.
	PowerSave struct{ Schedule mme.PSS }
	// StopPowerSave, given to the CCo, wakes a member, or all if MAC is zero.
	StopPowerSave struct{ MAC mme.MAC }
)

func (SetKey) command()        {}
func (RotateKey) command()     {}
func (Provision) command()     {}
func (Pair) command()          {}
func (CancelPairing) command() {}
func (Appoint) command()       {}
func (Unappoint) command()     {}
func (Leave) command()         {}
func (Join) command()          {}
func (Remove) command()        {}
func (PowerSave) command()     {}
func (StopPowerSave) command() {}
