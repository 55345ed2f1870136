package decode

import (
	"errors"
	"io"
	"strings"

	"github.com/gpstad/gpstad/internal/inspect/textlog"
)

const maxSecret = 1024

// ReadSecret reads the one line that holds an NMK or a password. Its errors do not repeat it.
func ReadSecret(in io.Reader) (string, error) {
	text, err := io.ReadAll(io.LimitReader(textlog.UTF8(in), maxSecret+1))
	secret := strings.Trim(string(text), "\r\n")
	switch {
	case err != nil:
		return "", err
	case secret == "":
		return "", errors.New("is empty; it must hold an NMK (32 hex digits) or a network password")
	case len(text) > maxSecret || strings.ContainsAny(secret, "\r\n\x00"):
		return "", errors.New("must hold just one line: an NMK (32 hex digits) or a network password")
	}
	return secret, nil
}
