package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newPairCommand) }

func newPairCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pair",
		Short: "Share a network's key by push button",
		Long: `Pair is the push button: "add" on a member and "join" on the new station, in
either order. If both sides join, one takes the key of the other. Each waits for
the outcome, and interrupting it cancels the pairing.

Anyone who listens on the segment meanwhile can work out the key, so a network
of the secure level refuses. Use "gpstad provision" there.`,
		Example: `  gpstad pair add                # on a member
  gpstad pair join --limit 30s   # on the new station`,
	}
	cmd.AddCommand(
		newButtonCommand("add", "join", "Give this station's key to one that joins", control.PairAdd, "Gave the key of network %v.\n"),
		newButtonCommand("join", "add", "Take the key of a station that adds", control.PairJoin, "Paired, in network %v.\n"),
		&cobra.Command{
			Use:               "cancel",
			Short:             "End a pairing that is under way",
			Example:           "  gpstad pair cancel",
			Args:              cobra.NoArgs,
			ValidArgsFunction: cobra.NoFileCompletions,
			RunE: func(cmd *cobra.Command, _ []string) error {
				return commandAndPrint(cmd, control.PairCancel, nil, "Pairing cancelled.")
			},
		},
	)
	return withSocket(cmd)
}

func newButtonCommand(name, other, short string, route control.Route, done string) *cobra.Command {
	var request control.PairRequest
	cmd := &cobra.Command{
		Use:               name,
		Short:             short,
		Long:              fmt.Sprintf("%s.\nIt waits for \"gpstad pair %s\" on the other station; interrupting it cancels.", short, other),
		Example:           fmt.Sprintf("  gpstad pair %s\n  gpstad pair %[1]s --limit 30s", name),
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := sendCommand(cmd, route, request)
			if err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), done, status.NID)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&request.Limit, "limit", "", "How long to wait, as a `time` from 1s to 1h (default the daemon's timers.pairing)")
	return cmd
}
