package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// secret is the key that a password or hex digits gave.
type secret struct {
	// key is a pointer because fmt prints an unexported field without its methods.
	key  *mme.Key
	file string
}

// secretForm is a way to write a key. No error of parse repeats the text.
type secretForm struct {
	form  string
	parse func(string) (mme.Key, error)
}

const (
	longestPassword = 64
	masked          = "(hidden)"
)

var (
	networkPassword = secretForm{"1 to 64 characters", func(text string) (mme.Key, error) {
		return security.DeriveNMK(text).Key, checkPassword(text)
	}}
	devicePassword = secretForm{networkPassword.form, func(text string) (mme.Key, error) {
		return security.DeriveDAK(text).Key, checkPassword(text)
	}}
	hexKey = secretForm{"32 hex digits", func(text string) (mme.Key, error) {
		digits := stripSeparators(text)
		key, err := security.ParseKey(digits)
		switch {
		case err == nil:
			return key, nil
		case strings.Trim(digits, "0123456789abcdef") != "":
			return key, errors.New("holds more than hex digits; write 32 of them, or set network.password if this is a password")
		}
		return key, fmt.Errorf("has %d hex digits; write 32", len(digits))
	}}
)

func checkPassword(text string) error {
	switch length := utf8.RuneCountInString(text); {
	case length == 0:
		return errors.New("is empty; give a password, or remove the key")
	case strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }):
		return errors.New("holds a line break, an invisible character or one that is not UTF-8; retype it on one line")
	case length > longestPassword:
		return fmt.Errorf("has %d characters; use at most %d", length, longestPassword)
	case text == masked:
		return errors.New("is the placeholder that gpstad check prints; give the password itself")
	}
	return nil
}

// inline is a secret written in the file or in a variable.
func inline(field *secret, as secretForm) value {
	set := func(text string, _ origin) error {
		key, err := as.parse(text)
		if err == nil {
			field.key = &key
		}
		return err
	}
	return value{field: field, form: as.form, secret: true, set: set, show: func() any {
		if field.key == nil {
			return nil
		}
		return masked
	}}
}

// fromFile is the path of a file that holds a key or its password.
func fromFile(field *secret, as secretForm) value {
	return secretFile(field, &field.file, func(text string) error {
		key, err := as.parse(text)
		if err == nil {
			field.key = &key
		}
		return err
	})
}

// secretFile is the path of a file that holds a secret on one line, which take puts into the field.
func secretFile[T secret | passwordFile](field *T, path *string, take func(text string) error) value {
	set := func(name string, from origin) error {
		file, err := from.findSecret(name)
		if err != nil {
			return err
		}
		if err := readSecret(file, take); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		*path = file
		return nil
	}
	return value{field: field, form: "path", set: set, show: func() any { return unlessEmpty(*path) }}
}

func readSecret(file string, take func(text string) error) error {
	data, err := yamlfile.ReadFile(file)
	if err != nil {
		return err
	}
	text, err := yamlfile.Decode(data)
	if err != nil {
		return err
	}
	return take(strings.Trim(text, "\n"))
}

// origin is what a relative path is relative to.
type origin struct {
	// dir is the configuration file's folder, or "" for the working folder.
	dir string
	// credentials is the folder in which systemd put the unit's credentials, if any.
	credentials string
}

func (o origin) resolve(name string) (string, error) {
	switch {
	case strings.TrimSpace(name) == "" || strings.ContainsFunc(name, unicode.IsControl):
		return "", errors.New("is empty or holds a control character; write a path on one line")
	case strings.HasPrefix(name, "~"), strings.HasPrefix(name, "$"):
		return "", errors.New("~ and variables are not expanded; write the path in full")
	case filepath.IsAbs(name):
		return filepath.Clean(name), nil
	}
	return filepath.Abs(filepath.Join(o.dir, name))
}

// findSecret prefers a credential to a file of the same name.
func (o origin) findSecret(name string) (string, error) {
	file, err := o.resolve(name)
	if err != nil {
		return "", err
	}
	places := []string{file}
	if o.credentials != "" && filepath.IsLocal(name) {
		places = []string{filepath.Join(o.credentials, name), file}
	}
	for _, place := range places {
		if _, err := os.Stat(place); !errors.Is(err, fs.ErrNotExist) {
			return place, nil
		}
	}
	if filepath.Base(name) != name {
		return "", fmt.Errorf("%s does not exist; check the path", file)
	}
	// A bare word is not repeated, since it may be the secret under the wrong key.
	for i, place := range places {
		places[i] = filepath.Dir(place)
	}
	return "", fmt.Errorf("no file of that name is in %s; check the name, or the unit's LoadCredential=", joinWithOr(places))
}
