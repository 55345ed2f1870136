package cli

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newReloadCommand) }

func newReloadCommand() *cobra.Command {
	var (
		pid   int
		quiet bool
	)
	cmd := withSocket(&cobra.Command{
		Use:   "reload",
		Short: "Have the running daemon read its configuration again",
		Long: `Reload returns once the daemon has applied the keys that can change while it runs,
and names those that need a restart. If the daemon refuses, nothing changes: the
exit status is 2 for a mistake in the configuration, and 1 otherwise.`,
		Example: `  gpstad reload
  gpstad reload --pid 1234   # wherever that daemon has its socket`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		daemon := daemonOf(cmd)
		if cmd.Flag("pid").Changed {
			socket, err := control.SocketOf(pid)
			if err != nil {
				return err
			}
			daemon = control.NewClient(socket)
		}
		done, err := daemon.Reload(cmd.Context())
		if refusal, ok := errors.AsType[*control.Failure](err); ok && (refusal.Code == http.StatusBadRequest || refusal.Code == http.StatusConflict) {
			err = fmt.Errorf("reload failed, keeping the old settings: %w", err)
			if quiet {
				err = errReported
			}
			if refusal.Code == http.StatusBadRequest {
				return usageError{err}
			}
		}
		if err != nil || quiet {
			return err
		}
		if len(done.Restart) > 0 {
			cmd.PrintErrln("gpstad: warning: restart gpstad to apply", strings.Join(done.Restart, ", "))
		}
		text := "Nothing to apply."
		if len(done.Applied) > 0 {
			text = "Applied " + strings.Join(done.Applied, ", ") + "."
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), text)
		return err
	}
	cmd.Flags().IntVar(&pid, "pid", 0, "Process `ID` of the daemon, in place of --socket")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "Print nothing that the daemon logs itself")
	cmd.MarkFlagsMutuallyExclusive("pid", "socket")
	return cmd
}
