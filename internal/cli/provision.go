package cli

import (
	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newProvisionCommand) }

func newProvisionCommand() *cobra.Command {
	var isDAK bool
	cmd := &cobra.Command{
		Use:   "provision",
		Short: "Give this network's key to the station that has a device password",
		Long: `Provision sends the NMK to a new station, encrypted under that station's DAK.
The secret is the network.device_password of the new station.`,
		Example: `  gpstad provision                 # asks for the new station's device password
  gpstad provision --dak <dak.txt`,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			var request control.ProvisionRequest
			if isDAK {
				request.DAK, err = readSecret(cmd, "DAK")
			} else {
				request.DevicePassword, err = readSecret(cmd, "device password")
			}
			if err != nil {
				return err
			}
			if _, err := request.Key(); err != nil {
				return usageError{err}
			}
			return commandAndPrint(cmd, control.Provision, request, "The station has taken this network's key.")
		},
	}
	cmd.Flags().BoolVar(&isDAK, "dak", false, "The secret is a DAK of 32 hex digits, not a device password")
	return withSocket(takingSecret(cmd))
}
