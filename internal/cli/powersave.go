package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newPowerSaveCommand) }

func newPowerSaveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "powersave",
		Short: "Start and end power save",
		Long: `In power save a station sends and receives only in an awake window, and its peers
hold its frames until then. A schedule set here is not stored; for one that
outlasts a restart, set power_save in the configuration.`,
		Example: `  gpstad powersave on --period 640ms --awake 10ms
  gpstad powersave off
  gpstad powersave stop 02:00:00:00:00:03   # on the CCo`,
	}
	cmd.AddCommand(newPowerSaveOnCommand(), newPowerSaveStopCommand(), &cobra.Command{
		Use:               "off",
		Short:             "Keep this station awake",
		Example:           "  gpstad powersave off",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return commandAndPrint(cmd, control.PowerSaveOff, nil, "Power save is off.")
		},
	})
	return withSocket(cmd)
}

func newPowerSaveOnCommand() *cobra.Command {
	var request control.PowerSaveRequest
	cmd := &cobra.Command{
		Use:   "on",
		Short: "Ask the CCo for a schedule",
		Long: `On asks the CCo to let this station sleep. The period is 1, 2, 4 ... 1024 beacon
periods. The awake window is 1.5, 2, 3, 4, 5, 6, 8 or 10 ms, or 1, 2, 4 ... 64
beacon periods. Write each as a time (640ms) or in beacon periods (16bp).`,
		Example: `  gpstad powersave on
  gpstad powersave on --period 640ms --awake 10ms`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return commandAndPrint(cmd, control.PowerSaveOn, request, "Power save is on.")
		},
	}
	cmd.Flags().StringVar(&request.Period, "period", "8bp", "The `time` from one awake window to the next")
	cmd.Flags().StringVar(&request.Awake, "awake", "1bp", "The `time` that each awake window lasts")
	return cmd
}

func newPowerSaveStopCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:   "stop MAC|--all",
		Short: "Have the CCo wake a member, or all",
		Example: `  gpstad powersave stop 02:00:00:00:00:03
  gpstad powersave stop --all`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeMember,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case all && len(args) == 0:
				return commandAndPrint(cmd, control.PowerSaveStop, nil, "Stopped power save for all members.")
			case !all && len(args) == 1 && args[0] != "":
				return commandAndPrint(cmd, control.PowerSaveStop, control.MemberRequest{MAC: args[0]}, "Stopped power save for "+args[0]+".")
			}
			return usageError{errors.New(`give either a member's address or --all (for this station, use "gpstad powersave off")`)}
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "Wake every member")
	return cmd
}
