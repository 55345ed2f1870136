package cli

import (
	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newLeaveCommand, newJoinCommand, newRemoveCommand) }

func newLeaveCommand() *cobra.Command {
	return withSocket(&cobra.Command{
		Use:   "leave",
		Short: "Take the running station out of its network",
		Long: `Leave tells the network and stays out of it until "gpstad join", a new key or a
restart. The station keeps its key. To dismiss another station, see "gpstad remove".`,
		Example:           "  gpstad leave",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return commandAndPrint(cmd, control.Leave, nil, `Left the network; "gpstad join" goes back.`)
		},
	})
}

func newJoinCommand() *cobra.Command {
	return withSocket(&cobra.Command{
		Use:               "join",
		Short:             "Go back into the network after leaving it",
		Long:              `Join undoes "gpstad leave". To get into another network, see "gpstad key set" and "gpstad pair".`,
		Example:           "  gpstad join",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return commandAndPrint(cmd, control.Join, nil, "Joining the network.")
		},
	})
}

func newRemoveCommand() *cobra.Command {
	return withSocket(&cobra.Command{
		Use:   "remove MAC",
		Short: "Have the CCo dismiss a member",
		Long: `Remove is for the daemon that is the CCo. The member is dismissed, and refused for
timers.removal. It still holds the network's key: to keep it out for good, set a
new one on the others.`,
		Example:           "  gpstad remove 02:00:00:00:00:03",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeMember,
		RunE: func(cmd *cobra.Command, args []string) error {
			return commandAndPrint(cmd, control.Remove, control.MemberRequest{MAC: args[0]}, "Removed "+args[0]+".")
		},
	})
}
