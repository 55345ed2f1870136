package yamlfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Place is where something was written.
type Place struct {
	// Source is a file's path, or the name of a variable or a flag.
	Source string `json:"source,omitempty"`
	// Line counts from 1. It is 0 where no line applies.
	Line int `json:"line,omitempty"`
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.Source
	}
	return p.Source + ":" + strconv.Itoa(p.Line)
}

// Mistake is one thing that a person has to correct.
type Mistake struct {
	Place
	// Key is the dotted path of the key concerned, if any.
	Key string `json:"key,omitempty"`
	// Problem gives the cause and the cure. It never repeats a secret.
	Problem string `json:"problem"`
}

// String returns one line, such as "a.yaml:3: host.tap: has no value".
func (m Mistake) String() string {
	parts := slices.DeleteFunc([]string{m.Place.String(), m.Key, m.Problem}, func(s string) bool { return s == "" })
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, strings.Join(parts, ": "))
}

// MaxMistakes bounds a list, for when the file is of another kind altogether.
const MaxMistakes = 100

// Mistakes collects mistakes so that all are reported at once. The zero value is an empty list.
type Mistakes struct {
	List []Mistake `json:"mistakes"`
	// Omitted counts those beyond MaxMistakes.
	Omitted int `json:"omitted,omitempty"`
}

// Add records a mistake.
func (m *Mistakes) Add(at Place, key, format string, args ...any) {
	if m.Full() {
		m.Omitted++
		return
	}
	m.List = append(m.List, Mistake{at, clip(key), fmt.Sprintf(format, args...)})
}

// At records a mistake in a node.
func (m *Mistakes) At(n *Node, format string, args ...any) { m.Add(n.Place, n.Path, format, args...) }

// Unknown records that n's key is none of known, and names the nearest.
func (m *Mistakes) Unknown(n *Node, known ...string) {
	if nearest, ok := Nearest(n.Key, known); ok {
		m.At(n, "unknown key; did you mean %s?", nearest)
		return
	}
	m.At(n, "unknown key; remove it, or use one of: %s", strings.Join(known, ", "))
}

// Full reports whether further mistakes are only counted.
func (m *Mistakes) Full() bool { return len(m.List) >= MaxMistakes }

// Err returns nil for an empty list, and otherwise m, in the order of the lines.
func (m *Mistakes) Err() error {
	if len(m.List) == 0 {
		return nil
	}
	// As an unsigned number, line 0 less one sorts after all others.
	slices.SortStableFunc(m.List, func(a, b Mistake) int { return cmp.Compare(uint(a.Line-1), uint(b.Line-1)) })
	return m
}

// Error returns a single mistake as one line, and several as a list.
func (m *Mistakes) Error() string {
	if len(m.List) == 1 {
		return m.List[0].String()
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%d mistakes:", len(m.List)+m.Omitted)
	for _, mistake := range m.List {
		b.WriteString("\n  " + mistake.String())
	}
	if m.Omitted > 0 {
		fmt.Fprintf(&b, "\n  and %d more", m.Omitted)
	}
	return b.String()
}

// Quote returns text as it should stand in a mistake: quoted, and cut short if long.
func Quote(text string) string { return strconv.Quote(clip(text)) }

func clip(text string) string {
	const longest = 120
	if len(text) <= longest {
		return text
	}
	return strings.ToValidUTF8(text[:longest], "") + "..."
}

// Nearest returns the candidate that word most likely misspells, if any is close.
func Nearest(word string, candidates []string) (nearest string, ok bool) {
	word = clip(word)
	least := max(1, min(len(word)/3, 3)) + 1
	for _, candidate := range candidates {
		if d := distance(word, candidate); d < least {
			nearest, least, ok = candidate, d, true
		}
	}
	if ok || len(word) < 3 {
		return nearest, ok
	}
	for _, candidate := range candidates {
		if abbreviates(word, candidate) || abbreviates(candidate, word) {
			return candidate, true
		}
	}
	return "", false
}

// abbreviates reports whether short is long with letters left out, as in "iface".
func abbreviates(short, long string) bool {
	if len(short) < 3 || long == "" || short[0] != long[0] {
		return false
	}
	for i := range len(long) {
		if short != "" && short[0] == long[i] {
			short = short[1:]
		}
	}
	return short == ""
}

// distance counts the insertions, deletions, changes and swaps that turn a into b.
func distance(a, b string) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j <= len(b); j++ {
			change := last[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			row[j] = min(change, last[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], before[j-2]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
