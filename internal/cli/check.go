package cli

import (
	"encoding/json"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/yamlfile"
)

func init() { commands = append(commands, newCheckCommand) }

func newCheckCommand() *cobra.Command {
	var (
		file          string
		asJSON, quiet bool
	)
	cmd := &cobra.Command{
		Use:   "check [-c FILE]",
		Short: "Check a configuration and print the effective settings",
		Long: `Check reads the configuration as "gpstad run" would, and touches no interface.
It prints the effective settings, with the NID but no secret, or else lists
every mistake and exits with status 2.

Flags override GPSTAD_* variables, which override the file: log.level is also
GPSTAD_LOG_LEVEL and --log-level. Each timer has a flag too, such as
--timers-beacon-period. Passwords and keys have variables but no flags.`,
		Example: `  gpstad check -c /etc/gpstad/gpstad.yaml
  gpstad check -c gpstad.yaml --json | jq -r .network.nid
  gpstad check --powerline-interface pl0 --host-tap plc0`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			cfg, err := config.Load(file, os.Environ(), cmd.Flags())
			if err == nil && !quiet {
				for _, warning := range cfg.Warnings(time.Now()) {
					cmd.PrintErrln("gpstad: warning:", warning)
				}
			}
			switch {
			case err != nil && quiet:
				return usageError{errReported}
			case err != nil:
				if mistakes, ok := errors.AsType[*yamlfile.Mistakes](err); ok && asJSON {
					err = errors.Join(err, encoder.Encode(mistakes))
				}
				return usageError{err}
			case quiet:
				return nil
			case asJSON:
				return encoder.Encode(cfg.Settings())
			}
			return cfg.Settings().WriteYAML(cmd.OutOrStdout())
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&file, "config", "c", "", "Configuration `file` (default $GPSTAD_CONFIG, or "+config.DefaultFile+")")
	cmd.Flags().BoolVar(&asJSON, "json", false, "Print the settings, or the mistakes, as JSON")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "Print nothing; the exit status tells")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml") // fails only for a flag that does not exist
	config.AddFlags(cmd.Flags())
	return cmd
}
