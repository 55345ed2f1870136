package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/inspect/replay"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/slac"
)

func init() { commands = append(commands, newReplayCommand) }

type replayFlags struct {
	targetFlags
	as, pcap                string
	run                     int
	strict, asJSON, verbose bool
}

func newReplayCommand() *cobra.Command {
	var flags replayFlags
	cmd := &cobra.Command{
		Use:   "replay FILE --as evse|pev [-i NAME | -- COMMAND...]",
		Short: "Play the charger or the vehicle of a recorded run against live software",
		Long: `Replay plays the charger (evse) or the vehicle (pev) of a run of SLAC in FILE, a
capture or a log, and explains the new run beside the recorded one. It keeps that
end's pace, field values and padding. Addresses, run IDs and keys are the live run's.

With a COMMAND, it starts that as the other end, in a network namespace where plc0
leads to a modem. That needs root. With -i, it plays against the device across the
cable from the modem on that interface; no hardware has been tried. With neither,
it plays against gpstad's own role in virtual time.

It exits 0 if the two ends match, and 1 if they do not. If FILE is a folder, it plays
each recording in turn, prints a line for each, and exits 0 if all match.`,
		Example: `  gpstad replay site.pcap --as pev
  sudo gpstad replay site.pcap --as pev --run 2 --pcap new.pcapng -- evse -i plc0
  sudo gpstad replay cars/ --as pev -- ./my-charger plc0
  sudo gpstad replay serial.log --as evse -i eth1`,
		Args: func(cmd *cobra.Command, args []string) error {
			if before, _ := splitAtDash(cmd, args); len(before) != 1 {
				return errors.New("replay takes one recording, a folder of them, or - for standard input; put -- before a command")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return runReplay(cmd, args, &flags) },
	}
	set := cmd.Flags()
	set.SortFlags = false
	set.StringVar(&flags.as, "as", "", "The recorded `end` to play: evse, the charger, or pev, the vehicle")
	set.IntVar(&flags.run, "run", 0, "Play the run with this `number` in decode --slac (default the first that matched)")
	set.StringVar(&flags.pcap, "pcap", "", "Save the new run as a pcapng `file`")
	set.BoolVar(&flags.asJSON, "json", false, "Print the result as one line of JSON")
	set.BoolVarP(&flags.verbose, "verbose", "v", false, "Print the target's output even if it matches")
	flags.add(cmd)
	set.BoolVar(&flags.strict, "strict", false, "Use gpstad's own role with slac.strict, not its default settings")
	set.Lookup("tolerant").Hidden = true // it is the default here
	cmd.MarkFlagsMutuallyExclusive("strict", "tolerant")
	_ = cmd.RegisterFlagCompletionFunc("as", cobra.FixedCompletions([]string{string(slac.EVSE), string(slac.PEV)}, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return cmd
}

// plan returns the target. Its errors are the user's.
func (f *replayFlags) plan(cmd *cobra.Command, file string, command []string) (spec target.Spec, err error) {
	other, known := map[slac.Role]slac.Role{slac.EVSE: slac.PEV, slac.PEV: slac.EVSE}[slac.Role(f.as)]
	input, _ := os.Stat(file) // nil if it is missing, which reading it reports
	output, _ := os.Stat(f.pcap)
	switch {
	case !known:
		return spec, errors.New("say which end of the recording to play: --as evse for the charger, or --as pev for the vehicle")
	case cmd.Flags().Changed("run") && f.run < 1:
		return spec, errors.New("--run: runs count from 1 (list them with gpstad decode --slac)")
	case isFolder(file) && (f.run != 0 || f.pcap != ""):
		return spec, fmt.Errorf("--run and --pcap are for one recording, and %s is a folder", file)
	case input != nil && output != nil && os.SameFile(input, output):
		return spec, fmt.Errorf("--pcap: %s is the recording itself; write to another file", f.pcap)
	case f.strict && (len(command) > 0 || f.target.Interface != ""):
		return spec, errors.New("--strict is for gpstad's own role; remove it, or the command or -i")
	}
	spec, err = f.spec(cmd, other, command, true)
	spec.Tolerant = spec.Kind() == target.Own && !f.strict
	return spec, err
}

func runReplay(cmd *cobra.Command, args []string, flags *replayFlags) error {
	before, command := splitAtDash(cmd, args)
	spec, err := flags.plan(cmd, before[0], command)
	if err != nil {
		return usageError{err}
	}
	in := recording.Input{Name: before[0]}
	if isFolder(in.Name) {
		return replayFolder(cmd, in.Name, spec, flags)
	} else if in.Name == "-" {
		in = recording.Input{Name: "standard input", Stream: cmd.InOrStdin()}
	}
	script, err := flags.load(cmd, in)
	if err != nil {
		return err
	}
	result, err := flags.play(cmd, script, spec)
	if result == nil {
		return err
	}
	if err = errors.Join(err, flags.print(cmd, result, result.Output, result.String())); err == nil && !result.Matched {
		return errReported
	}
	return err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.IsDir()
}

// replayFolder plays each recording against a fresh target. One that cannot be played has failed.
func replayFolder(cmd *cobra.Command, folder string, spec target.Spec, flags *replayFlags) error {
	type verdict struct {
		File    string `json:"file"`
		Matched bool   `json:"matched"`
		Reason  string `json:"reason,omitempty"`
		*replay.Result
	}
	played, matched := 0, 0
	for in := range recording.Find(folder) {
		v, output := verdict{File: in.Name}, ""
		if script, err := flags.load(cmd, in); errors.Is(err, player.ErrNoRecording) {
			continue
		} else if err != nil {
			v.Reason = err.Error()
		} else if v.Result, err = flags.play(cmd, script, spec); err != nil {
			return err
		} else {
			v.Matched, v.Reason, output = v.Result.Matched, v.Result.Reason, v.Output
		}
		line := "FAILED  " + in.Name + ": " + v.Reason
		if played++; v.Matched {
			matched, line = matched+1, "ok      "+in.Name
		}
		if !flags.verbose {
			output = ""
		}
		if err := flags.print(cmd, v, output, english.Printable(line)+"\n"); err != nil {
			return err
		}
	}
	if played == 0 {
		return fmt.Errorf("%s holds no recording", folder)
	}
	if cmd.PrintErrf("%d of %s matched.\n", matched, english.Count(played, "recording")); matched < played {
		return errReported
	}
	return nil
}

func (f *replayFlags) load(cmd *cobra.Command, in recording.Input) (*player.Script, error) {
	return player.Load(in, player.Choice{As: slac.Role(f.as), Run: f.run}, func(text string) { cmd.PrintErrln("gpstad:", text) })
}

// play may return both a result and an error, such as that of a capture that could not be saved.
func (f *replayFlags) play(cmd *cobra.Command, script *player.Script, spec target.Spec) (*replay.Result, error) {
	ctx, release := untilSignal(cmd.Context())
	defer release()
	result, err := replay.Play(ctx, script, spec)
	if failed, ok := errors.AsType[*target.StartError](err); ok {
		printOutput(cmd, failed.Output)
	}
	if result != nil && f.pcap != "" {
		if unsaved := result.Capture.Save(f.pcap); unsaved != nil {
			err = errors.Join(err, fmt.Errorf("--pcap: %w", unsaved))
		}
	}
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	if result != nil && result.Matched && !f.verbose {
		result.Output = ""
	}
	return result, err
}

// print writes an object as JSON, or else the target's output and a text.
func (f *replayFlags) print(cmd *cobra.Command, object any, output, text string) error {
	if f.asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(object)
	}
	printOutput(cmd, output)
	_, err := fmt.Fprint(cmd.OutOrStdout(), text)
	return err
}

// printOutput shows what a target printed, on standard error.
func printOutput(cmd *cobra.Command, output string) {
	if output = strings.TrimRight(output, "\n"); output != "" {
		cmd.PrintErrln("The target printed:")
		for line := range strings.SplitSeq(output, "\n") {
			cmd.PrintErrln("  |", english.Printable(line))
		}
		cmd.PrintErrln()
	}
}
