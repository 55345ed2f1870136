package config

import (
	"slices"
	"strings"

	"github.com/gpstad/gpstad/internal/run/logging"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

// key is one setting.
type key struct {
	name string
	// value reads and shows the field of Config that the key sets.
	value value
	// preset is the default, as it would be typed.
	preset string
	traits
	// meaning is for the flag's help and the manual.
	meaning string
}

type traits uint8

const (
	live        traits = 1 << iota // a reload applies it
	stationOnly                    // a mistake in agent mode
	agentOnly                      // a mistake in station mode
	process                        // concerns the daemon's process, so a scenario has no use for it
	withRole                       // has an effect only with a SLAC role
	withEVerest                    // has an effect only with everest.module
)

// keys returns every key, pointing into c, in the order of the manual.
func keys(c *Config) []key {
	n := &c.Network
	table := slices.Concat([]key{
		{"mode", word(&c.Mode, ModeStation, ModeAgent), "station", 0, "Whether gpstad is the whole station or the host of a hardware modem"},

		{"powerline.interface", interfaceName(&c.Powerline.Interface), "", stationOnly | process, "Ethernet interface that takes the place of the powerline. Required"},
		{"powerline.mac", address(&c.Powerline.MAC), "", stationOnly, "The station's address, if not that of the interface"},
		{"powerline.attenuation", decibels(&c.Powerline.Attenuation), "5", stationOnly | live, "Modelled attenuation to every peer"},
		{"powerline.peers", peers(&c.Powerline.Peers), "", stationOnly | live, "Modelled attenuation to single peers, each named by the address of its station or of the host that sends the sounds"},

		{"host.tap", interfaceName(&c.Host.TAP), "", stationOnly, "TAP device to create for the host"},
		{"host.interface", interfaceName(&c.Host.Interface), "", stationOnly | process, "Existing interface that leads to the host, in place of a TAP device"},
		{"host.dialect", choice(&c.Host.Dialect, station.Qualcomm, station.Standard), "qualcomm", stationOnly | live, "Answer the host as Qualcomm's modems do, or exactly as the specification says"},
	}, modemKeys(&c.Modem), []key{
		{"network.password", inline(&n.password, networkPassword), "", live, "Network password, from which the NMK derives"},
		{"network.password_file", fromFile(&n.passwordFile, networkPassword), "", live, "File or systemd credential that holds the network password"},
		{"network.nmk", inline(&n.nmk, hexKey), "", live, "Network membership key, in place of a password"},
		{"network.nmk_file", fromFile(&n.nmkFile, hexKey), "", live, "File or systemd credential that holds the NMK"},
		{"network.nid", networkID(&n.nid), "", live, "Network identifier to go with an NMK, if not the one that derives from it"},
		{"network.security", choice(&n.Security, security.SimpleConnect, security.Secure), "simple-connect", live, "Security level of the NID. A secure network's key is never given out by push button"},
		{"network.coordinator", choice(&n.Coordinator, station.Auto, station.Always, station.Never), "auto", live, "Whether the station becomes the CCo. With a SLAC role the default is always for evse and never for pev. A hardware modem keeps its own setting"},
		{"network.proxy", boolean(&n.Proxy), "true", stationOnly | live, "Take part in proxy networking, which admits stations that cannot hear the CCo"},
		{"network.routing", boolean(&n.Routing), "true", stationOnly | live, "Take part in routing, which repeats frames between stations that cannot hear each other"},
		{"network.device_password", inline(&n.devicePassword, devicePassword), "", stationOnly | live, "Device password, with which another station can give this one a key"},
		{"network.device_password_file", fromFile(&n.devicePasswordFile, devicePassword), "", stationOnly | live, "File or systemd credential that holds the device password"},

		{"power_save.period", span(&c.PowerSave.Period), "", stationOnly | live, "Time from one awake window to the next: 1, 2, 4 ... 1024 beacon periods"},
		{"power_save.awake", span(&c.PowerSave.Awake), "", stationOnly | live, "Awake window: 1.5, 2, 3, 4, 5, 6, 8 or 10 ms, or 1, 2, 4 ... 64 beacon periods"},
	}, slacKeys(&c.SLAC), everestKeys(&c.EVerest), []key{
		{"control.socket", socketPath(&c.Control.Socket), DefaultSocket, process, "Control socket. Under systemd it defaults to the unit's runtime folder"},
		{"state_dir", path(&c.StateDir), DefaultStateDir, process, "Folder of the state file. Under systemd it defaults to the unit's state folder"},
		{"log.level", logLevel(&c.Log.Level), "info", process | live, "Least severe level that is logged"},
		{"log.format", word(&c.Log.Format, logging.Auto, logging.Journal, logging.Console, logging.JSON), "auto", process, "Where the log goes. With auto, to the journal under systemd and otherwise to the console"},
		{"metrics.address", listenAddress(&c.Metrics.Address), "off", process, "Address on which Prometheus metrics are served"},
	})
	for _, t := range c.Timers.List() {
		meaning := t.Meaning
		if !t.Standard {
			meaning += " (gpstad's own default)"
		}
		table = append(table, key{"timers." + t.Name, duration(t.Value, t.Min, t.Max), formatDuration(t.Default), stationOnly | live, meaning})
	}
	return slices.Concat(table, timerKeys("slac.timers.", c.SLAC.settings.Timers.List(), withRole), timerKeys("modem.timers.", c.Modem.Timers.List(), agentOnly))
}

// exclusiveKeys are sets of keys of which only one may be given. A variable or a flag
// that gives one displaces the others from the layers below it.
var exclusiveKeys = [][]string{
	{"host.tap", "host.interface"},
	{"network.password", "network.password_file", "network.nmk", "network.nmk_file"},
	{"network.device_password", "network.device_password_file"},
}

const variablePrefix = "GPSTAD_"

func (k key) has(t traits) bool { return k.traits&t != 0 }

func (k key) appliesTo(mode Mode) bool {
	return (!k.has(stationOnly) || mode == ModeStation) && (!k.has(agentOnly) || mode == ModeAgent)
}

func (k key) variable() string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(k.name, ".", "_"))
}

func (k key) flag() string { return strings.NewReplacer(".", "-", "_", "-").Replace(k.name) }
