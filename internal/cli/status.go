package cli

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
)

func init() { commands = append(commands, newStatusCommand) }

func newStatusCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the running daemon's network, peers and drops",
		Example: `  gpstad status
  gpstad status --socket ./a.sock --json | jq .link`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := daemonStatus(cmd)
			if err != nil {
				return err
			}
			if asJSON {
				return printIndented(cmd.OutOrStdout(), status)
			}
			return printStatus(cmd.OutOrStdout(), status)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "Print the status as JSON")
	return withSocket(cmd)
}

func printStatus(out io.Writer, s control.Status) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Daemon\tgpstad %s in %s mode, up %v\n", s.Version, s.Mode, s.Uptime.Duration().Truncate(time.Second))
	if !s.MAC.IsZero() {
		fmt.Fprintf(w, "Address\t%v\n", s.MAC)
	}
	if s.Modem != nil {
		printModem(w, s.Modem)
	}
	if s.Modem == nil || !s.NID.IsZero() {
		fmt.Fprintf(w, "Network\t%v, %v\n", s.NID, s.NID.SecurityLevel())
	}
	fmt.Fprintf(w, "Role\t%s\n", roleInWords(s))
	if s.Proxy != nil {
		fmt.Fprintf(w, "Proxy\t%v, since the CCo is out of reach\n", s.Proxy)
	}
	fmt.Fprintf(w, "Link\t%s\n", map[bool]string{true: "up", false: "down"}[s.Link])
	if s.Modem == nil {
		fmt.Fprintf(w, "Power save\t%v\n", s.PowerSave)
	}
	printSLAC(w, s.SLAC)
	if s.EVerest != nil {
		fmt.Fprintf(w, "EVerest\t%v\n", s.EVerest)
	}

	fmt.Fprint(w, "\nSIDE\tINTERFACE\tSTATE\tFRAMES IN\tFRAMES OUT\n")
	for _, i := range s.Interfaces {
		in, out := s.Traffic.FromHost, s.Traffic.ToHost
		switch i.Side {
		case "powerline":
			in, out = s.Traffic.FromPowerline, s.Traffic.ToPowerline
		case "modem":
			in, out = s.Traffic.FromModem, s.Traffic.ToModem
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\n", i.Side, i.Name, i.State, in, out)
	}
	if t := s.Traffic; t.Repeated > 0 || t.ISP > 0 {
		fmt.Fprintf(w, "Frames repeated for others: %d. ISP messages heard: %d.\n", t.Repeated, t.ISP)
	}

	if len(s.Peers) == 0 {
		fmt.Fprint(w, "\nNo peers.\n")
	} else {
		fmt.Fprint(w, "\nPEER\tTEI\tSTATE\tROUTE\tPOWER SAVE\n")
	}
	for _, p := range s.Peers {
		state := "associated"
		if s.CCo != nil && *s.CCo == p.MAC {
			state = "CCo"
		} else if p.Authenticated {
			state = "authenticated"
		}
		route, sleep := routeInWords(p), p.PowerSave.String()
		if s.Modem != nil {
			route, sleep = "-", "-" // a modem does not tell
		}
		fmt.Fprintf(w, "%v\t%d\t%s\t%s\t%s\n", p.MAC, p.TEI, state, route, sleep)
	}

	if len(s.Drops) == 0 {
		fmt.Fprint(w, "\nNo frames dropped.\n")
	} else {
		fmt.Fprint(w, "\nDROPPED\tFRAMES\tMEANING\n")
	}
	for _, reason := range slices.Sorted(maps.Keys(s.Drops)) {
		fmt.Fprintf(w, "%s\t%d\t%s\n", reason, s.Drops[reason], control.DropReasons()[reason])
	}
	return w.Flush()
}

func printModem(w io.Writer, m *control.Modem) {
	text := strings.TrimSpace(string(m.Vendor) + " " + m.Version)
	switch m.State {
	case agent.BootLoader:
		text = "waits in its boot loader for firmware"
	case agent.Ambiguous:
		text = "not known; set modem.mac"
	case agent.Restarting, agent.Identifying:
		text = string(m.State)
	default:
		if !m.Present {
			text = "does not answer"
		}
	}
	fmt.Fprintf(w, "Modem\t%s\n", text)
	if m.KeyFault == "" {
		fmt.Fprintf(w, "Key\t%s\n", m.Key)
	} else {
		fmt.Fprintf(w, "Key\t%s: %s\n", m.Key, m.KeyFault)
	}
}

func printSLAC(w io.Writer, s control.SLAC) {
	if s.Matcher == nil {
		fmt.Fprintf(w, "SLAC\t%s\n", s.State)
		return
	}
	state := s.State
	if s.Peer != nil {
		state += " with " + s.Peer.String()
	}
	if s.Identity != "" {
		state += fmt.Sprintf(", certified as %q", s.Identity)
	}
	switch {
	case s.Paused:
		state += ", paused"
	case s.Ready:
		state += ", link ready"
	case s.Cause != "":
		state += ": " + s.Cause.Meaning()
	}
	fmt.Fprintf(w, "SLAC\t%s\nSLAC role\t%s, as %v\n", state, s.Role, s.MAC)
	if s.LastRun != nil {
		fmt.Fprintf(w, "Last run\t%s\n", s.LastRun.Message)
	}
}

func roleInWords(s control.Status) string {
	if s.Role == "none" {
		return "none: not in the network"
	}
	role := "member"
	if s.Role == "cco" {
		role = "CCo"
	}
	if s.Backup {
		role += " and backup CCo"
	}
	if s.PCo {
		role += " and proxy"
	}
	return fmt.Sprintf("%s, TEI %d", role, s.TEI)
}

func routeInWords(p control.Peer) string {
	switch {
	case p.Via != nil && p.Hops > 0:
		return fmt.Sprintf("%d hops, via %v", p.Hops, p.Via)
	case p.Via != nil:
		return fmt.Sprintf("via %v", p.Via)
	case p.Hops == 0:
		return "unknown"
	}
	return "direct"
}
