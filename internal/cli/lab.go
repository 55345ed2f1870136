package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/simulate/lab"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
)

func init() { commands = append(commands, newLabCommand) }

// commandStatus is the exit status of a lab's command, to be passed on.
type commandStatus int

func (s commandStatus) Error() string {
	return fmt.Sprintf("the command exited with status %d", int(s))
}

// labFlags are those of gpstad lab itself.
type labFlags struct {
	scenarioFlags
	labAddress
	namespaces, once bool
	hooks            []string
}

// labAddress says which lab is meant.
type labAddress struct{ name, socket string }

func (a *labAddress) path(cmd *cobra.Command) (string, error) {
	socket, err := lab.SocketOf(a.name)
	if err != nil {
		return "", usageError{fmt.Errorf("--name: %w", err)}
	}
	if !cmd.Flags().Changed("name") {
		socket = cmp.Or(os.Getenv(lab.SocketVariable), socket)
	}
	return filepath.Abs(cmp.Or(a.socket, socket))
}

func newLabCommand() *cobra.Command {
	var flags labFlags
	cmd := &cobra.Command{
		Use:   "lab [SCENARIO] [-- COMMAND...]",
		Short: "Run a scenario in real time, with a TAP device for each host",
		Long: `Lab runs a scenario as gpstad sim does, but in real time and with a TAP device
for each station's host, for your own software to use. It needs root. It removes
what it made when it ends, and touches nothing else.

SCENARIO is a YAML file, or one of those built in (bench by default):
` + strings.Join(scenario.BuiltIn(), ", ") + `.

The lab runs until it is interrupted, or for the scenario's duration if that has
one. With a COMMAND, it runs that once the devices exist, ends when the command
and the steps have, and passes on the command's exit status. Otherwise it exits
1 if an expectation failed.`,
		Example: `  sudo gpstad lab --namespaces     # then: ip netns exec lab-car pev -i plc0
  sudo gpstad lab mine.yaml -n --rate high-speed -- ./test.sh
  sudo gpstad lab set charger car --loss 20%`,
		Args: func(cmd *cobra.Command, args []string) error {
			if before, _ := splitAtDash(cmd, args); len(before) > 1 {
				return errors.New("lab takes one scenario; put -- before a command")
			}
			return nil
		},
		ValidArgsFunction: completeScenario,
		RunE:              func(cmd *cobra.Command, args []string) error { return runLab(cmd, args, &flags) },
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().BoolVarP(&flags.namespaces, "namespaces", "n", false, "Put each host into a network namespace of its own, as plc0")
	cmd.Flags().BoolVar(&flags.once, "once", false, "End after the scenario's last step")
	cmd.Flags().StringArrayVar(&flags.hooks, "hook", nil, "Run a shell command on each change of a station's control pilot, given as `STATION=COMMAND`")
	flags.add(cmd)
	cmd.PersistentFlags().StringVar(&flags.name, "name", lab.DefaultName, "The lab's `name`, which is part of those of its namespaces and its socket")
	cmd.PersistentFlags().StringVar(&flags.socket, "socket", "", "The lab's control socket, a `path` (default $"+lab.SocketVariable+", or /run/gpstad-NAME.sock)")
	cmd.AddCommand(newLabControlCommands(&flags.labAddress)...)
	return cmd
}

func splitAtDash(cmd *cobra.Command, args []string) (before, after []string) {
	if dash := cmd.ArgsLenAtDash(); dash >= 0 {
		return args[:dash:dash], args[dash:]
	}
	return args, nil
}

// catchSignals keeps every signal that can be caught from ending the process before it has cleaned up.
func catchSignals() (signals chan os.Signal, release func()) {
	signals, broken := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Notify(broken, syscall.SIGPIPE) // so that the write fails instead
	return signals, func() {
		signal.Stop(signals)
		signal.Stop(broken)
	}
}

func runLab(cmd *cobra.Command, args []string, flags *labFlags) error {
	before, command := splitAtDash(cmd, args)
	s, err := flags.load(cmd, append(before, "bench")[0])
	if err != nil {
		return err
	}
	options := lab.Options{Name: flags.name, Namespaces: flags.namespaces, Hooks: map[string]string{}, HookOutput: os.Stderr}
	for _, hook := range flags.hooks {
		station, command, _ := strings.Cut(hook, "=")
		if options.Hooks[strings.ToLower(station)] = command; command == "" {
			return usageError{fmt.Errorf("--hook: %q is not STATION=COMMAND, like car=./hook.sh", hook)}
		}
	}
	if options.Socket, err = flags.path(cmd); err != nil {
		return err
	}
	if err := lab.Check(s, options); err != nil {
		return usageError{err}
	}
	ending := lab.Ending{AfterSteps: flags.once || s.Duration > 0 || len(command) > 0}
	if len(command) > 0 {
		if _, err := exec.LookPath(command[0]); err != nil {
			return usageError{fmt.Errorf("the command cannot be run: %w", err)}
		}
		c := exec.Command(command[0], command[1:]...)
		c.Stdin, c.Stdout, c.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
		c.Env, ending.Command = append(os.Environ(), lab.SocketVariable+"="+options.Socket), c
	}

	signals, release := catchSignals()
	defer release()
	ending.Signals = signals

	var closeFiles func() error
	if options.Output, closeFiles, err = flags.options(cmd.OutOrStdout()); err != nil {
		return err
	}
	result, err := lab.Run(s, options, ending)
	signal.Stop(signals)
	if closeErr := closeFiles(); err != nil || closeErr != nil {
		return cmp.Or(err, closeErr)
	}
	fmt.Fprintf(cmd.OutOrStdout(), "\n%v\n", result.Verdict)
	switch {
	case result.CommandStatus != 0:
		fmt.Fprintf(cmd.OutOrStdout(), "FAIL: %v\n", commandStatus(result.CommandStatus))
		return commandStatus(result.CommandStatus)
	case result.Failed > 0, result.Unfinished && ending.AfterSteps:
		return errReported
	}
	return nil
}
