// Package report turns the outcome of a conformance run into files: JUnit XML for CI,
// and an HTML page for people. It also reads the file of accepted failures.
package report

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const interrupted = "The run was interrupted, so some cases may not have run."

// colour matches the sequences with which programs colour their logs.
var colour = regexp.MustCompile("\x1b\\[[0-9;]*m")

// visible makes any octets into text that XML and HTML can hold. It drops colours,
// and spells out what cannot be seen or is not UTF-8, like \x00.
func visible(text string) string {
	text = strings.ReplaceAll(colour.ReplaceAllString(text, ""), "\r\n", "\n")
	var b strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == '\n', r == '\t', unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1):
			b.WriteRune(r)
		case size == 1:
			fmt.Fprintf(&b, `\x%02x`, text[0])
		default:
			fmt.Fprintf(&b, `\u%04x`, r)
		}
		text = text[size:]
	}
	return b.String()
}
