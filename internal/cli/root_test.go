package cli

import (
	"bytes"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// invoke runs gpstad in this process.
func invoke(stdin string, args ...string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = Main(args, strings.NewReader(stdin), &out, &errs)
	return status, out.String(), errs.String()
}

func TestWrongUsageExitsWith2(t *testing.T) {
	for _, line := range []string{
		"nonsense", "--nonsense", "key nonsense", "pair nonsense", "version extra", "key derive --dak --nmk",
		"completion nonsense", "help nonsense", "help key nonsense",
	} {
		if status, stdout, stderr := invoke("", strings.Fields(line)...); status != exitUsage || stdout != "" || !strings.Contains(stderr, "--help") {
			t.Errorf("gpstad %s: status %d, output %q, error %q", line, status, stdout, stderr)
		}
	}
}

func TestEveryCommandHasHelpWithExamples(t *testing.T) {
	var check func(cmd *cobra.Command)
	check = func(cmd *cobra.Command) {
		status, help, _ := invoke("", append(strings.Fields(cmd.CommandPath())[1:], "--help")...)
		if status != exitDone || cmd.Short == "" || !strings.Contains(help, "Examples:") {
			t.Errorf("%s --help gives status %d and:\n%s", cmd.CommandPath(), status, help)
		}
		for _, sub := range cmd.Commands() {
			check(sub)
		}
	}
	check(newRoot())
}

func TestShellCompletion(t *testing.T) {
	for want, args := range map[string][]string{
		"__start_gpstad":  {"completion", "bash"},
		"#compdef gpstad": {"completion", "zsh"},
		"complete -c":     {"completion", "fish"},
		"status\t":        {"__complete", "sta"},
		"rotate\t":        {"__complete", "key", ""},
		"--socket\t":      {"__complete", "pair", "add", "--s"},
		"secure\n":        {"__complete", "key", "set", "--security", ""},
	} {
		if status, stdout, _ := invoke("", args...); status != exitDone || !strings.Contains(stdout, want) {
			t.Errorf("gpstad %q: status %d, and no %q in %.200q", args, status, want, stdout)
		}
	}
}

func TestEveryCommandIsListedUnderAJob(t *testing.T) {
	for _, cmd := range newRoot().Commands() {
		if (cmd.GroupID == "") != (cmd.Name() == "version" || cmd.Hidden) {
			t.Errorf("%s is listed under %q", cmd.Name(), cmd.GroupID)
		}
	}
}
