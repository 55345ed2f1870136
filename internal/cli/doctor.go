package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/inspect/doctor"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
)

func init() { commands = append(commands, newDoctorCommand) }

type doctorFlags struct {
	file, iface, role string
	json              bool
	options           doctor.Options
}

func newDoctorCommand() *cobra.Command {
	var f doctorFlags
	cmd := &cobra.Command{
		Use:   "doctor [-c FILE | -i INTERFACE]",
		Short: "Find out why there is no link, and what to do",
		Long: `Doctor names the first thing that stands in the way of a link: no interface, no
permission, no modem, a refused key, no peer, a modem that does not measure, an
attenuation that is too high, or no link after matching. It then exits with 1.

It asks the running daemon. With -c and no daemon, or with -i, it talks to the
modem itself, which needs CAP_NET_RAW. It then only asks questions, unless
--set-key lets it replace the modem's key in order to join a network or to match.`,
		Example: `  gpstad doctor
  sudo gpstad doctor -i eth1
  sudo gpstad doctor -i eth1 --set-key --role evse   # then plug the vehicle in
  sudo gpstad doctor -c agent.yaml --json | jq -r .fault`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.run,
	}
	set := cmd.Flags()
	set.StringVarP(&f.file, "config", "c", "", "Examine what this configuration `file` names")
	set.StringVarP(&f.iface, "interface", "i", "", "Examine the modem on this `interface`")
	set.BoolVar(&f.options.SetKey, "set-key", false, "Replace the modem's key, to try the configured network or a SLAC role")
	set.StringVar(&f.role, "role", "", "With -i and --set-key, the SLAC `role` to try: evse or pev")
	set.DurationVar(&f.options.Limit, "time", 30*time.Second, "Longest `time` to wait for a peer or for a run to end")
	set.BoolVar(&f.json, "json", false, "Print the diagnosis as JSON")
	withSocket(cmd)
	_ = cmd.MarkFlagFilename("config", "yaml", "yml") // these fail only for a flag that does not exist
	_ = cmd.RegisterFlagCompletionFunc("role", cobra.FixedCompletions([]string{"evse", "pev"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *doctorFlags) run(cmd *cobra.Command, _ []string) error {
	socket := cmd.Flag("socket").Value.String()
	cfg, err := f.subject(socket)
	if err != nil {
		return usageError{err}
	}
	ctx, stop := interruptible(cmd)
	defer stop()
	report, err := f.examine(ctx, cfg, socket)
	switch {
	case err != nil:
	case f.json:
		err = printIndented(cmd.OutOrStdout(), report)
	default:
		err = report.Write(cmd.OutOrStdout())
	}
	if err == nil && report.Fault != agent.FaultNone {
		return errReported
	}
	return err
}

// subject returns the configuration that the flags name, or nil for none.
func (f *doctorFlags) subject(socket string) (cfg *config.Config, err error) {
	switch {
	case f.options.Limit < time.Second:
		return nil, fmt.Errorf("--time: %v is too short; allow at least 1s", f.options.Limit)
	case f.iface != "" && (f.file != "" || socket != ""):
		return nil, errors.New("-i examines a modem directly; leave out -c and --socket")
	case f.role != "" && (f.iface == "" || !f.options.SetKey):
		return nil, errors.New("--role goes with -i and --set-key, since matching replaces the modem's key")
	case f.iface != "":
		text, _ := json.Marshal(map[string]string{"mode": "agent", "modem.interface": f.iface, "slac.role": cmp.Or(f.role, "none")})
		cfg, err = config.Parse("the flags", text)
	case f.file != "":
		cfg, err = config.Load(f.file, os.Environ(), nil)
	}
	if err != nil || !f.options.SetKey {
		return cfg, err
	}
	if cfg == nil || cfg.Mode != config.ModeAgent {
		return nil, errors.New("--set-key is for a modem; name it with -i, or with -c and a file in agent mode")
	}
	if _, configured := cfg.Credentials(); !configured && cfg.SLAC.Role == config.RoleNone {
		return nil, errors.New("--set-key has no key to set; add --role, or configure a network or a SLAC role")
	}
	return cfg, nil
}

func (f *doctorFlags) examine(ctx context.Context, cfg *config.Config, socket string) (doctor.Report, error) {
	switch {
	case cfg == nil:
		return doctor.Ask(ctx, cmp.Or(socket, os.Getenv(socketVariable), config.DefaultSocket), f.options.Limit)
	case f.iface == "":
		cfg.Control.Socket = cmp.Or(socket, cfg.Control.Socket)
		report, err := doctor.Ask(ctx, cfg.Control.Socket, f.options.Limit)
		if err != nil || report.Fault != doctor.FaultNoDaemon {
			return report, err
		}
	}
	return doctor.Probe(ctx, cfg, f.options)
}
