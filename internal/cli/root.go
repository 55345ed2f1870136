// Package cli is gpstad's command line: one file for each command, which parses
// its arguments, calls into another package and prints the outcome.
package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2 // wrong usage or configuration
)

// usageError is a mistake in the arguments or the configuration, as opposed to a failure.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// errReported ends a command that has already said why it failed.
var errReported = errors.New("failed")

// commands make the subcommands. Each command's file adds its own.
var commands []func() *cobra.Command

// jobs group the commands in the help text. The first three are those of the manual's guides.
var jobs = []struct {
	title    string
	commands []string
}{
	{"Commands to test your software without hardware:", []string{"sim", "lab", "conform"}},
	{"Commands to ship it in front of a modem, or to run a station:", []string{"check", "run", "reload", "status", "events", "slac", "key"}},
	{"Commands to find out why a match failed:", []string{"doctor", "decode", "replay", "query"}},
	{"Commands to steer a running station's network:", []string{"appoint", "join", "leave", "pair", "powersave", "provision", "remove"}},
}

// Main runs the command that args name and returns the exit status.
func Main(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	addBuiltIn(root)
	// Cobra does not mark its own errors, but they all come before a command runs.
	started := false
	recordStart(root, &started)

	cmd, err := root.ExecuteC()
	if status, ok := errors.AsType[commandStatus](err); ok {
		return int(status)
	}
	switch {
	case err == nil:
		return exitDone
	case !started:
		fmt.Fprintf(stderr, "gpstad: %v\nSee '%s --help'.\n", err, cmd.CommandPath())
		return exitUsage
	case !errors.Is(err, errReported):
		fmt.Fprintf(stderr, "gpstad: %v\n", err)
	}
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailed
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "gpstad",
		Short: "A HomePlug Green PHY station daemon",
		Long: `gpstad is the station logic of a HomePlug Green PHY modem as a Linux daemon,
and the tools to inspect and test it.

Exit status: 0 done, 1 failed, 2 wrong usage or configuration.`,
		Example: `  gpstad sim                  # watch a network form; needs no privileges
  gpstad run -c gpstad.yaml   # run a station
  gpstad status               # ask the running station`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	for _, job := range jobs {
		root.AddGroup(&cobra.Group{ID: job.title, Title: job.title})
		for _, cmd := range root.Commands() {
			if slices.Contains(job.commands, cmd.Name()) {
				cmd.GroupID = job.title
			}
		}
	}
	return root
}

// addBuiltIn adds cobra's own commands early. Left to itself, it answers an
// unknown shell or help topic with status 0.
func addBuiltIn(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Args = func(_ *cobra.Command, args []string) error {
		topic, rest, err := root.Find(args)
		if err != nil {
			return err
		}
		return cobra.NoArgs(topic, rest)
	}
}

// recordStart makes every command set started as it begins. It also makes a
// command that only groups others refuse an unknown one, which cobra would
// answer with the help text and status 0.
func recordStart(cmd *cobra.Command, started *bool) {
	switch run := cmd.RunE; {
	case run != nil:
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	case cmd.HasParent() && cmd.HasSubCommands():
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, sub := range cmd.Commands() {
		recordStart(sub, started)
	}
}
