package yamlfile

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// documents parses text and returns the documents that are not empty.
func documents(text string) (found []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return found, nil
		case err != nil:
			return nil, err
		}
		if len(document.Content) > 0 && !isEmpty(document.Content[0]) {
			found = append(found, document.Content[0])
		}
	}
}

func isEmpty(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Value == "" && n.Style == 0 }

var (
	parserPrefix = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	// Only a word before a colon and a space is surely a key, and so no secret.
	keyAndValue = regexp.MustCompile(`^[ \t-]*([\w.-]+) *:(?:[ \t]+(.*))?$`)
	lacksSpace  = regexp.MustCompile(`^[ \t-]*[\w.-]+ *(?::\S|=)`)
	// A key, a value or an item of a list, with no quote or comment before it.
	opensWithStar = regexp.MustCompile(`^(?:[ \t-]*|[^'"#]*(?::[ \t]|[\[{,])[ \t]*)\*`)
)

// explainSyntax turns the parser's error into a mistake. The parser often names
// the line where the enclosing block began, or none, so the line at fault is
// found by cutting the text short.
func explainSyntax(source, text string, err error, mistakes *Mistakes) {
	cause := causeOf(err)
	lines := strings.Split(text, "\n")
	at, _ := slices.BinarySearchFunc(lineEnds(lines), cause, func(end int, cause string) int {
		if _, err := documents(text[:min(end, len(text))]); err != nil && causeOf(err) == cause {
			return 0
		}
		return -1
	})
	at = min(at, len(lines)-1)
	// A line without its colon reads as text, and only the next one fails.
	for previous := at - 1; previous >= 0; previous-- {
		if rest := strings.TrimSpace(lines[previous]); rest != "" && rest[0] != '#' {
			if lacksSpace.MatchString(rest) && !keyAndValue.MatchString(rest) {
				at = previous
			}
			break
		}
	}
	line := lines[at]
	var key, value string
	if match := keyAndValue.FindStringSubmatch(line); match != nil {
		key, value = match[1], match[2]
	}
	cure := "check the indentation, and that each line reads `key: value`"
	switch indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]; {
	case strings.Contains(indent, "\t"):
		cause, cure = "the line is indented with a tab", "indent with spaces"
	case strings.Contains(line, "\u00a0"):
		cause, cure = "the line holds a no-break space", "type plain spaces"
	case strings.HasPrefix(line, "```"):
		cause, cure = "the line is a Markdown fence", "remove it"
	case cause == noAnchor, opensWithStar.MatchString(line):
		cause, cure = "YAML takes a leading * for a reference to an anchor", "put the key or value that starts with * in single quotes"
	case key == "" && lacksSpace.MatchString(line):
		cure = "write `key: value`, with a colon and a space"
	case strings.HasPrefix(value, `"`), strings.HasPrefix(value, "'"):
		cure = "check the indentation and the closing quote; between single quotes only ' is special, and is written twice"
	case strings.IndexAny(value, "*&!%@`|>[]{},?-") == 0, strings.Contains(value, ": "), strings.HasSuffix(value, ":"):
		cure = "if the value is plain text, put it in single quotes"
	}
	mistakes.Add(Place{source, at + 1}, key, "not valid YAML (%s); %s", cause, cure)
}

const noAnchor = "* refers to an anchor that does not exist"

func causeOf(err error) string {
	cause := parserPrefix.ReplaceAllString(err.Error(), "")
	if strings.Contains(cause, "anchor '") {
		// The parser repeats the name, which may be a password that begins with *.
		return noAnchor
	}
	return cause
}

func lineEnds(lines []string) []int {
	ends, end := make([]int, len(lines)), 0
	for i, line := range lines {
		end += len(line) + 1
		ends[i] = end
	}
	return ends
}

func itemPath(parent string, index int) string { return parent + "[" + strconv.Itoa(index) + "]" }
