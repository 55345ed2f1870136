package config

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.uber.org/zap/zapcore"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// value ties a key to a field of Config.
type value struct {
	// field points to the field, for comparing and copying.
	field any
	// form says what may be typed, and choices lists it where it is a few words.
	form    string
	choices []string
	// set parses text into the field. Its error gives the cause and the cure.
	set func(text string, from origin) error
	// show returns the field for `gpstad check`, or nil if it is not set.
	show func() any
	// secret keeps the key off the command line and its text out of messages.
	secret bool
	// table marks a key whose value in a file is a map. Set takes each entry as "name=value".
	table bool
	// list marks a key whose value in a file may be a list. Set takes its items joined by commas.
	list bool
}

// scalar is a value that parse reads and show prints.
func scalar[T any](field *T, form string, parse func(string) (T, error), show func(T) any) value {
	return value{
		field: field,
		form:  form,
		show:  func() any { return show(*field) },
		set: func(text string, _ origin) error {
			parsed, err := parse(strings.TrimSpace(text))
			if err == nil {
				*field = parsed
			}
			return err
		},
	}
}

func unlessEmpty(text string) any {
	if text == "" {
		return nil
	}
	return text
}

// word is one of a few words, in any letter case.
func word[T ~string](field *T, options ...T) value {
	return oneOf(field, func(option T) string { return string(option) }, options)
}

// choice is word for a type that names its own values.
func choice[T fmt.Stringer](field *T, options ...T) value { return oneOf(field, T.String, options) }

func oneOf[T any](field *T, name func(T) string, options []T) value {
	names := make([]string, len(options))
	for i, option := range options {
		names[i] = name(option)
	}
	v := scalar(field, joinWithOr(names), func(text string) (none T, _ error) {
		typed := strings.ReplaceAll(yamlfile.Fold(text), " ", "_")
		if i := slices.IndexFunc(names, func(name string) bool { return yamlfile.Fold(name) == typed }); i >= 0 {
			return options[i], nil
		}
		return none, fmt.Errorf("%s is not a choice; use %s", yamlfile.Quote(text), joinWithOr(names))
	}, func(option T) any { return name(option) })
	v.choices = names
	return v
}

// joinWithOr returns "a, b or c".
func joinWithOr(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}

func boolean(field *bool) value {
	v := scalar(field, "true or false", func(text string) (bool, error) {
		switch yamlfile.Fold(text) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, fmt.Errorf("%s is not a choice; use true or false", yamlfile.Quote(text))
	}, func(on bool) any { return on })
	v.choices = []string{"true", "false"}
	return v
}

func logLevel(field *zapcore.Level) value {
	v := oneOf(field, func(level zapcore.Level) string { return strings.Replace(level.String(), "warn", "warning", 1) },
		[]zapcore.Level{zapcore.DebugLevel, zapcore.InfoLevel, zapcore.WarnLevel, zapcore.ErrorLevel})
	set := v.set
	v.set = func(text string, from origin) error {
		if yamlfile.Fold(text) == "warn" {
			text = "warning"
		}
		return set(text, from)
	}
	return v
}

func interfaceName(field *string) value {
	return scalar(field, "name", func(text string) (string, error) {
		const longest = 15 // IFNAMSIZ less its terminator
		odd := func(r rune) bool { return !unicode.IsPrint(r) || strings.ContainsRune(" /:%", r) }
		if text == "" || len(text) > longest || text == "." || text == ".." || strings.ContainsFunc(text, odd) {
			return "", fmt.Errorf("%s is not an interface name; use 1 to %d characters without space, /, : or %%", yamlfile.Quote(text), longest)
		}
		return text, nil
	}, unlessEmpty)
}

// stripSeparators removes the separators that people put between hex digits, and a leading 0x.
func stripSeparators(text string) string {
	text = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "0x")
	return strings.NewReplacer(":", "", "-", "", ".", "", " ", "").Replace(text)
}

func parseAddress(text string) (mme.MAC, error) {
	mac, err := mme.ParseMAC(stripSeparators(text))
	switch {
	case err != nil:
		return mac, fmt.Errorf("%s is not a MAC address; write 12 hex digits, like 02:00:00:00:00:01", yamlfile.Quote(text))
	case mac.IsGroup() || mac.IsZero():
		return mac, fmt.Errorf("%v cannot be one device's address; use a unicast one, like 02:00:00:00:00:01", mac)
	}
	return mac, nil
}

func address(field *mme.MAC) value {
	return scalar(field, "address", parseAddress, func(mac mme.MAC) any {
		if mac.IsZero() {
			return nil
		}
		return mac.String()
	})
}

func networkID(field **mme.NID) value {
	return scalar(field, "14 hex digits", func(text string) (*mme.NID, error) {
		nid, err := mme.ParseNID(stripSeparators(text))
		if err != nil {
			// The text is not repeated, since it may be the NMK on the wrong line.
			return nil, errors.New("is not a NID; write 14 hex digits")
		}
		return &nid, nil
	}, func(nid *mme.NID) any {
		if nid == nil {
			return nil
		}
		return nid.String()
	})
}

var wholeDecibels = regexp.MustCompile(`^\+?(\d+)(?:\.0*)? *(?i:db)?$`)

func parseDecibels(text string) (station.Decibels, error) {
	if match := wholeDecibels.FindStringSubmatch(text); match != nil {
		if n, err := strconv.ParseUint(match[1], 10, 8); err == nil {
			return station.Decibels(n), nil
		}
	}
	return 0, fmt.Errorf("%s is not an attenuation; use a whole number of dB from 0 to 255", yamlfile.Quote(text))
}

func decibels(field *station.Decibels) value {
	return scalar(field, "0 to 255 dB", parseDecibels, func(db station.Decibels) any { return int(db) })
}

const maxPeers = 1024

func peers(field *map[mme.MAC]station.Decibels) value {
	set := func(text string, _ origin) error {
		name, level, ok := strings.Cut(text, "=")
		if !ok {
			return fmt.Errorf("%s lacks an attenuation; write ADDRESS=DB", yamlfile.Quote(text))
		}
		mac, err := parseAddress(name)
		if err != nil {
			return err
		}
		if _, repeated := (*field)[mac]; repeated {
			return fmt.Errorf("%v is repeated; keep one of them", mac)
		}
		if len(*field) == maxPeers {
			return fmt.Errorf("has more than %d addresses; remove some", maxPeers)
		}
		if *field == nil {
			*field = map[mme.MAC]station.Decibels{}
		}
		(*field)[mac], err = parseDecibels(strings.TrimSpace(level))
		return err
	}
	show := func() any {
		if len(*field) == 0 {
			return nil
		}
		var entries Settings
		for _, mac := range slices.SortedFunc(maps.Keys(*field), mme.MAC.Compare) {
			entries = append(entries, setting{mac.String(), int((*field)[mac])})
		}
		return entries
	}
	return value{field: field, form: "address: dB", set: set, show: show, table: true}
}

func path(field *string) value {
	return value{field: field, form: "path", show: func() any { return unlessEmpty(*field) }, set: func(text string, from origin) (err error) {
		*field, err = from.resolve(text)
		return err
	}}
}

func socketPath(field *string) value {
	v := path(field)
	set := v.set
	v.set = func(text string, from origin) error {
		const longest = 107 // sun_path less its terminator
		err := set(text, from)
		if err == nil && len(*field) > longest {
			err = fmt.Errorf("the path has %d octets, and a socket's can have %d; use a shorter one", len(*field), longest)
		}
		return err
	}
	return v
}

// meansOff reports whether text turns off a key that otherwise takes a value.
func meansOff(text string) bool {
	return slices.Contains([]string{"off", "none", "no", "false"}, yamlfile.Fold(text))
}

var hostName = regexp.MustCompile(`^([\d.-]*[A-Za-z][A-Za-z\d.-]*)?$`)

func listenAddress(field *string) value {
	return scalar(field, "host:port or off", func(text string) (string, error) {
		if meansOff(text) || yamlfile.Fold(text) == "" {
			return "", nil
		}
		host, port, err := net.SplitHostPort(text)
		_, badPort := strconv.ParseUint(port, 10, 16)
		_, badIP := netip.ParseAddr(host)
		if err != nil || badPort != nil || badIP != nil && !hostName.MatchString(host) {
			return "", fmt.Errorf("%s is not an address to listen on; write host:port, like 127.0.0.1:9188, or off", yamlfile.Quote(text))
		}
		return text, nil
	}, func(address string) any {
		if address == "" {
			return "off"
		}
		return address
	})
}
