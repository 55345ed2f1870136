package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/link"
)

func init() { commands = append(commands, newDecodeCommand) }

type decodeFlags struct {
	iface                   string
	count                   int
	verbose, json, showKeys bool
	slac                    bool
	key                     decodeKeyFlags
}

func newDecodeCommand() *cobra.Command {
	var flags decodeFlags
	cmd := &cobra.Command{
		Use:   "decode {FILE | - | HEX... | -i INTERFACE}",
		Short: "Explain HomePlug frames from a capture, a log or an interface",
		Long: `Decode prints one line for each HomePlug frame, and skips all other frames.

FILE, or - for standard input, is a pcap or pcapng capture, which may be
compressed with gzip, or text with frames in hex. HEX is one frame as pasted
from a log.

Given the network's NMK or password, decode opens encrypted payloads, and the
sealed frames that follow a station's joining. It takes that from --nmk-file,
--nmk-prompt or the variable ` + nmkVariable + `, and never from an argument.

With --slac, decode explains each run of SLAC: who took part, the outcome, the
step that failed, the timers that were broken, and the attenuation profile.

A malformed frame is marked and is no failure. A capture that is cut off gives
its whole frames, then an error and status 1.`,
		Example: `  gpstad decode session.pcapng
  gpstad decode --slac session.pcapng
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
	set.BoolVar(&flags.slac, "slac", false, "Explain each run of SLAC in a capture, instead of each frame")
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
	err = f.read(cmd, args, printer, func(source decode.Source, mayWait bool) error {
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
type sourceReader func(source decode.Source, mayWait bool) error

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
	in, name, err := decodeInput(cmd, args)
	if err != nil {
		return err
	}
	defer in.Close()
	source, err := decode.Open(printer.FlushBeforeReads(in))
	if err == nil {
		err = use(source, !isRegularFile(in))
	}
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// decodeInput takes the arguments as a file if there is one of that name, and else as hex.
func decodeInput(cmd *cobra.Command, args []string) (in io.ReadCloser, name string, err error) {
	if len(args) == 1 && args[0] == "-" {
		return io.NopCloser(cmd.InOrStdin()), "standard input", nil
	}
	file, err := os.Open(args[0])
	text := strings.Join(args, " ")
	switch {
	case err == nil && len(args) == 1:
		return file, args[0], nil
	case decode.LooksLikeHex(text):
		_ = file.Close()
		return io.NopCloser(strings.NewReader(text)), "the argument", nil
	case err == nil:
		_ = file.Close()
		return nil, "", usageError{errors.New("decode reads one file at a time (join captures with mergecap)")}
	default:
		return nil, "", err
	}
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
