package cli

import (
	"encoding/hex"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/security"
)

func init() { commands = append(commands, newKeyCommand) }

func newKeyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "key",
		Short: "Derive, set and rotate keys",
		Example: `  gpstad key derive
  gpstad key set --file password.txt
  gpstad key rotate`,
	}
	cmd.AddCommand(newKeyDeriveCommand(), newKeySetCommand(), newKeyRotateCommand())
	return cmd
}

// networkFlags say how a secret names a network.
type networkFlags struct {
	isNMK         bool
	nid, security string
}

func (f *networkFlags) add(cmd *cobra.Command, defaultLevel string) {
	cmd.Flags().BoolVar(&f.isNMK, "nmk", false, "The secret is an NMK of 32 hex digits, not a password")
	cmd.Flags().StringVar(&f.security, "security", "", "Security `level` of the NID: simple-connect or secure (default "+defaultLevel+")")
	levels := []string{security.SimpleConnect.String(), security.Secure.String()}
	_ = cmd.RegisterFlagCompletionFunc("security", cobra.FixedCompletions(levels, cobra.ShellCompDirectiveNoFileComp))
}

func (f *networkFlags) read(cmd *cobra.Command) (request control.KeyRequest, err error) {
	request = control.KeyRequest{NID: f.nid, Security: f.security}
	if f.isNMK {
		request.NMK, err = readSecret(cmd, "NMK")
	} else {
		request.Password, err = readSecret(cmd, "network password")
	}
	return request, err
}

// derivedKey is what "key derive" prints: the one place where a key is shown.
type derivedKey struct {
	NMK string `json:"nmk,omitempty"`
	NID string `json:"nid,omitempty"`
	DAK string `json:"dak,omitempty"`
}

func newKeyDeriveCommand() *cobra.Command {
	var (
		network        networkFlags
		device, asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "derive",
		Short: "Print the NMK and NID of a network password, or the DAK of a device password",
		Long:  `Derive computes keys as every HomePlug device does. It needs no daemon.`,
		Example: `  gpstad key derive                       # asks for a network password
  gpstad key derive --dak --file dpw.txt  # the DAK of a device password
  gpstad key derive --nmk --json <nmk.txt # the NID of an NMK`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			derive := network.derive
			if device {
				derive = deriveDAK
			}
			key, err := derive(cmd)
			switch {
			case err != nil:
			case asJSON:
				err = printIndented(cmd.OutOrStdout(), key)
			case device:
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "DAK  %s\n", key.DAK)
			default:
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "NMK  %s\nNID  %s\n", key.NMK, key.NID)
			}
			return err
		},
	}
	network.add(cmd, security.SimpleConnect.String())
	cmd.Flags().BoolVar(&device, "dak", false, "The secret is a device password: print its DAK")
	cmd.Flags().BoolVar(&asJSON, "json", false, "Print the keys as JSON")
	cmd.MarkFlagsMutuallyExclusive("dak", "nmk")
	cmd.MarkFlagsMutuallyExclusive("dak", "security")
	return takingSecret(cmd)
}

func (f *networkFlags) derive(cmd *cobra.Command) (derivedKey, error) {
	request, err := f.read(cmd)
	if err != nil {
		return derivedKey{}, err
	}
	key, err := request.Credentials(security.SimpleConnect)
	if err != nil {
		return derivedKey{}, usageError{err}
	}
	return derivedKey{NMK: hex.EncodeToString(key.NMK.Key[:]), NID: key.NID.String()}, nil
}

func deriveDAK(cmd *cobra.Command) (derivedKey, error) {
	password, err := readSecret(cmd, "device password")
	if err != nil {
		return derivedKey{}, err
	}
	dak, err := control.ProvisionRequest{DevicePassword: password}.Key()
	if err != nil {
		return derivedKey{}, usageError{err}
	}
	return derivedKey{DAK: hex.EncodeToString(dak.Key[:])}, nil
}

func newKeySetCommand() *cobra.Command {
	var network networkFlags
	cmd := &cobra.Command{
		Use:   "set",
		Short: "Move the running station to the network of a password or an NMK",
		Long: `Set returns once the key is stored. It survives restarts, and wins over the
configured key until that itself changes.`,
		Example: `  gpstad key set                          # asks for the network password
  gpstad key set --security secure --file password.txt
  gpstad key set --nmk --nid 0102030405060d <nmk.txt`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			request, err := network.read(cmd)
			if err != nil {
				return err
			}
			// Checked here too, because JSON would alter text that is not UTF-8.
			if _, err := request.Credentials(security.SimpleConnect); err != nil {
				return usageError{err}
			}
			status, err := sendCommand(cmd, control.SetKey, request)
			if err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "Key set, for network %v.\n", status.NID)
			}
			return err
		},
	}
	network.add(cmd, "the daemon's network.security")
	cmd.Flags().StringVar(&network.nid, "nid", "", "The network's identifier, 14 hex `digits`, if not the one that derives from the key")
	return withSocket(takingSecret(cmd))
}

func newKeyRotateCommand() *cobra.Command {
	return withSocket(&cobra.Command{
		Use:   "rotate",
		Short: "Have the CCo replace the network encryption key",
		Long: `Rotate is for the daemon that is the CCo. It gives every member a new NEK, and
returns once that is in use. The network's password and NMK stay as they are.`,
		Example:           `  gpstad key rotate`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return commandAndPrint(cmd, control.RotateKey, nil, "The new network encryption key is in use.")
		},
	})
}
