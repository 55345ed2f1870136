package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/inspect/query"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
)

func init() { commands = append(commands, newQueryCommand) }

type queryFlags struct {
	iface, to string
	all, json bool
	timeout   time.Duration
}

func newQueryCommand() *cobra.Command {
	var flags queryFlags
	cmd := &cobra.Command{
		Use:   "query -i INTERFACE [TOPIC...]",
		Short: "Ask a station or modem about itself",
		Long: `Query asks the station or hardware modem behind an interface, as its host
would. It changes nothing, needs no running daemon, and needs CAP_NET_RAW.

The topics, all by default:
  capabilities  firmware version, roles and features
  network       NID, TEI, role and coordinator
  statistics    PHY rates and counters for each peer
  names         the names given by maker and user, and the network's
  neighbours    the stations and networks that it hears
  bridge        the hosts behind it

Where a modem ignores a standard request, query asks in its vendor's dialect.
The status is 1 if no topic is answered.`,
		Example: `  gpstad query -i plc0
  gpstad query -i eth1 network statistics --json
  gpstad query -i plc0 --to 02:00:00:00:00:02 names
  gpstad query -i plc0 --all capabilities`,
		ValidArgs: queryTopicNames(),
		Args:      cobra.ArbitraryArgs,
		RunE:      flags.run,
	}
	set := cmd.Flags()
	set.StringVarP(&flags.iface, "interface", "i", "", "The host's `interface` to the station or modem")
	set.StringVar(&flags.to, "to", "", "Ask the station with this MAC `address`, not the local one")
	set.BoolVar(&flags.all, "all", false, "Ask every station that answers a broadcast")
	set.DurationVar(&flags.timeout, "timeout", 200*time.Millisecond, "How long to wait before a request is repeated, and then given up")
	set.BoolVar(&flags.json, "json", false, "Print one JSON object for each station")
	return cmd
}

func queryTopicNames() (names []string) {
	for _, topic := range query.Topics {
		names = append(names, string(topic))
	}
	return names
}

func (f *queryFlags) options(args []string) (o query.Options, err error) {
	o.Timeout = f.timeout
	for _, arg := range args {
		if !slices.Contains(query.Topics, query.Topic(arg)) {
			return o, fmt.Errorf("no topic %q (have: %s)", arg, strings.Join(queryTopicNames(), ", "))
		}
		o.Topics = append(o.Topics, query.Topic(arg))
	}
	if len(args) == 0 {
		o.Topics = query.Topics
	}
	switch {
	case f.iface == "":
		return o, errors.New("query needs -i INTERFACE: the host's interface to the station or modem, such as plc0")
	case f.timeout <= 0:
		return o, fmt.Errorf("--timeout: %v is not positive", f.timeout)
	case f.all && f.to != "":
		return o, errors.New("--all and --to exclude each other")
	case f.all:
		o.To = mme.Broadcast
	case f.to != "":
		if o.To, err = mme.ParseMAC(f.to); err != nil {
			return o, fmt.Errorf("--to: %w", err)
		}
	}
	return o, nil
}

func (f *queryFlags) run(cmd *cobra.Command, args []string) error {
	options, err := f.options(args)
	if err != nil {
		return usageError{err}
	}
	port, err := link.OpenPowerline(f.iface)
	if err != nil {
		return err
	}
	format, answered := (*query.Report).Text, false
	if f.json {
		format = (*query.Report).JSON
	}
	err = query.Run(port, options, func(r *query.Report) error {
		answered = answered || len(r.Sections) > 0
		_, err := cmd.OutOrStdout().Write(format(r))
		return err
	})
	switch {
	case errors.Is(err, query.ErrNoStation) && f.to != "":
		return fmt.Errorf("%w at %v: a remote station answers only within its own network; --all lists those that do", err, options.To)
	case errors.Is(err, query.ErrNoStation):
		return fmt.Errorf("%w: check that this interface leads to the host side of a powered modem or a running station, or raise --timeout", err)
	case err == nil && !answered:
		return errors.New("a station is there but answers none of these requests; ask from its host side, or try another topic")
	}
	return err
}
