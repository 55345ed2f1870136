// Package yamlfile reads YAML as people write it, and collects their mistakes.
//
// Read or Parse give a tree in which every scalar is the text that was typed,
// never a number or a date. The caller walks it with Fields, Items and Text, adds
// its own findings to the same Mistakes, and returns Mistakes.Err at the end.
package yamlfile

import (
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// Kind is the shape of a node.
type Kind uint8

// The kinds of node.
const (
	Empty   Kind = iota // a key with nothing after it, or an empty file
	Scalar              // text
	Map                 // keys with values
	List                // items
	Invalid             // its mistake is already recorded
)

// Node is a value in a file.
type Node struct {
	Place
	Kind Kind
	// Key is the node's key as Fold gives it. It is empty for the root and for items.
	Key string
	// Path leads to the node from the root, as in "stations[0].network.nmk".
	Path     string
	text     string
	children []*Node
}

// Fold returns the form in which keys and choices are compared: in lower case,
// with underscores for dashes.
func Fold(word string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(word)), "-", "_")
}

// Fields returns the entries of a map, without repeats. An empty node has none,
// and any other kind is a mistake.
func (n *Node) Fields(mistakes *Mistakes) []*Node {
	switch n.Kind {
	case Map:
		return n.children
	case Scalar:
		if !slices.Contains([]string{"~", "null"}, Fold(n.text)) {
			mistakes.At(n, "expected keys, found text; write each as `key: value` on a line of its own, with a space after the colon")
		}
	case List:
		mistakes.At(n, "expected keys, found a list; write `key: value` lines without dashes or brackets")
	}
	return nil
}

// Items returns the items of a list. An empty node has none, and any other kind is a mistake.
func (n *Node) Items(mistakes *Mistakes) []*Node {
	switch n.Kind {
	case List:
		return n.children
	case Scalar, Map:
		mistakes.At(n, "expected a list; begin each item with a dash and a space")
	}
	return nil
}

// Text returns a scalar exactly as it was typed. Any other kind is a mistake.
func (n *Node) Text(mistakes *Mistakes) (text string, ok bool) {
	switch n.Kind {
	case Empty:
		mistakes.At(n, "has no value; give one (in quotes if it begins with #), or remove the key")
	case Map, List:
		mistakes.At(n, "expected one value, found a list or keys; if it is plain text, put it in single quotes")
	}
	return n.text, n.Kind == Scalar
}

// Read parses the file at path. If it cannot be read or is not YAML, the result is Invalid.
func Read(path string, mistakes *Mistakes) *Node {
	data, err := ReadFile(path)
	if err != nil {
		mistakes.Add(Place{Source: path}, "", "%v", err)
		return &Node{Place: Place{Source: path}, Kind: Invalid}
	}
	return Parse(path, data, mistakes)
}

// Parse is Read for data in memory. Mistakes name it source.
func Parse(source string, data []byte, mistakes *Mistakes) *Node {
	root := &Node{Place: Place{Source: source}, Kind: Invalid}
	if len(data) > MaxSize {
		mistakes.At(root, "%v", errTooLarge)
		return root
	}
	text, err := Decode(data)
	if err != nil {
		mistakes.At(root, "%v", err)
		return root
	}
	text = tidy(text)
	found, err := documents(text)
	switch {
	case err != nil:
		explainSyntax(source, text, err, mistakes)
	case len(found) == 0:
		root.Kind = Empty
	case len(found) > 1:
		mistakes.Add(Place{source, found[1].Line}, "", "a second document begins; remove the --- line before it")
	default:
		b := builder{mistakes: mistakes, aliased: map[*yaml.Node]bool{}, bareTags: findBareTags(text)}
		b.findAliases(found[0])
		if b.fill(root, found[0], 0); b.exhausted {
			mistakes.Add(Place{Source: source}, "", "is nested too deeply or has too many values; check its aliases (*name)")
			root.Kind = Invalid
		}
	}
	return root
}

// Aliases can make a small file into an endless tree.
const (
	maxDepth = 32
	maxNodes = 200_000
	maxKey   = 200
)

type builder struct {
	mistakes  *Mistakes
	aliased   map[*yaml.Node]bool
	bareTags  map[position]bool
	nodes     int
	exhausted bool
}

type position struct{ line, column int }

// findBareTags finds each "! ", which the parser drops from a value without a trace.
func findBareTags(text string) map[position]bool {
	found, at := map[position]bool{}, position{1, 1}
	for i, r := range text {
		if strings.HasPrefix(text[i:], "! ") {
			found[at] = true
		}
		if at.column++; r == '\n' {
			at = position{at.line + 1, 1}
		}
	}
	return found
}

func (b *builder) findAliases(from *yaml.Node) {
	if from.Kind == yaml.AliasNode {
		b.aliased[from.Alias] = true
	}
	for _, child := range from.Content {
		b.findAliases(child)
	}
}

func (b *builder) fill(n *Node, from *yaml.Node, depth int) {
	n.Kind = Invalid
	b.nodes++
	if b.exhausted = b.exhausted || depth > maxDepth || b.nodes > maxNodes; b.exhausted {
		return
	}
	switch from.Kind {
	case yaml.AliasNode:
		b.fill(n, from.Alias, depth+1)
	case yaml.MappingNode:
		b.fillMap(n, from, depth)
	case yaml.SequenceNode:
		n.Kind = List
		for i, content := range from.Content {
			item := &Node{Place: Place{n.Source, content.Line}, Path: itemPath(n.Path, i)}
			b.fill(item, content, depth+1)
			n.children = append(n.children, item)
		}
	default:
		b.fillScalar(n, from)
	}
}

func (b *builder) fillScalar(n *Node, from *yaml.Node) {
	tagged := from.Style&yaml.TaggedStyle != 0 && from.Tag != "!!str" || b.bareTags[position{from.Line, from.Column}]
	switch {
	case tagged, from.Anchor != "" && !b.aliased[from]:
		b.mistakes.At(n, "YAML takes a word that begins with ! or & out of the value; put the value in single quotes")
	case strings.ContainsRune(from.Value, utf8.RuneError):
		b.mistakes.At(n, "holds a control character or one that is not UTF-8; retype it and save the file as UTF-8")
	case from.Style == 0 && strings.IndexAny(from.Value, "“”„‘’") == 0:
		b.mistakes.At(n, "begins with a typographic quote, which would be part of the value; use ' or \"")
	case isEmpty(from):
		n.Kind = Empty
	case from.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		n.Kind, n.text = Scalar, strings.TrimRight(from.Value, "\n")
	default:
		n.Kind, n.text = Scalar, from.Value
	}
}

func (b *builder) fillMap(n *Node, from *yaml.Node, depth int) {
	n.Kind = Map
	seen := map[string]*Node{}
	var merged []*Node
	for pair := range slices.Chunk(from.Content, 2) {
		key, value := pair[0], pair[1]
		child := &Node{Place: Place{n.Source, key.Line}, Key: Fold(key.Value), Path: n.Path}
		if key.Tag == "!!merge" {
			b.fill(child, value, depth+1)
			merged = append(merged, b.mergedFields(child)...)
			continue
		}
		if problem := keyProblem(from, key, value); problem != "" {
			b.mistakes.At(child, "%s", problem)
			continue
		}
		child.Path = strings.TrimPrefix(n.Path+"."+strings.ToLower(key.Value), ".")
		if first := seen[child.Key]; first != nil {
			b.mistakes.At(child, "repeated key, first on line %d; keep one of them", first.Line)
			continue
		}
		seen[child.Key] = child
		b.fill(child, value, depth+1)
		n.children = append(n.children, child)
	}
	for _, child := range merged {
		if seen[child.Key] == nil {
			seen[child.Key] = child
			n.children = append(n.children, child)
		}
	}
}

// mergedFields returns what `<<: *name` or `<<: [*a, *b]` brings in.
func (b *builder) mergedFields(n *Node) (fields []*Node) {
	if n.Kind != List {
		return n.Fields(b.mistakes)
	}
	for _, item := range n.children {
		fields = append(fields, item.Fields(b.mistakes)...)
	}
	return fields
}

// keyProblem refuses keys that are likely pieces of a value, without repeating them.
func keyProblem(parent, key, value *yaml.Node) string {
	switch {
	case key.Kind != yaml.ScalarNode || key.Value == "" || len(key.Value) > maxKey:
		return "a key must be a short word; if this is a value, put it in single quotes"
	case parent.Style&yaml.FlowStyle != 0 && isEmpty(value):
		return "an entry between { } has no value; write `key: value`, and put text with commas or braces in single quotes"
	}
	return ""
}
