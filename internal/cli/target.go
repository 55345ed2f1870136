package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/slac"
)

// targetFlags say which charger or vehicle a command plays against.
type targetFlags struct{ target target.Spec }

func (f *targetFlags) add(cmd *cobra.Command) {
	set, s := cmd.Flags(), &f.target
	set.StringVarP(&s.Interface, "interface", "i", "", "Use the device across the cable from the modem on the interface with this `name`")
	set.StringVar(&s.Hook, "hook", "", "A shell `command` that tells the target of each change of the control pilot")
	set.DurationVar(&s.Ready, "ready", target.DefaultReady, "The longest `time` to wait for a command to set its key")
	set.DurationVar(&s.Settle, "settle", 0, "A further `time` to wait before plug-in")
	set.BoolVar(&s.Tolerant, "tolerant", false, "Use gpstad's own role with its default settings, not slac.strict")
}

// spec returns the target that plays a role. If it is to be started, what that needs is checked too.
func (f *targetFlags) spec(cmd *cobra.Command, role slac.Role, command []string, toStart bool) (target.Spec, error) {
	s := f.target
	s.Role, s.Command = role, command
	s.Ready = cmp.Or(s.Ready, 1) // in a Spec, zero stands for the default
	// An empty variable in a script must not put gpstad's own role in the target's place.
	if cmd.ArgsLenAtDash() >= 0 && len(command) == 0 || cmd.Flags().Changed("interface") && s.Interface == "" {
		return s, errors.New("the target is missing; give a command after --, or an interface after -i")
	}
	if err := s.Check(); err != nil || !toStart {
		return s, err
	}
	return s, s.CheckMachine()
}

// untilSignal returns a context that any signal ends, so that a target is removed before the process exits.
func untilSignal(parent context.Context) (ctx context.Context, release func()) {
	signals, stop := catchSignals()
	ctx, cancel := context.WithCancel(parent)
	go func() {
		select {
		case <-signals:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, func() {
		stop()
		cancel()
	}
}
