package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

const maxSecretFile = 4 << 10

const secretHelp = `The secret comes from --file, from standard input, or from a prompt if that is a
terminal. It is never an argument, which other users and the shell's history would see.`

// takingSecret makes a command one that calls readSecret.
func takingSecret(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringP("file", "f", "", "Read the secret from this `file`; - is standard input")
	cmd.Long += "\n\n" + secretHelp
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) > 0 { // cobra's own error would repeat them
			return errors.New("a secret is never an argument (type it at the prompt, pipe it in, or use --file)")
		}
		return nil
	}
	return cmd
}

// readSecret returns one line, without its ending. What names it, as "network password".
func readSecret(cmd *cobra.Command, what string) (string, error) {
	data, err := secretOctets(cmd, what)
	if err != nil {
		return "", err
	}
	if len(data) > maxSecretFile {
		return "", usageError{fmt.Errorf("the %s is far too long (give a file of one line)", what)}
	}
	text, err := yamlfile.Decode(data) // as for network.password_file
	if err != nil {
		return "", usageError{fmt.Errorf("the %s: %w", what, err)}
	}
	if text = strings.Trim(text, "\n"); text == "" {
		return "", usageError{fmt.Errorf("the %s is empty (type it at the prompt, pipe it in, or use --file)", what)}
	}
	return text, nil
}

func secretOctets(cmd *cobra.Command, what string) ([]byte, error) {
	in := cmd.InOrStdin()
	if name := cmd.Flag("file").Value.String(); name != "" && name != "-" {
		file, err := os.Open(name)
		if err != nil {
			// The name is left out, since it may be the secret itself.
			return nil, usageError{fmt.Errorf("--file: %w (name a file that holds the %s)", errors.Unwrap(err), what)}
		}
		defer file.Close()
		in = file
	}
	if file, ok := in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return promptSecret(cmd, int(file.Fd()), what)
	}
	data, err := io.ReadAll(io.LimitReader(in, maxSecretFile+1))
	if err != nil {
		return nil, usageError{fmt.Errorf("reading the %s: %w", what, err)}
	}
	return data, nil
}

// promptSecret reads without echo, and turns it on again if interrupted.
func promptSecret(cmd *cobra.Command, terminal int, what string) ([]byte, error) {
	before, err := term.GetState(terminal)
	if err != nil {
		return nil, err
	}
	ctx, stop := interruptible(cmd)
	defer stop()
	fmt.Fprintf(cmd.ErrOrStderr(), "Enter the %s: ", what)
	defer fmt.Fprintln(cmd.ErrOrStderr())

	var line []byte
	typed := make(chan error, 1)
	go func() {
		var err error
		line, err = term.ReadPassword(terminal)
		typed <- err
	}()
	select {
	case err := <-typed:
		return line, err
	case <-ctx.Done():
		_ = term.Restore(terminal, before)
		return nil, errReported
	}
}
