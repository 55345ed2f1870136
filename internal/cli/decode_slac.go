package cli

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
)

// explainSLAC is decode --slac.
func (f *decodeFlags) explainSLAC(cmd *cobra.Command, args []string) error {
	if len(args) != 1 || f.iface != "" {
		return usageError{errors.New("--slac reads one capture: a file, or - for standard input (record one with tcpdump -w)")}
	}
	in, name, err := decodeInput(cmd, args)
	if err != nil {
		return err
	}
	defer in.Close()
	format := explain.Text
	if f.json {
		format = explain.JSON
	}
	frames, err := capture.NewReader(in)
	if err == nil {
		err = explain.Write(cmd.OutOrStdout(), frames, format)
	}
	switch {
	case err == nil, errors.Is(err, syscall.EPIPE):
		return nil
	case errors.Is(err, capture.ErrFormat):
		return fmt.Errorf("%s: %w (--slac needs the times of the frames)", name, err)
	}
	return fmt.Errorf("%s: %w", name, err)
}
