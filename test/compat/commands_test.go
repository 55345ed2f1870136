package compat

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	helpCommands = regexp.MustCompile(`(?m)^(?:\S.* )?Commands(?: to .*)?:\n(?:  .*\n)+`)
	helpCommand  = regexp.MustCompile(`(?m)^  (\S+)`)
	helpFlag     = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)(?: (\S+))?  `)
	refusedValue = regexp.MustCompile(`invalid argument (".*") for "(?:-\w, )?(--[\w-]+)" flag`)
)

// flagValues tell the types of flags apart, by which of them a flag accepts.
var flagValues = []string{"7", "-7", "1.5", "1.5s", "text", "02:00:00:00:00:01"}

func TestCommandsAndFlags(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		was, is := facts{}, facts{}
		was.addCommand(t, old, nil)
		is.addCommand(t, today, nil)
		wantKept(t, was, is)
	})
}

// addCommand adds a command and those below it. With --help, a command parses
// its flags and does not run.
func (f facts) addCommand(t *testing.T, v version, path []string) {
	command, ask := strings.Join(append([]string{"gpstad"}, path...), " "), slices.Concat(path, []string{"--help"})
	help := v.run(t, ask...)
	f.add("%s exists", command)
	var settings []string
	for _, match := range helpFlag.FindAllStringSubmatch(help, -1) {
		short, flag, value := match[1], match[2], match[3]
		if short != "" {
			f.add("%s %s means %s", command, short, flag)
		}
		if value == "" {
			f.add("%s %s is a switch", command, flag)
			continue
		}
		f.add("%s %s takes a value", command, flag)
		for _, value := range flagValues {
			settings = append(settings, flag+"="+value)
		}
	}
	for len(settings) > 0 {
		_, err := v.try(slices.Concat(ask, settings)...)
		if err == nil {
			break
		}
		refused := refusedValue.FindStringSubmatch(err.Error())
		if refused == nil {
			t.Fatal(err)
		}
		value, _ := strconv.Unquote(refused[1])
		i := slices.Index(settings, refused[2]+"="+value)
		settings = slices.Delete(settings, i, i+1)
	}
	for _, setting := range settings {
		f.add("%s parses %s", command, setting)
	}
	for _, match := range helpCommand.FindAllStringSubmatch(strings.Join(helpCommands.FindAllString(help, -1), ""), -1) {
		f.addCommand(t, v, slices.Concat(path, match[1:]))
	}
}
