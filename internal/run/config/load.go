package config

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

// Load reads the file, overrides it with the GPSTAD_* variables of environ (as
// os.Environ gives it) and with the flags of AddFlags, and checks the result.
// Environ and flags may be nil. An empty file name means $GPSTAD_CONFIG, or else
// DefaultFile if that exists.
func Load(file string, environ []string, flags *pflag.FlagSet) (*Config, error) {
	env := parseEnvironment(environ)
	if file = cmp.Or(file, env[fileVariable]); file == "" {
		if _, err := os.Stat(DefaultFile); !errors.Is(err, fs.ErrNotExist) {
			file = DefaultFile
		}
	}
	var mistakes yamlfile.Mistakes
	root := &yamlfile.Node{}
	if file != "" {
		root = yamlfile.Read(file, &mistakes)
	}
	return load(root, env, flags, &mistakes)
}

// Parse is Load for a file in memory, without variables and flags.
func Parse(name string, data []byte) (*Config, error) {
	var mistakes yamlfile.Mistakes
	return load(yamlfile.Parse(name, data, &mistakes), nil, nil, &mistakes)
}

func load(root *yamlfile.Node, env environment, flags *pflag.FlagSet, mistakes *yamlfile.Mistakes) (*Config, error) {
	if root.Kind == yamlfile.Invalid {
		return nil, mistakes.Err()
	}
	l := newLoader(root, mistakes)
	l.credentials = env["CREDENTIALS_DIRECTORY"]
	l.presetFromSystemd(env)
	l.readFile(root, nil)
	l.readEnvironment(env)
	l.readFlags(flags)
	l.apply()
	l.checkRequired()
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	return l.config, nil
}

// Embedded reads a station's settings from a map inside another file, such as a
// scenario, and adds what is wrong to mistakes. It passes over the keys named in
// own, which the caller reads itself. No interface is required, and keys that
// concern only a daemon's process are refused.
func Embedded(node *yamlfile.Node, mistakes *yamlfile.Mistakes, own ...string) *Config {
	l := newLoader(node, mistakes)
	l.readFile(node, own)
	l.apply()
	for _, k := range l.keys {
		if k.has(process) && l.given(k.name) && k.appliesTo(l.config.Mode) {
			l.refuse(k.name, "has no meaning in a scenario; remove it")
		}
	}
	return l.config
}

// layer is where a setting comes from. A higher one overrides a lower.
type layer uint8

const (
	fromDefault layer = iota
	fromYAML
	fromVariable
	fromFlag
)

// entry is a key's value as one layer gives it.
type entry struct {
	layer layer
	at    yamlfile.Place
	// texts has one element, or one for each entry of a table, or none if it could not be read.
	texts []placedText
}

type placedText struct {
	at   yamlfile.Place
	text string
}

func single(from layer, at yamlfile.Place, text string) *entry {
	return &entry{from, at, []placedText{{at, text}}}
}

type loader struct {
	config   *Config
	keys     []key
	root     *yamlfile.Node
	mistakes *yamlfile.Mistakes
	// entries holds an *entry for each key. Viper is given no YAML and converts
	// nothing, since it would turn passwords into numbers and hide repeated keys.
	entries     *viper.Viper
	credentials string
	// invalid are the keys that a mistake is about, of which the rules say no more.
	invalid map[string]bool
}

func newLoader(root *yamlfile.Node, mistakes *yamlfile.Mistakes) *loader {
	c := &Config{File: root.Source}
	l := &loader{
		config: c, keys: keys(c), root: root, mistakes: mistakes,
		entries: viper.NewWithOptions(viper.KeyDelimiter("/")), invalid: map[string]bool{},
	}
	for _, k := range l.keys {
		if k.preset != "" {
			l.preset(k.name, "", k.preset)
		}
	}
	return l
}

func (l *loader) preset(name, source, text string) {
	l.entries.SetDefault(name, single(fromDefault, yamlfile.Place{Source: source}, text))
}

// entry returns the value that counts for a key, which is empty if there is none.
func (l *loader) entry(name string) *entry {
	if e, ok := l.entries.Get(name).(*entry); ok {
		return e
	}
	return &entry{}
}

func (l *loader) given(name string) bool { return l.entry(name).layer > fromDefault }

// override lays e over what lower layers gave for the key and for the keys that it excludes.
func (l *loader) override(name string, e *entry) {
	displace := func(other string) bool {
		lower := l.given(other) && l.entry(other).layer < e.layer
		if lower {
			l.entries.Set(other, &entry{})
		}
		return lower
	}
	for _, set := range exclusiveKeys {
		for _, other := range set {
			// A NID belongs to the NMK that it was given with.
			if other != name && slices.Contains(set, name) && displace(other) && isNMK(other) && !isNMK(name) {
				displace("network.nid")
			}
		}
	}
	l.entries.Set(name, e)
}

func isNMK(name string) bool { return name == "network.nmk" || name == "network.nmk_file" }

// apply parses every value into the Config, and checks the rules between them.
func (l *loader) apply() {
	for _, k := range l.keys {
		e := l.entry(k.name)
		from := origin{credentials: l.credentials}
		if e.layer == fromYAML {
			from.dir = filepath.Dir(l.root.Source)
		}
		for _, t := range e.texts {
			if err := k.value.set(t.text, from); err != nil {
				l.invalid[k.name] = true
				l.mistakes.Add(t.at, l.pathOf(k.name), "%v", err)
			}
		}
	}
	l.checkRules()
}

// refuse records a mistake about a key, where it was given or else in the file.
func (l *loader) refuse(name, format string, args ...any) {
	l.invalid[name] = true
	l.mistakes.Add(cmp.Or(l.entry(name).at, l.root.Place), l.pathOf(name), format, args...)
}

func (l *loader) pathOf(name string) string { return join(l.root.Path, name) }

func join(section, name string) string { return strings.TrimPrefix(section+"."+name, ".") }
