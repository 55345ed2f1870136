package cli

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newEventsCommand) }

func newEventsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "events",
		Short: "Follow the running daemon's events",
		Long: `Events prints each change of state from now on, until it is interrupted or the
daemon stops. A reader that falls far behind is told how many it has missed.`,
		Example: `  gpstad events
  gpstad events --json | jq -r 'select(.event == "peer_joined") | .peer'`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := interruptible(cmd)
			defer stop()
			out := cmd.OutOrStdout()
			err := daemonOf(cmd).Events(ctx, func(e control.Event) error {
				if asJSON {
					return json.NewEncoder(out).Encode(e)
				}
				_, err := fmt.Fprintf(out, "%s  %-7s  %-19s  %s\n", e.Time.Local().Format("15:04:05.000"), e.Level, e.Event, e.Message)
				return err
			})
			if ctx.Err() != nil {
				return nil
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "Print each event as one line of JSON")
	return withSocket(cmd)
}
