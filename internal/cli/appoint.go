package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
)

func init() { commands = append(commands, newAppointCommand) }

func newAppointCommand() *cobra.Command {
	var replace, undo bool
	cmd := &cobra.Command{
		Use:   "appoint [MAC]",
		Short: "Make a member the network's CCo",
		Long: `Appoint asks the CCo to hand its role to the member with this address, or without
one to this station. An appointed CCo keeps the role until it leaves, is replaced,
or the appointment is undone.`,
		Example: `  gpstad appoint                               # this station
  gpstad appoint 02:00:00:00:00:03 --replace   # in place of an appointed CCo
  gpstad appoint --undo`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeMember,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case undo && len(args) > 0:
				return usageError{errors.New("--undo takes no address: it applies to the present CCo")}
			case undo:
				return commandAndPrint(cmd, control.Unappoint, nil, "The CCo is chosen automatically again.")
			case len(args) == 0:
				status, err := daemonStatus(cmd)
				if err != nil {
					return err
				}
				if status.MAC.IsZero() {
					return errors.New("the station has not started: it is " + status.Summary())
				}
				args = []string{status.MAC.String()}
			}
			return commandAndPrint(cmd, control.Appoint, control.AppointRequest{MAC: args[0], Replace: replace}, "Appointed "+args[0]+" as the CCo.")
		},
	}
	cmd.Flags().BoolVar(&replace, "replace", false, "Take over even from a CCo that was itself appointed")
	cmd.Flags().BoolVar(&undo, "undo", false, "Let the CCo be chosen automatically again")
	cmd.MarkFlagsMutuallyExclusive("replace", "undo")
	return withSocket(cmd)
}
