// Package query asks stations and hardware modems about themselves, as their
// host would. It only reads: no question changes a setting or clears a counter.
//
// Standard messages come first. Where a station does not answer one, the same
// facts are asked for in its vendor's dialect, and each answer names its source.
package query

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

// A Topic is a set of questions.
type Topic string

// The topics.
const (
	Capabilities Topic = "capabilities"
	Network      Topic = "network"
	Statistics   Topic = "statistics"
	Names        Topic = "names"
	Neighbours   Topic = "neighbours"
	Bridge       Topic = "bridge"
)

// Topics lists all topics in the order of a report.
var Topics = []Topic{Capabilities, Network, Statistics, Names, Neighbours, Bridge}

// ErrNoStation means that nothing answered at all.
var ErrNoStation = errors.New("nothing answers")

// Options say whom to ask what.
type Options struct {
	// To is a station, or a group address for all that answer. Zero means the
	// modem next to this host, or failing that all.
	To      mme.MAC
	Topics  []Topic
	Timeout time.Duration // for each of two tries of a question
}

// Run asks through port, and calls use with each station's report. It closes the port.
func Run(port link.Port, o Options, use func(*Report) error) error {
	c := newClient(port, o.Timeout)
	defer c.close()
	targets := []mme.MAC{o.To}
	if o.To.IsZero() {
		targets = []mme.MAC{qualcomm.LocalAddress, mme.Broadcast}
	}
	var found []mme.MAC
	for _, to := range targets {
		if found = c.find(to); len(found) > 0 {
			break
		}
	}
	for _, mac := range found {
		s := newStation(c, mac)
		for _, topic := range Topics {
			if slices.Contains(o.Topics, topic) {
				s.askTopic(topic)
			}
		}
		if c.err != nil {
			break
		}
		if err := use(&s.report); err != nil {
			return err
		}
	}
	if c.err == nil && len(found) == 0 {
		return fmt.Errorf("%w on %s", ErrNoStation, port.Info().Name)
	}
	return c.err
}
