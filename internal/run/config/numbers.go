package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/slac"
)

func count(field *int, least, most int) value {
	form := fmt.Sprintf("%d to %d", least, most)
	return scalar(field, form, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%s is out of range; use a whole number from %s", yamlfile.Quote(text), form)
		}
		return n, nil
	}, func(n int) any { return n })
}

// numbers is a list, or its items with commas or spaces between them.
func numbers[T ~uint8](field *[]T, most uint64, longest int) value {
	v := scalar(field, fmt.Sprintf("list of 0 to %d", most), func(text string) (list []T, _ error) {
		for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",[]", r) || unicode.IsSpace(r) }) {
			digits, base := item, 10
			if rest, isHex := strings.CutPrefix(strings.ToLower(item), "0x"); isHex {
				digits, base = rest, 16
			}
			n, err := strconv.ParseUint(digits, base, 8)
			if err != nil || n > most {
				return nil, fmt.Errorf("item %d is %s; use whole numbers from 0 to %d", len(list)+1, yamlfile.Quote(item), most)
			}
			if list = append(list, T(n)); len(list) > longest {
				return nil, fmt.Errorf("has more than %d items; remove some", longest)
			}
		}
		return list, nil
	}, func(list []T) any {
		items := make([]string, len(list))
		for i, n := range list {
			items[i] = strconv.Itoa(int(n))
		}
		return unlessEmpty(strings.Join(items, ", "))
	})
	v.list = true
	return v
}

var (
	decimalDecibels = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)) *(?i:db)?$`)
	errInlinePEM    = errors.New("holds PEM text; put that in a file, and name the file")
)

func decibelText(d slac.Decibels) string { return strconv.FormatFloat(float64(d), 'f', -1, 64) }

// level is decibels that may have a fraction.
func level(field *slac.Decibels, least slac.Decibels) value {
	const most = 255
	form := fmt.Sprintf("%s to %d dB", decibelText(least), most)
	return scalar(field, form, func(text string) (slac.Decibels, error) {
		if match := decimalDecibels.FindStringSubmatch(text); match != nil {
			if n, err := strconv.ParseFloat(match[1], 64); err == nil && slac.Decibels(n) >= least && n <= most {
				return slac.Decibels(n), nil
			}
		}
		return 0, fmt.Errorf("%s is out of range; use a number from %s, like 12.5", yamlfile.Quote(text), form)
	}, func(d slac.Decibels) any { return float64(d) })
}

// levelOrOff is a level whose zero is written "off".
func levelOrOff(field *slac.Decibels) value {
	v := level(field, 0.1)
	set, show := v.set, v.show
	v.form += ", or off"
	v.set = func(text string, from origin) error {
		if meansOff(text) {
			*field = 0
			return nil
		}
		return set(text, from)
	}
	v.show = func() any {
		if *field == 0 {
			return "off"
		}
		return show()
	}
	return v
}
