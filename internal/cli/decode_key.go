package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/gpstad/gpstad/internal/inspect/decode"
)

const nmkVariable = "GPSTAD_NMK"

// decodeKeyFlags say where decode finds the NMK. None takes the key itself,
// since any user can read a command line.
type decodeKeyFlags struct {
	file          string
	prompt, learn bool
}

func (f *decodeKeyFlags) register(cmd *cobra.Command) {
	set := cmd.Flags()
	set.StringVar(&f.file, "nmk-file", "", "Read the NMK (32 hex digits) or network password from this `file`; - is standard input")
	set.BoolVar(&f.prompt, "nmk-prompt", false, "Ask for the NMK or network password on the terminal")
	set.BoolVar(&f.learn, "nmk-learn", false, "Use the NMKs that the input shows in clear, as a SLAC match does")
	cmd.MarkFlagsMutuallyExclusive("nmk-file", "nmk-prompt")
}

func (f *decodeKeyFlags) options(cmd *cobra.Command, stdinTaken bool) (o decode.Options, err error) {
	o.Learn = f.learn
	switch {
	case f.prompt, f.file == "-" && isTerminalInput(cmd.InOrStdin()):
		if o.Secret, err = promptNMK(cmd); err != nil {
			return o, fmt.Errorf("--nmk-prompt: %w", err)
		}
	case f.file == "-" && stdinTaken:
		return o, errors.New("--nmk-file: standard input cannot hold both the key and the frames")
	case f.file != "":
		if o.Secret, err = readNMK(f.file, cmd.InOrStdin()); err != nil {
			return o, fmt.Errorf("--nmk-file: %w", err)
		}
	default:
		o.Secret = os.Getenv(nmkVariable)
	}
	return o, nil
}

// readNMK leaves the file's name out of its errors, in case it is the key by mistake.
func readNMK(path string, stdin io.Reader) (string, error) {
	if path == "-" {
		return decode.ReadSecret(stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("%w (it takes the name of a file, not the key)", errors.Unwrap(err))
	}
	defer file.Close()
	return decode.ReadSecret(file)
}

// promptNMK asks on the controlling terminal, so that frames can come on standard input.
func promptNMK(cmd *cobra.Command) (string, error) {
	tty, err := os.OpenFile("/dev/tty", os.O_RDWR, 0)
	if err != nil {
		return "", errors.New("there is no terminal; use --nmk-file or " + nmkVariable)
	}
	defer tty.Close()
	line, err := promptSecret(cmd, int(tty.Fd()), "NMK or network password")
	if err != nil {
		return "", err
	}
	return decode.ReadSecret(bytes.NewReader(line))
}

func isTerminalInput(in io.Reader) bool {
	file, ok := in.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
