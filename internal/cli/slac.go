package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/slac"
)

func init() { commands = append(commands, newSLACCommand) }

func newSLACCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "slac",
		Short: "Tell the daemon's SLAC role of plug-in, pause and unplugging",
		Long: `These commands are for a daemon with slac.role set to evse or pev, in either mode.
"gpstad status" shows how far matching has come, and "gpstad doctor" why it fails.`,
		Example: `  gpstad slac start --wait
  gpstad slac stop`,
	}
	cmd.AddCommand(newSLACToggledCommand(), newSLACSendCommand(),
		newSLACMatchCommand("start", "Plug in: start matching, or resume a paused session", control.SLACStart, "Started."),
		newSLACMatchCommand("restart", "End any session, and match again under a new key", control.SLACRestart, "Restarted."),
		newSLACSubcommand("terminate", "End the session and replace its key, while the cable stays in", control.SLACTerminate, `Terminated; "gpstad slac start" matches again.`),
		newSLACSubcommand("pause", "Keep the session and its key while charging pauses", control.SLACPause, `Paused; "gpstad slac start" resumes.`),
		newSLACSubcommand("stop", "Unplug: end the session and replace its key", control.SLACStop, `Stopped; "gpstad slac start" matches again.`))
	return withSocket(cmd)
}

func newSLACSubcommand(name, short string, route control.Route, done string) *cobra.Command {
	return &cobra.Command{
		Use:               name,
		Short:             short,
		Example:           "  gpstad slac " + name,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return commandAndPrint(cmd, route, nil, done) },
	}
}

// newSLACMatchCommand makes a command that begins a match, and can wait for it.
func newSLACMatchCommand(name, short string, route control.Route, done string) *cobra.Command {
	var wait bool
	cmd := newSLACSubcommand(name, short, route, done)
	cmd.Example += "\n  gpstad slac " + name + " --wait && ./charge"
	start := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if wait {
			return startAndWait(cmd, route)
		}
		return start(cmd, args)
	}
	cmd.Flags().BoolVar(&wait, "wait", false, "Return once the link is ready, or with status 1 once matching has failed")
	return cmd
}

func startAndWait(cmd *cobra.Command, route control.Route) error {
	const pause = 20 * time.Millisecond
	status, err := sendCommand(cmd, route, nil)
	for ; err == nil; status, err = daemonStatus(cmd) {
		switch s := status.SLAC; {
		case s.Matcher == nil, s.State == string(slac.Idle), s.Paused:
			return errors.New("matching was stopped before the link was ready")
		case s.State == string(slac.Failed):
			return fmt.Errorf("no match: %s (see gpstad doctor)", s.Cause.Meaning())
		case s.Ready:
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The link to %v is ready.\n", s.Peer)
			return err
		}
		time.Sleep(pause)
	}
	return err
}

func newSLACToggledCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "toggled [COUNT]",
		Short: "Tell a charger that its pilot line went from state B to C and back",
		Long: `Toggled is for a charger with slac.validate, after the event slac_watch_pilot.
Give it once for each toggle, or once with their number.`,
		Example:           "  gpstad slac toggled",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			var request control.ToggleRequest
			for _, arg := range args {
				count, err := strconv.Atoi(arg)
				if err != nil {
					return usageError{fmt.Errorf("COUNT: %q is not a number", arg)}
				}
				request.Count = &count
			}
			return commandAndPrint(cmd, control.SLACToggled, request, "Counted.")
		},
	}
}

func newSLACSendCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "send OUI/SUBTYPE/HEX...",
		Short: "Send user data to the partner",
		Long: `Send puts its arguments into one CM_SLAC_USER_DATA.REQ, which is sent once. The
event slac_user_data_confirmed follows if it arrives.`,
		Example:           "  gpstad slac send 020000/1/c0ffee",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			var request control.UserDataRequest
			for _, arg := range args {
				oui, rest, _ := strings.Cut(arg, "/")
				number, data, complete := strings.Cut(rest, "/")
				subtype, err := strconv.Atoi(number)
				if err != nil || !complete {
					return usageError{fmt.Errorf("%.40q is not an item of user data (write OUI/SUBTYPE/HEX, like 020000/1/c0ffee)", arg)}
				}
				request.Items = append(request.Items, control.UserItem{OUI: oui, Subtype: subtype, Data: data})
			}
			return commandAndPrint(cmd, control.SLACUserData, request, "Sent.")
		},
	}
}
