package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpstad/gpstad/internal/simulate/lab"
)

// newLabControlCommands returns the commands for a running lab. All but status are ways to write a step.
func newLabControlCommands(address *labAddress) []*cobra.Command {
	stepper := func(cmd *cobra.Command, step func(cmd *cobra.Command, args []string) string) *cobra.Command {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
		cmd.RunE = func(cmd *cobra.Command, args []string) error { return takeStep(cmd, address, step(cmd, args)) }
		return cmd
	}
	set := stepper(&cobra.Command{
		Use:   "set [STATION STATION...]",
		Short: "Change the channel between stations of a running lab",
		Long:  "Set changes the channel between each two of the stations named. Without names it\nchanges the default, which holds wherever a pair has no value of its own.",
		Example: `  gpstad lab set charger car --attenuation 40 --loss 20%
  gpstad lab set all --delay 5ms
  gpstad lab set charger car --cut=false`,
	}, channelStep)
	set.Flags().SortFlags = false
	set.Flags().String("attenuation", "", "Modelled attenuation in `dB`")
	set.Flags().String("loss", "", "The `share` of frames that are lost, like 20%")
	set.Flags().String("duplicates", "", "The `share` of frames that arrive twice")
	set.Flags().String("delay", "", "The `time` that a frame takes")
	set.Flags().String("jitter", "", "The `time` that it may take more, at random")
	set.Flags().Bool("cut", false, "Put the stations out of earshot")

	return []*cobra.Command{
		newLabStatusCommand(address), set, newLabPilotCommand(address),
		stepper(&cobra.Command{
			Use: "split STATION...", Short: "Keep some stations of a running lab from hearing the others",
			Example: "  gpstad lab split router meter", Args: cobra.MinimumNArgs(1),
		}, func(_ *cobra.Command, args []string) string { return "split: " + yamlList(args) }),
		stepper(&cobra.Command{
			Use: "heal", Short: "Undo a split", Example: "  gpstad lab heal", Args: cobra.NoArgs,
		}, func(*cobra.Command, []string) string { return "heal" }),
		stepper(&cobra.Command{
			Use: "plug VEHICLE [CHARGER]", Short: "Plug a station into the medium, or into a charger",
			Example: "  gpstad lab plug car charger", Args: cobra.RangeArgs(1, 2),
		}, func(_ *cobra.Command, args []string) string { return "plug_in: " + yamlList(args) }),
		stepper(&cobra.Command{
			Use: "unplug STATION...", Short: "Pull a vehicle's cable, or take a station off the medium",
			Example: "  gpstad lab unplug car", Args: cobra.MinimumNArgs(1),
		}, func(_ *cobra.Command, args []string) string { return "unplug: " + yamlList(args) }),
		stepper(&cobra.Command{
			Use:   "step YAML",
			Short: "Take any step of a scenario in a running lab",
			Long:  "Step takes one step, or a list, written as in a scenario, and waits until that is\nover. It exits 1 if one fails, which does not count in the lab's own verdict.",
			Example: `  gpstad lab step 'restart: charger'
  gpstad lab step '{expect: {link: car}, within: 10s}'`,
			Args: cobra.ExactArgs(1),
		}, func(_ *cobra.Command, args []string) string { return args[0] }),
	}
}

func newLabPilotCommand(address *labAddress) *cobra.Command {
	var station string
	cmd := &cobra.Command{
		Use:   "pilot STATE|DUTY...",
		Short: "Change the control pilot of a cable in a running lab",
		Long: `Pilot sets a vehicle's state (A to D), or a charger's state (E, F) or duty cycle.
A duty cycle ends E and F. Software under gpstad conform reports its pilot this way.`,
		Example: "  gpstad lab pilot --station car C\n  gpstad lab pilot --station charger 5%",
		Args:    cobra.RangeArgs(1, 2), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if station = cmp.Or(station, os.Getenv(lab.StationVariable)); station == "" {
				return usageError{errors.New("name either end of the cable with --station")}
			}
			step := fmt.Sprintf("pilot: {station: %q", station)
			for _, arg := range args {
				key := "state"
				if strings.ContainsAny(arg, "0123456789") {
					key = "duty"
				}
				step += fmt.Sprintf(", %s: %q", key, arg)
			}
			return takeStep(cmd, address, step+"}")
		},
	}
	cmd.Flags().StringVar(&station, "station", "", "The `name` of either end of the cable (default $"+lab.StationVariable+")")
	return cmd
}

func yamlList(words []string) string {
	text, _ := json.Marshal(words) // strings cannot fail
	return string(text)
}

func channelStep(cmd *cobra.Command, stations []string) string {
	var entries []string
	if len(stations) > 0 {
		entries = append(entries, "between: "+yamlList(stations))
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			entries = append(entries, fmt.Sprintf("%s: %q", f.Name, f.Value))
		}
	})
	return "channel: {" + strings.Join(entries, ", ") + "}"
}

// firstLine is a mistake's place in a step of one line, which tells nothing.
var firstLine = regexp.MustCompile(`(?m)^( *)step:1: `)

func takeStep(cmd *cobra.Command, address *labAddress, step string) error {
	socket, err := address.path(cmd)
	if err != nil {
		return err
	}
	err = lab.ExecuteSteps(cmd.Context(), socket, step)
	if mistakes, ok := errors.AsType[lab.MistakeError](err); ok {
		return usageError{errors.New(firstLine.ReplaceAllString(string(mistakes), "$1"))}
	}
	return err
}

func newLabStatusCommand(address *labAddress) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "status", Short: "Show the stations of a running lab",
		Example: "  gpstad lab status\n  gpstad lab status --json",
		Args:    cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			socket, err := address.path(cmd)
			if err != nil {
				return err
			}
			status, err := lab.AskStatus(cmd.Context(), socket)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(status)
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, "STATION\tNAMESPACE\tTAP\tROLE\tTEI\tNID\tPILOT\tSTATE")
			for _, s := range status.Stations {
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d\t%v\t%s %d%%\t%s\n", s.Name, cmp.Or(s.Namespace, "-"), s.TAP, s.Role, s.TEI, s.NID, s.Pilot.State, s.Pilot.Duty, labState(s))
			}
			return table.Flush()
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "Print JSON")
	return cmd
}

func labState(s lab.StationStatus) string {
	switch {
	case !s.Powered:
		return "off"
	case !s.Plugged:
		return "unplugged"
	case s.Link:
		return "link"
	}
	return "no link"
}
