package yamlfile

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

// flatten lists every scalar as path=text.
func flatten(n *Node, mistakes *Mistakes) (scalars []string) {
	switch n.Kind {
	case Scalar:
		text, _ := n.Text(mistakes)
		return []string{n.Path + "=" + text}
	case Map:
		for _, child := range n.Fields(mistakes) {
			scalars = append(scalars, flatten(child, mistakes)...)
		}
	case List:
		for _, child := range n.Items(mistakes) {
			scalars = append(scalars, flatten(child, mistakes)...)
		}
	}
	return scalars
}

func parse(text string) (string, error) {
	var mistakes Mistakes
	scalars := flatten(Parse("f", []byte(text), &mistakes), &mistakes)
	return strings.Join(scalars, " "), mistakes.Err()
}

func wide(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestOrdinaryFiles(t *testing.T) {
	const clean = "a:\n  b: 007\n  c: [1e3, Größe]\n"
	utf32 := ""
	for _, r := range "\ufeff" + clean {
		utf32 += string(binary.LittleEndian.AppendUint32(nil, uint32(r)))
	}
	for name, text := range map[string]string{
		"clean":                clean,
		"byte-order mark":      "\ufeff" + clean,
		"two files joined":     "\ufeff# first\n\ufeff" + clean,
		"UTF-16LE":             wide("\ufeff"+strings.ReplaceAll(clean, "\n", "\r\n"), binary.LittleEndian),
		"UTF-16BE":             wide("\ufeff"+clean, binary.BigEndian),
		"UTF-16LE, no mark":    wide(clean, binary.LittleEndian),
		"UTF-16BE, no mark":    wide(clean, binary.BigEndian),
		"UTF-32":               utf32,
		"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                   strings.ReplaceAll(clean, "\n", "\r"),
		"Latin-1 comments":     "# f\xfcr \x85 Z\xe4hler\n" + strings.Replace(clean, "007", "007 # \xb5s", 1),
		"controls in comments": "# \x1b[0m \u0085 x: 1 \u2028 y: 2\n" + clean,
		"tabs on idle lines":   "\t# note\n" + strings.Replace(clean, "\n", "\n\t\n", 1),
		"no-break spaces":      strings.NewReplacer("  ", "\u00a0\u00a0", ": ", ":\u00a0").Replace(clean),
		"Ctrl-Z":               clean + "\x1a",
		"document marks":       "---\n" + clean + "---\n",
		"upper-case keys":      "A:\n  B: 007\n  C: [1e3, Größe]",
		"JSON":                 "{\n\t\"a\": {\"b\": \"007\", \"c\": [1e3, \"Größe\"]}\n}",
		"merged":               "a:\n  b: !!str 007\n  <<: {b: 1, c: [1e3, Größe]}",
	} {
		if got, err := parse(text); got != "a.b=007 a.c[0]=1e3 a.c[1]=Größe" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := parse("a: &x {k: v}\nb: *x"); got != "a.k=v b.k=v" || err != nil {
		t.Errorf("alias: got %q, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 8))
	}
	for text, want := range map[string]string{
		"a:\n  b-c: 1\n  B_C: 2":              "f:3: a.b_c: repeated key, first on line 2",
		"a:\n  b: 1\n\tc: 2":                  "f:3: c: not valid YAML (the line is indented with a tab)",
		"a:\n  b: 1\n  c: 2\n d: 3\ne: 4":     "f:4: d: not valid YAML",
		"a:\n  b:hunter2\n  c: 2":             "f:2: not valid YAML",
		"a:\n  b: 1\n  c=hunter2\nd: 1":       "f:3: not valid YAML",
		"a: 1\nb: *hunter2\nc: 1":             "f:2: b: not valid YAML (YAML takes a leading * for a reference to an anchor); put the key or value that starts with * in single quotes",
		"a: 1\n*hunter2: x":                   "starts with * in single quotes",
		"a: 1\n*: x":                          "starts with * in single quotes",
		"a:\n  - *hunter2?":                   "starts with * in single quotes",
		"a: [b, *hunter2]":                    "starts with * in single quotes",
		"a: 1\nb: *":                          "starts with * in single quotes",
		"a: 1\nb: @hunter2":                   "single quotes",
		"a: 1\nb: hunter2: x":                 "single quotes",
		"a: 1\nb: 'hunter2\nc: 1":             "f:2: b: not valid YAML",
		"a: !hunter2":                         "f:1: a: YAML takes a word",
		"a: ! hunter2":                        "f:1: a: YAML takes a word",
		"a: &hunter2 more":                    "f:1: a: YAML takes a word",
		"a: {b: my,hunter2}":                  "has no value",
		"a: hunter2\xe9":                      "f:1: a: holds a control character or one that is not UTF-8",
		"a: “hunter2”":                        "typographic quote",
		"```yaml\na: 1\n```":                  "Markdown fence",
		"a: 1\n---\nb: 2":                     "f:3: a second document",
		"\x7fELF\x02\x01\x01\x00\x00\x00\x03": "not a text file",
		"a: &a [*a]":                          "nested too deeply",
		bomb:                                  "too many values",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	file := filepath.Join(t.TempDir(), "f.yaml")
	for size, want := range map[int]Kind{MaxSize: Map, MaxSize + 1: Invalid} {
		if err := os.WriteFile(file, []byte("a: 1\n"+strings.Repeat("#", size-5)), 0o600); err != nil {
			t.Fatal(err)
		}
		var mistakes Mistakes
		if got := Read(file, &mistakes).Kind; got != want || (mistakes.Err() != nil) != (want == Invalid) {
			t.Errorf("%d octets: kind %d, %v", size, got, mistakes.Err())
		}
	}
}

func TestListIsBounded(t *testing.T) {
	_, err := parse(strings.Repeat("a: 1\n", 151))
	if text := err.Error(); !strings.HasPrefix(text, "150 mistakes:") || !strings.HasSuffix(text, "and 50 more") || strings.Count(text, "\n") != MaxMistakes+1 {
		t.Error(text)
	}
}

func TestNearest(t *testing.T) {
	for word, want := range map[string]string{
		"pasword": "password", "passwd": "password", "nkm": "nmk", "iface": "interface", "interface_name": "interface", "colour": "", "x": "",
	} {
		if got, _ := Nearest(word, []string{"interface", "password", "password_file", "nmk", "nid"}); got != want {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a: {b: [1, 2]}\n", "a: &x 1\n<<: [*x]\n", "\xff\xfea\x00:\x00", "a:\n\tb: 'c", "? [a]\n: |\n  b\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var mistakes Mistakes
		root := Parse("f", []byte(text), &mistakes)
		if flatten(root, &mistakes); root.Kind == Invalid && mistakes.Err() == nil {
			t.Fatal("refused without a reason")
		}
		for _, m := range mistakes.List {
			if strings.ContainsAny(m.String(), "\n\x1b") {
				t.Fatalf("%q is not one plain line", m)
			}
		}
	})
}
