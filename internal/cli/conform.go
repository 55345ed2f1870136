package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/conform"
	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/slac"
)

func init() { commands = append(commands, newConformCommand) }

type conformFlags struct {
	targetFlags
	reportFlags
	cases, declared       []string
	shard, captures       string
	jobs                  int
	list, asJSON, verbose bool
}

func newConformCommand() *cobra.Command {
	var flags conformFlags
	cmd := &cobra.Command{
		Use:   "conform evse|pev [-i NAME | -- COMMAND...]",
		Short: "Test a charger's or a vehicle's SLAC against the cases of ISO 15118-5",
		Long: `Conform tests a charger (evse) or a vehicle (pev), and plays the other end.

With a COMMAND, it starts that afresh for each case, in a network namespace where
plc0 leads to a modem. That needs root. With -i, it tests the device across the
cable from the modem on that interface; no hardware has been tried. With neither,
it tests gpstad's own strict role in virtual time.

It exits 1 if a case fails or is inconclusive, unless --accept lists it.

` + conform.Notice,
		Example: `  gpstad conform evse
  sudo gpstad conform evse --captures failed --junit conform.xml --html conform.html -- evse -i plc0
  sudo gpstad conform pev --case 'CmSlacParm_00*' -v --hook ./pilot.sh -- ./my-vehicle`,
		Args: func(cmd *cobra.Command, args []string) error {
			if before, _ := splitAtDash(cmd, args); len(before) != 1 {
				return errors.New("conform takes the role to test, evse or pev; put -- before a command")
			}
			return nil
		},
		ValidArgs: []string{string(slac.EVSE), string(slac.PEV)},
		RunE:      func(cmd *cobra.Command, args []string) error { return runConform(cmd, args, &flags) },
	}
	set := cmd.Flags()
	set.SortFlags = false
	set.StringSliceVar(&flags.cases, "case", nil, "Run only the cases that this `id` or pattern names, like CmSlacMatch or '*Parm_00?'")
	set.BoolVar(&flags.list, "list", false, "List the cases, and why any would not run")
	set.StringVar(&flags.shard, "shard", "", "Run one `part` of the cases, like 2/4")
	set.BoolVar(&flags.asJSON, "json", false, "Print one line of JSON for each case")
	set.BoolVarP(&flags.verbose, "verbose", "v", false, "Print each case's timeline, and all of the target's output")
	set.StringVar(&flags.captures, "captures", "", "Save a capture of each failed or inconclusive case in this `folder`")
	set.StringSliceVar(&flags.declared, "declare", nil, "The target's optional `abilities`, like validation,accepts-map")
	set.IntVar(&flags.jobs, "jobs", conform.DefaultJobs, "The `number` of cases that run side by side")
	flags.addReports(cmd)
	flags.add(cmd)
	return cmd
}

// plan returns the cases to run, and how. Its errors are the user's.
func (f *conformFlags) plan(cmd *cobra.Command, args []string) (cases []conform.Case, o conform.Options, err error) {
	before, command := splitAtDash(cmd, args)
	if o.Target, err = f.spec(cmd, slac.Role(before[0]), command, !f.list); err != nil {
		return nil, o, err
	}
	if o.Jobs = f.jobs; f.jobs < 1 {
		return nil, o, errors.New("--jobs: give 1 or more")
	}
	if f.declared != nil && o.Target.Kind() == target.Own {
		return nil, o, errors.New("--declare needs a command or -i; the abilities of gpstad's own role are known")
	}
	if o.Abilities, err = conform.ParseAbilities(o.Target.Role, f.declared); err != nil {
		return nil, o, fmt.Errorf("--declare: %w", err)
	}
	if cmd.Flags().Changed("case") && len(f.cases) == 0 {
		return nil, o, errors.New("--case: give an id or a pattern (--list shows the cases)")
	}
	if cases, err = conform.Select(conform.Cases(o.Target.Role), f.cases); err != nil {
		return nil, o, fmt.Errorf("--case: %w", err)
	}
	if cmd.Flags().Changed("shard") {
		if cases, err = conform.Shard(cases, f.shard); err != nil {
			return nil, o, fmt.Errorf("--shard: %w", err)
		}
	}
	if f.captures != "" && !f.list {
		if err := os.MkdirAll(f.captures, 0o777); err != nil {
			return nil, o, fmt.Errorf("--captures: %w", err)
		}
	}
	return cases, o, nil
}

func runConform(cmd *cobra.Command, args []string, flags *conformFlags) error {
	cases, options, err := flags.plan(cmd, args)
	if err != nil {
		return usageError{err}
	}
	out, progress := cmd.OutOrStdout(), cmd.ErrOrStderr()
	if flags.list {
		return listCases(out, cases, options, flags.asJSON)
	}
	ctx, release := untilSignal(cmd.Context())
	defer release()
	accepted, files, err := flags.openReports(cmd)
	if err != nil {
		return usageError{err}
	}
	done, total := 0, len(slices.DeleteFunc(slices.Clone(cases), func(c conform.Case) bool { return options.Obstacle(c) != "" }))
	options.OnResult = func(r *conform.Result) {
		accepted.Mark(r)
		if flags.captures != "" {
			err = errors.Join(err, r.SaveCapture(flags.captures))
		}
		if r.Verdict != conform.NotRun && options.Target.Kind() != target.Own { // which is over at once
			done++
			fmt.Fprintf(progress, "[%d/%d] %-23s %s\n", done, total, r.Label(), r.ID)
		}
	}
	report := conform.Run(ctx, cases, options)
	err = errors.Join(err, files.write(report))
	if flags.asJSON {
		err = errors.Join(err, report.WriteJSON(out), report.WriteSummary(progress))
	} else {
		err = errors.Join(err, report.WriteText(out, flags.verbose), report.WriteSummary(out))
	}
	switch {
	case err != nil:
		return err
	case report.Interrupted:
		return errors.New("interrupted")
	case slices.ContainsFunc(report.Results, conform.Result.FailsRun):
		return errReported
	}
	return nil
}

func listCases(out io.Writer, cases []conform.Case, options conform.Options, asJSON bool) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, c := range cases {
		line := struct {
			ID        string        `json:"id"`
			Group     conform.Group `json:"group"`
			Objective string        `json:"objective"`
			Obstacle  string        `json:"not_run,omitempty"`
		}{c.ID, c.Group, c.Objective, options.Obstacle(c)}
		switch {
		case asJSON:
			if err := json.NewEncoder(out).Encode(line); err != nil {
				return err
			}
		case line.Obstacle != "":
			fmt.Fprintf(table, "%s\t%s (not run: %s)\n", c.ID, c.Objective, line.Obstacle)
		default:
			fmt.Fprintf(table, "%s\t%s\n", c.ID, c.Objective)
		}
	}
	return table.Flush()
}
