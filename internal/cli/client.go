package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/inspect/doctor"
	"github.com/gpstad/gpstad/internal/run/config"
)

const socketVariable = "GPSTAD_CONTROL_SOCKET"

// withSocket gives a command, and those under it, the flag that names the daemon.
func withSocket(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentFlags().String("socket", "", "`path` of the daemon's control socket (default $"+socketVariable+", or "+config.DefaultSocket+")")
	return cmd
}

// daemonOf returns a client of the daemon that a command made withSocket names.
func daemonOf(cmd *cobra.Command) *control.Client {
	return control.NewClient(cmp.Or(cmd.Flag("socket").Value.String(), os.Getenv(socketVariable), config.DefaultSocket))
}

func daemonStatus(cmd *cobra.Command) (control.Status, error) {
	return daemonOf(cmd).Status(cmd.Context())
}

// sendCommand runs a command in the daemon and returns the status after it.
func sendCommand(cmd *cobra.Command, route control.Route, request control.Request) (control.Status, error) {
	status, err := daemonOf(cmd).Do(cmd.Context(), route, request)
	if refusal, ok := errors.AsType[*control.Failure](err); ok && refusal.Code == http.StatusBadRequest {
		return status, usageError{err}
	}
	return status, err
}

// commandAndPrint is askDaemon for a command whose success is one fixed line.
func commandAndPrint(cmd *cobra.Command, route control.Route, request control.Request, done string) error {
	if _, err := sendCommand(cmd, route, request); err != nil {
		return err
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), done)
	return err
}

// completeMember completes the first argument with the addresses of the daemon's peers.
func completeMember(cmd *cobra.Command, args []string, _ string) (members []cobra.Completion, _ cobra.ShellCompDirective) {
	if len(args) == 0 {
		ctx, cancel := context.WithTimeout(cmd.Context(), time.Second)
		defer cancel()
		status, _ := daemonOf(cmd).Status(ctx) // without a daemon there is nothing to offer
		for _, peer := range status.Peers {
			members = append(members, cobra.CompletionWithDesc(peer.MAC.String(), fmt.Sprintf("TEI %d", peer.TEI)))
		}
	}
	return members, cobra.ShellCompDirectiveNoFileComp
}

func printIndented[Value control.Status | doctor.Report | derivedKey](w io.Writer, value Value) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
