// Package english words what the commands print.
package english

import (
	"fmt"
	"strings"
	"unicode"
)

// Count gives a number and its noun, whose plural must end in a plain s: "1 run", "2 runs".
func Count[T int | uint64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Printable keeps a line of a program's output short, and from steering the terminal.
func Printable(line string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return -1
		}
		return r
	}, fmt.Sprintf("%.300s", line))
}
