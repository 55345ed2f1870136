package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/inspect/textlog"
	"github.com/gpstad/gpstad/link"
)

func init() { commands = append(commands, newDecodeCommand) }

type decodeFlags struct {
	iface                   string
	count                   int
	verbose, json, showKeys bool
	slac, summary           bool
	key                     decodeKeyFlags
}

func newDecodeCommand() *cobra.Command {
	var flags decodeFlags
	cmd := &cobra.Command{
		Use:   "decode {FILE | - | HEX... | -i INTERFACE | --slac PATH...}",
		Short: "Explain HomePlug frames from a capture, a log or an interface",
		Long: `Decode prints one line for each HomePlug frame, and skips all other frames.

FILE, or - for standard input, is a capture (pcap, pcapng and others) or a text
log with frames in hex. It may be compressed with gzip, zstd, xz, bzip2 or lz4,
or be a tar or zip archive of recordings. HEX is one frame as pasted from a log.

Given the network's NMK or password, decode opens encrypted payloads, and the
sealed frames that follow a station's joining. It takes that from --nmk-file,
--nmk-prompt or the variable ` + nmkVariable + `, and never from an argument.

With --slac, decode explains each run of SLAC: who took part, the outcome, the
step that failed, the timers that were broken, and the attenuation profile.
It takes any number of files and folders, and --summary counts their runs.

A malformed frame is marked and is no failure. A damaged line or record is
skipped with a warning. A file that is cut off gives its whole frames, then an
error and status 1.`,
		Example: `  gpstad decode session.pcapng
  gpstad decode --slac session.pcapng
  gpstad decode --slac --summary recordings/ serial.log site.tar.xz
  gpstad decode -v 'ffffffffffff 020000000001 88e1 01 6460 0000 0000 0102030405060708'
  gpstad decode --json session.pcap.gz | jq 'select(.error)'
  sudo gpstad decode -i pl0 --nmk-prompt
  ssh charger tcpdump -U -i eth1 -w - | gpstad decode -`,
		RunE: flags.run,
	}
	set := cmd.Flags()
	set.StringVarP(&flags.iface, "interface", "i", "", "Listen on this `interface` until interrupted (needs CAP_NET_RAW)")
	set.IntVarP(&flags.count, "count", "n", 0, "Stop after this `number` of HomePlug frames")
	set.BoolVarP(&flags.verbose, "verbose", "v", false, "Print every field in full")
	set.BoolVar(&flags.json, "json", false, "Print one JSON object for each frame, with every field")
	set.BoolVar(&flags.showKeys, "show-keys", false, "Print keys instead of masking them")
	set.BoolVar(&flags.slac, "slac", false, "Explain each run of SLAC, instead of each frame")
	set.BoolVar(&flags.summary, "summary", false, "With --slac, count the runs by outcome, vehicle and charger instead of printing each")
	flags.key.register(cmd)
	for _, perFrame := range []string{"count", "verbose", "show-keys"} {
		cmd.MarkFlagsMutuallyExclusive("slac", perFrame)
	}
	return cmd
}

// errEnough stops decoding at --count.
var errEnough = errors.New("enough frames")

func (f *decodeFlags) run(cmd *cobra.Command, args []string) error {
	switch {
	case f.slac:
		return f.explainSLAC(cmd, args)
	case f.summary:
		return usageError{errors.New("--summary counts runs of SLAC, and needs --slac")}
	case (f.iface == "") == (len(args) == 0):
		return usageError{errors.New("decode needs one input: a file, - for standard input, a frame in hex, or -i INTERFACE")}
	case f.count < 0:
		return usageError{fmt.Errorf("--count: %d is negative", f.count)}
	}
	options, err := f.key.options(cmd, len(args) == 1 && args[0] == "-")
	if err != nil {
		return usageError{err}
	}
	// With a handler, a closed pipe is an error of write and not the end of the process.
	pipe := make(chan os.Signal, 1)
	signal.Notify(pipe, syscall.SIGPIPE)
	defer signal.Stop(pipe)

	options.Terse = f.format() == decode.Line
	decoder := decode.New(options)
	printer := decode.NewPrinter(cmd.OutOrStdout(), f.format(), decode.Style{ShowKeys: f.showKeys})
	err = f.read(cmd, args, printer, func(source capture.Source, mayWait bool) error {
		if mayWait || f.count > 0 {
			return decoder.Run(source, f.limited(printer.Print))
		}
		// Nearly all that is allocated dies with its frame, so collecting less often costs little memory.
		defer debug.SetGCPercent(debug.SetGCPercent(200))
		return decoder.PrintAll(source, printer)
	})
	switch flushErr := printer.Flush(); {
	case errors.Is(flushErr, syscall.EPIPE), flushErr == nil && errors.Is(err, errEnough):
		return nil
	case flushErr != nil:
		return flushErr
	case err != nil:
		return err
	}
	for _, warning := range decoder.Warnings() {
		cmd.PrintErrln("gpstad:", warning)
	}
	return nil
}

func (f *decodeFlags) format() decode.Format {
	switch {
	case f.json:
		return decode.JSON
	case f.verbose:
		return decode.Verbose
	default:
		return decode.Line
	}
}

func (f *decodeFlags) limited(use func(*decode.Record) error) func(*decode.Record) error {
	seen := 0
	return func(r *decode.Record) error {
		err := use(r)
		if seen++; err == nil && seen == f.count {
			return errEnough
		}
		return err
	}
}

// A sourceReader reads the input. MayWait says that it can block between frames.
type sourceReader func(source capture.Source, mayWait bool) error

func isRegularFile(in io.Reader) bool {
	file, ok := in.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

// read opens the input and hands it to use. It flushes printer whenever it may have to wait.
func (f *decodeFlags) read(cmd *cobra.Command, args []string, printer *decode.Printer, use sourceReader) error {
	if f.iface != "" {
		return decodeLive(cmd, f.iface, printer, use)
	}
	in, err := decodeInput(cmd, args)
	if err != nil {
		return err
	}
	if file, ok := in.Stream.(*os.File); ok && args[0] != "-" {
		defer file.Close()
	}
	mayWait := !isRegularFile(in.Stream)
	if mayWait {
		in.Stream = printer.FlushBeforeReads(in.Stream)
	}
	report := recording.Report{Say: func(text string) {
		_ = printer.Flush()
		cmd.PrintErrln("gpstad:", text)
	}}
	for r := range in.Recordings() {
		if r.Member {
			report.Say("reading " + r.Name)
		}
		source := &recording.Tolerant{Recording: r, Report: &report}
		if err := use(source, mayWait); err != nil {
			return err
		}
		source.Close()
	}
	if report.Failed() {
		return errReported
	}
	return nil
}

// decodeInput takes the arguments as a file if there is one of that name, and else as hex.
func decodeInput(cmd *cobra.Command, args []string) (recording.Input, error) {
	if len(args) == 1 && args[0] == "-" {
		return recording.Input{Name: "standard input", Stream: cmd.InOrStdin()}, nil
	}
	file, err := os.Open(args[0])
	text := strings.Join(args, " ")
	switch {
	case err == nil && len(args) == 1:
		return recording.Input{Name: args[0], Stream: file}, nil
	case textlog.LooksLikeHex(text):
		_ = file.Close()
		return recording.Input{Name: "the argument", Stream: strings.NewReader(text)}, nil
	case err == nil:
		_ = file.Close()
		err = usageError{errors.New("without --slac, decode reads one file at a time (join captures with mergecap)")}
	}
	return recording.Input{}, err
}

func decodeLive(cmd *cobra.Command, name string, printer *decode.Printer, use sourceReader) error {
	port, err := link.OpenMonitor(name)
	if err != nil {
		return err
	}
	defer port.Close()
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var lost atomic.Uint64
	defer context.AfterFunc(ctx, func() {
		stop() // a second signal ends a process whose output is stuck
		lost.Store(port.Lost())
		_ = port.Close()
	})()
	cmd.PrintErrf("gpstad: listening on %s\n", name)
	err = use(decode.Listen(port, printer.Flush), true)
	if n := max(lost.Load(), port.Lost()); n > 0 {
		cmd.PrintErrf("gpstad: frames missed because they came too fast: %d\n", n)
	}
	return err
}
