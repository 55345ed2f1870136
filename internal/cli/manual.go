package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/version"
)

func init() { commands = append(commands, newManualCommand) }

// The command is hidden: it is how deploy/build makes the package's man page.
func newManualCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "manual",
		Short:   "Print the man page",
		Example: "  gpstad manual | man -l -",
		Hidden:  true,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var page manPage
			page.write(cmd.Root())
			_, err := io.WriteString(cmd.OutOrStdout(), page.String())
			return err
		},
	}
}

// manPage is roff source, for the man macros.
type manPage struct{ strings.Builder }

func (p *manPage) write(root *cobra.Command) {
	fmt.Fprintf(p, ".nr HY 0\n.TH GPSTAD 1 \"\" \"gpstad %s\" \"User Commands\"\n.nh\n.ad l\n", version.String())
	fmt.Fprintf(p, ".SH NAME\ngpstad \\- %s\n", roff(root.Short))
	p.WriteString(".SH SYNOPSIS\n.B gpstad\n.I command\n.RI [ flags ]\n.SH DESCRIPTION\n")
	p.describe(root)
	p.WriteString(".SH COMMANDS\n")
	p.commands(root)

	p.WriteString(".SH CONFIGURATION\n")
	p.prose(`The configuration is a YAML file. A dot in a key's name stands for a level of
indentation. Variables override the file, and flags override both: log.level is
also GPSTAD_LOG_LEVEL and --log-level. Passwords and keys have no flags.`)
	for _, r := range config.References() {
		text := r.Meaning + "."
		if r.Default != "" {
			text += " Default: " + r.Default + "."
		}
		if r.Mode != "" {
			text += " Only in " + string(r.Mode) + " mode."
		}
		if !r.Live {
			text += " A change needs a restart."
		}
		p.item(r.Name, r.Form, text)
	}

	p.WriteString(".SH FILES\n")
	p.item(config.DefaultFile, "", "The configuration. The unit gpstad@NAME reads /etc/gpstad/NAME.yaml.")
	p.item(config.DefaultStateDir, "", "The state, which holds the key. For gpstad@NAME it is /var/lib/gpstad-NAME.")
	p.item(config.DefaultSocket, "", "The control socket, for root and the group gpstad. For gpstad@NAME it is in /run/gpstad-NAME.")
	p.item("/usr/share/doc/gpstad", "", "The full manual, and example configurations.")
	p.WriteString(".SH SEE ALSO\n.BR systemctl (1),\n.BR journalctl (1)\n")
}

func (p *manPage) commands(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if !cmd.IsAvailableCommand() {
			continue
		}
		fmt.Fprintf(p, ".SS \"%s\"\n", roff(strings.TrimSuffix(cmd.UseLine(), " [flags]")))
		p.describe(cmd)
		if cmd.Name() != "completion" { // its four pages are cobra's own
			p.commands(cmd)
		}
	}
}

func (p *manPage) describe(cmd *cobra.Command) {
	if cmd.Long != "" {
		p.prose(cmd.Long)
	} else {
		p.prose(cmd.Short + ".")
	}
	overrides := pflag.NewFlagSet("", pflag.ContinueOnError)
	config.AddFlags(overrides)
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if o := overrides.Lookup(f.Name); f.Hidden || f.Name == "help" || o != nil && o.Usage == f.Usage {
			return // the overrides stand once, under CONFIGURATION
		}
		name := "--" + f.Name
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		argument, usage := pflag.UnquoteUsage(f)
		switch f.DefValue {
		case "", "false", "0", "0s", "[]":
		default:
			usage += " (default " + f.DefValue + ")"
		}
		p.item(name, argument, usage)
	})
	if cmd.Example != "" {
		p.verbatim(cmd.Example)
	}
}

// prose fills paragraphs, except those with indented lines, which are laid out by hand.
func (p *manPage) prose(text string) {
	for paragraph := range strings.SplitSeq(strings.TrimSpace(text), "\n\n") {
		if strings.Contains("\n"+paragraph, "\n ") {
			p.verbatim(paragraph)
		} else {
			fmt.Fprintf(p, ".PP\n%s\n", roff(paragraph))
		}
	}
}

func (p *manPage) verbatim(text string) { fmt.Fprintf(p, ".PP\n.EX\n%s\n.EE\n", roff(text)) }

func (p *manPage) item(name, argument, text string) {
	if argument != "" {
		argument = ` \fI` + roff(argument) + `\fR`
	}
	fmt.Fprintf(p, ".TP\n\\fB%s\\fR%s\n%s\n", roff(name), argument, roff(text))
}

// roff escapes text, so that it is printed as it is and can be pasted into a shell.
func roff(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, `"`, `\(dq`, "~", `\(ti`, "^", `\(ha`, "\n.", "\n\\&.").
		Replace("\n" + text)[1:]
}
