package config

import (
	"slices"
	"strings"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

func (l *loader) readFile(root *yamlfile.Node, own []string) {
	for _, n := range root.Fields(l.mistakes) {
		if !slices.Contains(own, n.Key) {
			l.readNode("", n, own)
		}
	}
}

// readNode takes a key or a section. A key may also be written with dots, as the manual names it.
func (l *loader) readNode(section string, n *yamlfile.Node, own []string) {
	name := join(section, n.Key)
	if i := slices.IndexFunc(l.keys, func(k key) bool { return normalizeKey(k.name) == normalizeKey(name) }); i >= 0 {
		l.readKey(l.keys[i], n)
		return
	}
	if i := slices.IndexFunc(l.sections(), func(s string) bool { return normalizeKey(s) == normalizeKey(name) }); i >= 0 {
		name = l.sections()[i]
		if n.Kind != yamlfile.Map && n.Kind != yamlfile.Empty {
			l.setInvalid(name)
		}
		for _, field := range n.Fields(l.mistakes) {
			l.readNode(name, field, nil)
		}
		return
	}
	l.unknown(section, n, own)
}

// normalizeKey makes stateDir and "state dir" the same key as state_dir.
func normalizeKey(name string) string {
	return strings.ReplaceAll(strings.ReplaceAll(name, "_", ""), " ", "")
}

func (l *loader) readKey(k key, n *yamlfile.Node) {
	if first := l.entry(k.name); first.layer == fromYAML {
		l.mistakes.At(n, "repeated key, first on line %d; keep one of them", first.at.Line)
		return
	}
	e := &entry{layer: fromYAML, at: n.Place}
	if k.value.table {
		for _, field := range n.Fields(l.mistakes) {
			if text, ok := field.Text(l.mistakes); ok {
				e.texts = append(e.texts, placedText{field.Place, strings.ReplaceAll(field.Key, "_", "-") + "=" + text})
			}
		}
	} else if k.value.list && n.Kind == yamlfile.List {
		var items []string
		for _, item := range n.Items(l.mistakes) {
			if text, ok := item.Text(l.mistakes); ok {
				items = append(items, text)
			}
		}
		e.texts = []placedText{{n.Place, strings.Join(items, ",")}}
	} else if text, ok := n.Text(l.mistakes); ok {
		e.texts = []placedText{{n.Place, text}}
	} else {
		l.setInvalid(k.name)
	}
	l.override(k.name, e)
}

// unknown refuses a key, naming the one that was likely meant.
func (l *loader) unknown(section string, n *yamlfile.Node, own []string) {
	if l.mistakes.Full() {
		l.mistakes.At(n, "unknown key")
		return
	}
	siblings := slices.Concat(own, l.namesIn(section))
	meant := l.suggestKeys(section, n.Key, siblings)
	if len(meant) == 0 {
		l.mistakes.Unknown(n, siblings...)
		return
	}
	for _, name := range meant {
		l.setInvalid(name)
	}
	l.mistakes.At(n, "unknown key; did you mean %s?", joinWithOr(meant))
	// The keys under a misspelt section may hold mistakes of their own.
	if n.Kind == yamlfile.Map && len(meant) == 1 && slices.Contains(l.sections(), meant[0]) {
		for _, field := range n.Fields(l.mistakes) {
			l.readNode(meant[0], field, nil)
		}
	}
}

// suggestKeys returns the keys of that name in other sections, or else the nearest in spelling.
func (l *loader) suggestKeys(section, typed string, siblings []string) []string {
	if slices.Contains(siblings, typed+"_file") { // the broker's password must not become the network's
		return []string{join(section, typed+"_file")}
	}
	var all, elsewhere []string
	for _, name := range slices.Concat(l.sections(), l.names()) {
		if all = append(all, name); name == typed || strings.HasSuffix(name, "."+typed) {
			elsewhere = append(elsewhere, name)
		}
	}
	if len(elsewhere) > 0 {
		return elsewhere
	}
	if strings.Contains(typed, ".") {
		section, typed, siblings = "", join(section, typed), all
	}
	if nearest, ok := yamlfile.Nearest(typed, siblings); ok {
		return []string{join(section, nearest)}
	}
	return nil
}

// setInvalid keeps the rules from reporting what follows from a mistake in a key or a section.
func (l *loader) setInvalid(name string) {
	for _, k := range l.keys {
		if k.name == name || strings.HasPrefix(k.name, name+".") {
			l.invalid[k.name] = true
		}
	}
}

func (l *loader) names() (names []string) {
	for _, k := range l.keys {
		names = append(names, k.name)
	}
	return names
}

func (l *loader) sections() (sections []string) {
	for _, k := range l.keys {
		for i, r := range k.name {
			if r == '.' && !slices.Contains(sections, k.name[:i]) {
				sections = append(sections, k.name[:i])
			}
		}
	}
	return sections
}

// namesIn returns what may stand directly in a section, or at the top for "".
func (l *loader) namesIn(section string) (names []string) {
	for _, k := range l.keys {
		if rest, ok := strings.CutPrefix(k.name, join(section, "")); ok {
			if name, _, _ := strings.Cut(rest, "."); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}
