package config

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

const fileVariable = variablePrefix + "CONFIG"

// environment holds the variables that are not empty.
type environment map[string]string

func parseEnvironment(environ []string) environment {
	env := environment{}
	for _, variable := range environ {
		name, text, _ := strings.Cut(variable, "=")
		if env[name] = text; text == "" {
			delete(env, name)
		}
	}
	return env
}

// presetFromSystemd moves the defaults into the unit's own folders, so that instances do not collide.
func (l *loader) presetFromSystemd(env environment) {
	if dirs := filepath.SplitList(env["STATE_DIRECTORY"]); len(dirs) > 0 {
		l.preset("state_dir", "STATE_DIRECTORY", dirs[0])
	}
	if dirs := filepath.SplitList(env["RUNTIME_DIRECTORY"]); len(dirs) > 0 {
		l.preset("control.socket", "RUNTIME_DIRECTORY", filepath.Join(dirs[0], socketName))
	}
}

func (l *loader) readEnvironment(env environment) {
	var known []string
	for _, k := range l.keys {
		known = append(known, k.variable())
		if text, ok := env[k.variable()]; ok {
			l.overrideWithText(k, fromVariable, k.variable(), text)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(env)) {
		if strings.HasPrefix(name, variablePrefix) && !slices.Contains(known, name) {
			l.unknownVariable(name, known)
		}
	}
}

// unknownVariable refuses a name that was meant as a key. Scripts have their own
// uses for the prefix, such as GPSTAD_BIN, and those pass.
func (l *loader) unknownVariable(name string, known []string) {
	typed := strings.TrimPrefix(name, variablePrefix)
	var candidates []string
	for _, variable := range known {
		variable = strings.TrimPrefix(variable, variablePrefix)
		if len(typed) >= len(variable)-2 && len(typed) <= len(variable)+2 {
			candidates = append(candidates, variable)
		}
	}
	at := yamlfile.Place{Source: name}
	if nearest, ok := yamlfile.Nearest(typed, candidates); ok {
		l.mistakes.Add(at, "", "unknown variable; did you mean %s%s?", variablePrefix, nearest)
	} else if slices.ContainsFunc(l.sections(), func(s string) bool { return strings.HasPrefix(typed, strings.ToUpper(s)+"_") }) {
		l.mistakes.Add(at, "", "unknown variable; unset it, or name a key, as GPSTAD_LOG_LEVEL names log.level")
	}
}

// AddFlags adds a flag for every key that is not a secret: --log-level for
// log.level, and so on. Those of the timers work but are not listed in the help.
func AddFlags(flags *pflag.FlagSet) {
	for _, k := range keys(new(Config)) {
		if k.value.secret {
			continue
		}
		form := strings.Join(k.value.choices, "|")
		switch {
		case k.value.table:
			form = "address=dB,..."
		case form == "" && strings.Contains(k.value.form, " "):
			form = "value"
		case form == "":
			form = k.value.form
		}
		flags.Var(&flagText{form: form}, k.flag(), strings.TrimSuffix(k.meaning, ". Required"))
		flags.Lookup(k.flag()).Hidden = strings.Contains(k.name, "timers.")
	}
}

// flagText keeps a flag as typed, so that its mistakes are listed with the others.
type flagText struct{ text, form string }

func (f *flagText) String() string { return f.text }
func (f *flagText) Type() string   { return f.form }

func (f *flagText) Set(text string) error {
	f.text = text
	return nil
}

func (l *loader) readFlags(flags *pflag.FlagSet) {
	for _, k := range l.keys {
		if flags != nil && flags.Changed(k.flag()) {
			l.overrideWithText(k, fromFlag, "--"+k.flag(), flags.Lookup(k.flag()).Value.String())
		}
	}
}

func (l *loader) overrideWithText(k key, from layer, source, text string) {
	e := single(from, yamlfile.Place{Source: source}, text)
	if k.value.table {
		e.texts = nil
		for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
			e.texts = append(e.texts, placedText{e.at, part})
		}
	}
	l.override(k.name, e)
}
