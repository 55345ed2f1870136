// Package english words what the commands print.
package english

import "fmt"

// Count gives a number and its noun, whose plural must end in a plain s: "1 run", "2 runs".
func Count[T int | uint64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
