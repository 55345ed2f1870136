package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// commandPoll is how often a step asks whether its commands are over.
const commandPoll = 5 * time.Millisecond

// pendingCommand is a command that a member was given.
type pendingCommand struct {
	by *member
	*medium.Outcome
}

func (m *member) do(command station.Command) pendingCommand {
	return pendingCommand{m, m.node.Do(command)}
}

// applyAction executes a step that changes the medium or its stations.
func (t *activeStep) applyAction() {
	var (
		pendingCommands []pendingCommand
		err             error
	)
	switch a := t.Action.(type) {
	case scenario.Do:
		pendingCommands, err = t.do(a)
	case scenario.PlugIn:
		err = t.plugIn(a)
	case scenario.SetPilot:
		err = t.setPilot(a)
	case scenario.SetChannels:
		err = t.setChannels(a)
	case scenario.Split:
		err = t.split(a.Parts)
	case scenario.Heal:
		err = t.split(nil)
	case scenario.SetKey:
		pendingCommands, err = t.commandEach(a.Stations, "set the key of network "+a.NID.String()+" on %s", station.SetKey{Credentials: a.Credentials})
	case scenario.PowerSave:
		text := "start power save on %s"
		if a.Schedule == mme.Awake {
			text = "end power save on %s"
		}
		pendingCommands, err = t.commandEach(a.Stations, text, station.PowerSave{Schedule: a.Schedule})
	case scenario.Pair:
		pendingCommands, err = t.pair(a)
	case scenario.Provision:
		pendingCommands, err = t.provision(a)
	}
	if err != nil {
		t.fail(err.Error())
	}
	t.await(pendingCommands)
}

// await ends the step once its commands are over, as each is in a bounded time.
func (t *activeStep) await(pendingCommands []pendingCommand) {
	if slices.ContainsFunc(pendingCommands, func(e pendingCommand) bool { return !e.Done }) {
		t.run.medium.After(commandPoll, func() { t.await(pendingCommands) })
		return
	}
	switch i := slices.IndexFunc(pendingCommands, func(e pendingCommand) bool { return e.Err != nil }); {
	case i >= 0 && t.Fails:
		t.pass(fmt.Sprintf("%s refuses: %v", pendingCommands[i].by.Name, pendingCommands[i].Err))
	case i >= 0:
		t.fail(fmt.Sprintf("the command failed at %s: %v", pendingCommands[i].by.Name, pendingCommands[i].Err))
	case t.Fails && len(pendingCommands) > 0:
		t.fail("expected that the command fails, but it succeeded")
	}
	t.done()
}

func (t *activeStep) commandEach(group scenario.Group, format string, command station.Command) (pendingCommands []pendingCommand, err error) {
	members, err := t.run.resolveOrFail(group, running)
	if err == nil {
		t.logStep(fmt.Sprintf(format, list(members)))
	}
	for _, m := range members {
		pendingCommands = append(pendingCommands, m.do(command))
	}
	return pendingCommands, err
}

// operation holds the timeline's text and the code for a scenario.Operation.
type operation struct {
	format string
	all    func(*member) bool
	do     func(*member) pendingCommand
}

var operations = map[scenario.Operation]operation{
	scenario.Start: {"start %s", stopped, atOnce(func(m *member) {
		if stopped(m) {
			m.start()
		}
	})},
	scenario.Restart: {"restart %s, as after a power cut", running, atOnce((*member).start)},
	scenario.Kill:    {"kill %s", running, atOnce((*member).kill)},
	scenario.Stop:    {"stop %s", running, stop},

	scenario.Leave:     {"take %s out of the network", running, func(m *member) pendingCommand { return m.do(station.Leave{}) }},
	scenario.Join:      {"let %s join again", running, func(m *member) pendingCommand { return m.do(station.Join{}) }},
	scenario.Appoint:   {"appoint %s as CCo", running, func(m *member) pendingCommand { return m.do(station.Appoint{MAC: m.MAC, Replace: true}) }},
	scenario.Unappoint: {"end the appointment in the network of %s", running, func(m *member) pendingCommand { return m.do(station.Unappoint{}) }},
	scenario.RotateKey: {"change the NEK in the network of %s", running, func(m *member) pendingCommand { return m.coordinator().do(station.RotateKey{}) }},
	scenario.Remove:    {"have the CCo remove %s", running, func(m *member) pendingCommand { return m.coordinator().do(station.Remove{MAC: m.MAC}) }},
	scenario.Wake:      {"have the CCo wake %s", running, func(m *member) pendingCommand { return m.coordinator().do(station.StopPowerSave{MAC: m.MAC}) }},

	scenario.SLACStart: {"start SLAC on %s", withRole, toRole((*member).startSLAC)},
	scenario.SLACPause: {"pause SLAC on %s", withRole, toRole((*member).pauseSLAC)},
	scenario.SLACStop:  {"stop SLAC on %s", withRole, toRole((*member).stopSLAC)},
}

func atOnce(do func(*member)) func(*member) pendingCommand {
	return func(m *member) pendingCommand {
		do(m)
		return pendingCommand{m, &medium.Outcome{Done: true}}
	}
}

func toRole(do func(*member) error) func(*member) pendingCommand {
	return func(m *member) pendingCommand {
		return pendingCommand{m, &medium.Outcome{Done: true, Err: do(m)}}
	}
}

// stop is over once the station has left its network.
func stop(m *member) pendingCommand {
	e, leaving := pendingCommand{m, new(medium.Outcome)}, m.node.Station()
	var check func()
	check = func() {
		if e.Done = leaving == nil || m.node.Station() != leaving; !e.Done {
			m.run.medium.After(commandPoll, check)
		}
	}
	m.stop()
	check()
	return e
}

func (t *activeStep) do(a scenario.Do) (pendingCommands []pendingCommand, err error) {
	if a.Operation == scenario.Unplug {
		return nil, t.unplug(a.Stations)
	}
	v := operations[a.Operation]
	members, err := t.run.resolveOrFail(a.Stations, v.all)
	if err == nil {
		t.logStep(fmt.Sprintf(v.format, list(members)))
	}
	for _, m := range members {
		pendingCommands = append(pendingCommands, v.do(m))
	}
	return pendingCommands, err
}

func (t *activeStep) pair(a scenario.Pair) ([]pendingCommand, error) {
	add, join, err := t.run.resolvePair(a.Add, a.Join)
	if err != nil {
		return nil, err
	}
	t.logStep(fmt.Sprintf("press the buttons, for %s to add %s", add.Name, join.Name))
	return []pendingCommand{add.do(station.Pair{Add: true}), join.do(station.Pair{})}, nil
}

func (t *activeStep) provision(a scenario.Provision) ([]pendingCommand, error) {
	from, to, err := t.run.resolvePair(a.From, a.To)
	if err != nil {
		return nil, err
	}
	t.logStep(fmt.Sprintf("have %s give its key to %s, by device password", from.Name, to.Name))
	return []pendingCommand{from.do(station.Provision{DAK: *to.node.Config.DAK})}, nil
}

func (t *activeStep) setChannels(a scenario.SetChannels) error {
	r := t.run
	if _, err := r.resolveOrFail(slices.Concat(a.Stations, a.Others), everyone); err != nil {
		return err
	}
	stations, others := r.resolve(a.Stations, everyone), r.resolve(a.Others, everyone)
	t.logStep("set " + describeChannels(a, stations, others))
	r.channels.change(a, stations, others)
	r.applyChannels()
	return nil
}

// split replaces any earlier split. Without parts it heals.
func (t *activeStep) split(parts []scenario.Group) error {
	r := t.run
	if _, err := r.resolveOrFail(slices.Concat(parts...), everyone); err != nil {
		return err
	}
	for _, m := range r.members {
		m.part = 0
	}
	var sides []string
	for i, part := range parts {
		members := r.resolve(part, everyone)
		for _, m := range members {
			m.part = i + 1
		}
		sides = append(sides, list(members))
	}
	if rest := r.resolve(scenario.Group{scenario.All}, func(m *member) bool { return m.part == 0 }); len(rest) > 0 {
		sides = append(sides, list(rest))
	}
	if len(parts) == 0 {
		t.logStep("heal the split")
	} else {
		t.logStep("split the medium: " + strings.Join(sides, " | "))
	}
	r.applyChannels()
	return nil
}
