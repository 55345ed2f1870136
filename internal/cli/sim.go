package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/internal/simulate/sim"
)

func init() { commands = append(commands, newSimCommand) }

func newSimCommand() *cobra.Command {
	var (
		flags              scenarioFlags
		list, show, verify bool
	)
	cmd := &cobra.Command{
		Use:   "sim [SCENARIO]",
		Short: "Run stations on an in-memory powerline, in virtual time",
		Long: `Sim runs a scenario as fast as it can, and prints a timeline and a verdict. It
needs no privileges, and the same seed gives the same run.

SCENARIO is a YAML file, or one of those built in (network by default):
` + strings.Join(scenario.BuiltIn(), ", ") + `.

It exits 1 if an expectation fails, and 2 if the scenario has mistakes.`,
		Example: `  gpstad sim                            # a network forms, and data crosses it
  gpstad sim charger --pcap slac.pcapng
  gpstad sim home --print > mine.yaml   # a start for your own
  gpstad sim mine.yaml --seed 7`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeScenario,
		RunE: func(cmd *cobra.Command, args []string) error {
			name := append(args, "network")[0]
			switch {
			case list:
				return listScenarios(cmd.OutOrStdout())
			case show:
				text, err := scenario.Text(name)
				if err != nil {
					return usageError{err}
				}
				_, err = cmd.OutOrStdout().Write(text)
				return err
			}
			s, err := flags.load(cmd, name)
			if err != nil {
				return err
			}
			if verify {
				_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s has no mistakes\n", s.Source)
				return err
			}
			return simulate(cmd, s, &flags)
		},
	}
	cmd.Flags().SortFlags = false
	flags.add(cmd)
	cmd.Flags().BoolVar(&verify, "check", false, "Only look for mistakes in the scenario")
	cmd.Flags().BoolVar(&list, "list", false, "List the built-in scenarios")
	cmd.Flags().BoolVar(&show, "print", false, "Print the file of a built-in scenario")
	cmd.MarkFlagsMutuallyExclusive("check", "list", "print")
	return cmd
}

func completeScenario(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return scenario.BuiltIn(), cobra.ShellCompDirectiveDefault
}

func listScenarios(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range scenario.BuiltIn() {
		text, err := scenario.Text(name)
		if err != nil {
			return err
		}
		s, err := scenario.Parse(name, text)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", name, s.Title)
	}
	return table.Flush()
}

func simulate(cmd *cobra.Command, s *scenario.Scenario, flags *scenarioFlags) error {
	ctx, stop := interruptible(cmd)
	defer stop()
	meter := newProgress(cmd.OutOrStdout(), cmd.ErrOrStderr(), sim.LeastTime(s))
	options, closeFiles, err := flags.options(meter)
	if err != nil {
		return err
	}
	fmt.Fprintf(meter, "%s\n\n", s.Title)
	verdict, err := sim.Play(ctx, s, options, meter.update)
	if meter.erase(); err != nil {
		_ = closeFiles() // it would repeat err
		return err
	}
	if err := closeFiles(); err != nil {
		return err
	}
	fmt.Fprintf(meter, "\n%v\n", verdict)
	if verdict.Failed > 0 || verdict.Unfinished {
		return errReported
	}
	return nil
}

// scenarioFlags are those that sim and lab share.
type scenarioFlags struct {
	seed                uint64
	rate, pcap, mermaid string
	verbose             bool
}

func (f *scenarioFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Uint64Var(&f.seed, "seed", 0, "Take all randomness from this `number` (default the scenario's, or 1)")
	flags.StringVar(&f.rate, "rate", "", "Limit the medium to a modelled Green PHY `mode`: high-speed, standard, mini or unlimited")
	flags.StringVar(&f.pcap, "pcap", "", "Write the frames of the powerline and of each host to a pcapng `file`")
	flags.StringVar(&f.mermaid, "mermaid", "", "Write a Mermaid sequence diagram to a `file`")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "Show every event of every station, and fold none")
}

func (f *scenarioFlags) load(cmd *cobra.Command, name string) (*scenario.Scenario, error) {
	s, err := scenario.Load(name)
	if err != nil {
		return nil, usageError{err}
	}
	for _, warning := range s.Warnings(time.Now()) {
		fmt.Fprintf(cmd.ErrOrStderr(), "gpstad: warning: %s\n", warning)
	}
	if cmd.Flags().Changed("seed") {
		s.Seed = f.seed
	}
	if cmd.Flags().Changed("rate") {
		if s.Rate, err = scenario.ParseRate(f.rate); err != nil {
			return nil, usageError{fmt.Errorf("--rate: %w", err)}
		}
	}
	if f.pcap != "" && f.pcap == f.mermaid {
		return nil, usageError{errors.New("--pcap and --mermaid name the same file; give each its own")}
	}
	input, _ := os.Stat(name) // nil for a built-in scenario
	for _, path := range []string{f.pcap, f.mermaid} {
		if output, err := os.Stat(path); err == nil && input != nil && os.SameFile(input, output) {
			return nil, usageError{fmt.Errorf("%s is the scenario itself; write to another file", path)}
		}
	}
	return s, nil
}

// options creates the files that the flags name. CloseFiles completes them.
func (f *scenarioFlags) options(timeline io.Writer) (options sim.Options, closeFiles func() error, err error) {
	var closers []func() error
	closeFiles = func() (err error) {
		for _, closer := range closers {
			err = errors.Join(err, closer())
		}
		return err
	}
	create := func(flag, path string) io.Writer {
		if path == "" || err != nil {
			return nil
		}
		file, cause := os.Create(path)
		if cause != nil {
			err = fmt.Errorf("%s: %w", flag, cause)
			return nil
		}
		buffer := bufio.NewWriterSize(file, 1<<16)
		closers = append(closers, buffer.Flush, file.Close)
		return buffer
	}
	options = sim.Options{Timeline: timeline, Verbose: f.verbose, Capture: create("--pcap", f.pcap), Diagram: create("--mermaid", f.mermaid)}
	if err != nil {
		err = errors.Join(err, closeFiles())
	}
	return options, closeFiles, err
}
