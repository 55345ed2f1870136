package cli

import (
	"errors"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/inspect/survey"
	"github.com/gpstad/gpstad/internal/inspect/textlog"
)

const noRunHint = "no run of SLAC is on record. A gpstad station with a slac.role keeps SLAC off its TAP device, so record " +
	"its powerline interface. Behind a modem, record the interface that leads to it, from before the plug-in."

// explainSLAC is decode --slac.
func (f *decodeFlags) explainSLAC(cmd *cobra.Command, args []string) error {
	if len(args) == 0 || f.iface != "" {
		return usageError{errors.New("--slac reads at least one capture or log: files, folders, or - for standard input (record one with tcpdump -w)")}
	}
	if i := slices.Index(args, "-"); i >= 0 && slices.Contains(args[i+1:], "-") {
		return usageError{errors.New("standard input can be read only once")}
	}
	_, missing := os.Stat(args[0])
	isHex := missing != nil && textlog.LooksLikeHex(strings.Join(args, " "))
	inputs := func(yield func(recording.Input) bool) {
		if isHex {
			yield(recording.Input{Name: "the argument", Stream: strings.NewReader(strings.Join(args, " "))})
			return
		}
		for _, arg := range args {
			found := recording.Find(arg)
			if arg == "-" {
				found = slices.Values([]recording.Input{{Name: "standard input", Stream: cmd.InOrStdin()}})
			}
			for in := range found {
				if !yield(in) {
					return
				}
			}
		}
	}
	// Nearly all that is allocated dies with its run, so collecting less often costs little memory.
	defer debug.SetGCPercent(debug.SetGCPercent(200))
	say := func(text string) { cmd.PrintErrln("gpstad:", text) }
	totals, err := survey.Write(cmd.OutOrStdout(), inputs, survey.Options{JSON: f.json, Summary: f.summary, Named: len(args) > 1 && !isHex, Say: say})
	switch files := totals.Files; {
	case errors.Is(err, syscall.EPIPE):
		return nil
	case err != nil:
		return err
	case files.Read+files.Unreadable == 0:
		return errors.New("no recording in " + strings.Join(args, ", "))
	case files.Failed():
		return errReported
	case totals.Runs == 0:
		say(noRunHint)
	}
	return nil
}
