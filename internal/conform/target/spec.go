package target

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/slac"
)

// Kind is what a target is.
type Kind string

// The kinds.
const (
	Own       Kind = "own"       // gpstad's own role, in virtual time
	Command   Kind = "command"   // a program in its own namespace, behind a gpstad modem
	Interface Kind = "interface" // whatever is across the cable from a modem
)

// DefaultReady is the default of Spec.Ready.
const DefaultReady = 5 * time.Second

// Spec says which target to start. With neither Command nor Interface, it is gpstad's own role.
type Spec struct {
	// Role is the one that the target plays.
	Role      slac.Role
	Command   []string
	Interface string

	// Hook is a shell command that tells a command or a device of the pilot.
	Hook string
	// Ready is the longest wait for a command to set its key, and Settle a further wait after that.
	Ready, Settle time.Duration

	// Tolerant runs gpstad's own role without slac.strict.
	Tolerant bool
	// Settings are further entries of that role's slac section, like "validate: true".
	Settings []string
	// Tamper, if set, stands between that role and its modem, to seed a defect. It
	// owns frame, and calls pass for whatever is to go on, at once or after a delay.
	Tamper func(fromTarget bool, frame []byte, pass func(delay time.Duration, frame []byte))
	// Misread, if set, turns each change of the tester's into what the pilot then shows, to the same end.
	Misread func(change pilot.Signal) pilot.Signal
}

func (s Spec) seen(change pilot.Signal) pilot.Signal {
	if s.Misread == nil {
		return change
	}
	return s.Misread(change)
}

// Kind returns the kind of target.
func (s Spec) Kind() Kind {
	switch {
	case len(s.Command) > 0:
		return Command
	case s.Interface != "":
		return Interface
	}
	return Own
}

// HasPilot reports whether the target learns of SetPilot.
func (s Spec) HasPilot() bool { return s.Kind() == Own || s.Hook != "" }

// String names the target for a reader.
func (s Spec) String() string {
	switch {
	case s.Kind() == Command:
		var words []string
		for _, word := range s.Command {
			if quoted := strconv.Quote(word); word == "" || strings.Contains(word, " ") || quoted != `"`+word+`"` {
				word = quoted
			}
			words = append(words, word)
		}
		return strings.Join(words, " ")
	case s.Kind() == Interface:
		return "the device across the cable from " + s.Interface
	case s.Tolerant:
		return "gpstad's own tolerant role, in virtual time"
	}
	return "gpstad's own strict role, in virtual time"
}

// Check returns what is wrong with the spec, in the words of the command line.
func (s Spec) Check() error {
	switch kind := s.Kind(); {
	case s.Role != slac.EVSE && s.Role != slac.PEV:
		return fmt.Errorf("%q is not a role; use evse for a charger, or pev for a vehicle", s.Role)
	case kind == Command && s.Interface != "":
		return errors.New("give either -i or a command, not both")
	case kind == Own && s.Hook != "":
		return errors.New("--hook needs a command or -i; gpstad's own role sees the pilot by itself")
	case kind != Own && s.Tolerant:
		return errors.New("--tolerant is for gpstad's own role; remove it, or the command or -i")
	case s.Ready < 0 || s.Settle < 0:
		return errors.New("--ready and --settle cannot be negative")
	}
	return nil
}

// CheckMachine returns what this machine or user lacks to start the target.
func (s Spec) CheckMachine() error {
	switch s.Kind() {
	case Command:
		if _, err := exec.LookPath(s.Command[0]); err != nil {
			return fmt.Errorf("the command cannot be started: %w", err)
		}
		if os.Geteuid() != 0 {
			return errors.New("running a command needs root, for its network namespace and TAP device (use sudo)")
		}
	case Interface:
		port, err := link.OpenPowerline(s.Interface)
		if err != nil {
			return err
		}
		return port.Close()
	}
	return nil
}

// The stations of every target's scenario.
const (
	targetStation, testerStation = 0, 1
	targetName, testerName       = "target", "tester"
	// cableDecibels is the modelled attenuation until SetAttenuation.
	cableDecibels = 5
)

// idle is the pilot before plug-in, as the tester's end makes it.
func (s Spec) idle() pilot.State {
	if s.Role == slac.EVSE {
		return pilot.A
	}
	return pilot.E
}

// scenario returns two modems on a cable. For an interface they stay off, and only the cable's pilot is used.
func (s Spec) scenario() (*scenario.Scenario, error) {
	// In ISO 15118-3 the charger is the CCo.
	target, tester := "network: {coordinator: always}", "network: {coordinator: never}"
	vehicle, charger := testerName, targetName
	if s.Role == slac.PEV {
		target, tester, vehicle, charger = tester, target, charger, vehicle
	}
	switch s.Kind() {
	case Own:
		settings := append([]string{"role: " + string(s.Role), "start: manual", fmt.Sprint("strict: ", !s.Tolerant)}, s.Settings...)
		target += ", slac: {" + strings.Join(settings, ", ") + "}"
	case Command:
		target += ", namespace: " + targetName
	case Interface:
		target, tester = "powered: false", "powered: false"
	}
	return scenario.Parse(cmp.Or(s.Interface, targetName), fmt.Appendf(nil, `
stations: {%s: {%s}, %s: {%s}}
cable: {attenuation: %d}
steps: [{pilot: {station: %[3]s, state: %[6]s}}, {plug_in: [%s, %s]}]`,
		targetName, target, testerName, tester, cableDecibels, s.seen(pilot.Signal{State: s.idle()}).State, vehicle, charger))
}
