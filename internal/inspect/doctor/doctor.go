// Package doctor finds the first thing that stands between a host and a link,
// by asking a running daemon or by talking to a modem itself.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/slac"
)

// The faults that only a doctor can find.
const (
	FaultNoPermission agent.Fault = "no_permission"
	FaultNoDaemon     agent.Fault = "no_daemon"
)

const (
	answerLimit = 10 * time.Second
	// startTime is what a daemon that has just started gets to find its modem and its broker.
	startTime = time.Second
	askPause  = 100 * time.Millisecond
)

// Report is a diagnosis and what led to it.
type Report struct {
	agent.Diagnosis
	// Examined is the daemon or the interface.
	Examined string `json:"examined"`
	// Seen lists what was found on the way.
	Seen []string `json:"seen"`
}

// Write prints the report for a terminal.
func (r Report) Write(w io.Writer) error {
	text := fmt.Sprintf("Examined  %s\n", r.Examined)
	for _, line := range r.Seen {
		text += fmt.Sprintf("Seen      %s\n", line)
	}
	if r.Fault == agent.FaultNone {
		text += fmt.Sprintf("No fault  %s\n", r.Finding)
	} else {
		text += fmt.Sprintf("Fault     %s: %s\nTo do     %s\n", r.Fault, r.Finding, r.Cure)
	}
	_, err := io.WriteString(w, text)
	return err
}

func newReport(format string, name string) Report {
	return Report{Examined: fmt.Sprintf(format, name), Seen: []string{}}
}

func (r *Report) saw(format string, args ...any) {
	r.Seen = append(r.Seen, fmt.Sprintf(format, args...))
}

// explain makes a diagnosis of an error, or returns one that it has none for.
func (r *Report) explain(err error) error {
	switch {
	case errors.Is(err, link.ErrNoInterface), errors.Is(err, link.ErrDown), errors.Is(err, link.ErrChanged):
		r.Diagnosis = control.NoInterface(err.Error())
	case errors.Is(err, link.ErrPermission), errors.Is(err, control.ErrNoPermission):
		r.Diagnosis = agent.Diagnosis{Fault: FaultNoPermission, Finding: err.Error(), Cure: "Run this again with sudo, or grant the right that is named."}
	case errors.Is(err, control.ErrNoDaemon):
		r.Diagnosis = agent.Diagnosis{Fault: FaultNoDaemon, Finding: err.Error(),
			Cure: "See why the daemon is not running with `journalctl -u gpstad`, or examine a modem directly with `gpstad doctor -i INTERFACE`."}
	default:
		return err
	}
	return nil
}

// Ask examines the daemon at a socket, and changes nothing. It waits up to limit
// for the outcome of what is under way.
func Ask(ctx context.Context, socket string, limit time.Duration) (Report, error) {
	r, client := newReport("the daemon at %s", socket), control.NewClient(socket)
	ctx, cancel := context.WithTimeout(ctx, limit+answerLimit)
	defer cancel()
	for end := time.Now().Add(limit); ; time.Sleep(askPause) {
		status, err := client.Status(ctx)
		if err != nil {
			err = r.explain(err)
			return r, err
		}
		if !underWay(status) || time.Now().After(end) {
			r.describe(status)
			return r, nil
		}
	}
}

// underWay reports whether the modem is starting, or a run has yet to end.
func underWay(s control.Status) bool {
	fault, m := s.Diagnosis.Fault, s.Modem
	if fault == control.FaultNoBroker && s.Uptime.Duration() < startTime {
		return true
	}
	if m != nil && (fault == agent.FaultNone || fault == agent.FaultNoModem) && !s.Link &&
		(m.State.Passing() || m.State == agent.Searching && s.Uptime.Duration() < startTime) {
		return true
	}
	return fault == agent.FaultNone && s.SLAC.State == string(slac.Matching)
}

func (r *Report) describe(s control.Status) {
	r.Diagnosis = s.Diagnosis
	r.saw("gpstad %s in %s mode", s.Version, s.Mode)
	for _, i := range s.Interfaces {
		if i.State == control.InterfaceNoCarrier {
			i.State = control.InterfaceUp // the finding says the rest
		}
		r.saw("%s interface %s is %s", i.Side, i.Name, i.State)
	}
	if m := s.Modem; m != nil && m.Present {
		r.sawModem(agent.Status{Modem: s.MAC, Vendor: m.Vendor, Version: m.Version, Key: m.Key, LinkQuery: m.LinkQuery,
			Latency: m.Latency.Duration(), Counters: agent.Counters{Restarts: m.Restarts, LinkDenials: m.LinkDenials}})
	}
	r.sawSLAC(s.SLAC)
	if e := s.EVerest; e != nil {
		r.saw("EVerest: %v", e)
		if e.Silence != nil {
			r.saw("EVerest was last heard %v ago, and has sent %d commands", e.Silence.Duration().Round(100*time.Millisecond), e.Commands)
		}
	}
}

func (r *Report) sawModem(s agent.Status) {
	if s.Version != "" {
		s.Version = " " + s.Version
	}
	r.saw("modem %v answers (%s%s)", s.Modem, s.Vendor, s.Version)
	if s.LinkQuery != "" {
		r.saw("the link is read from %s, which takes %v", s.LinkQuery, s.Latency.Round(100*time.Microsecond))
	}
	if n := s.Counters.Restarts; n > 0 {
		r.saw("restarts of the modem that no key or reset explains: %d", n)
	}
	if n := s.Counters.LinkDenials; n > 0 {
		r.saw("times that the modem denied its link for a moment: %d", n)
	}
	if s.Key == agent.KeyConfirmed {
		r.saw("the modem has confirmed its key")
	}
}

func (r *Report) sawSLAC(s control.SLAC) {
	if s.Matcher == nil {
		return
	}
	r.saw("SLAC %s is %s, and has heard %d frames of the other end", s.Role, s.State, s.Counters.Heard)
	if s.LastRun != nil && s.LastRun.Message != r.Finding {
		r.saw("last: %s", s.LastRun.Message)
	}
}
