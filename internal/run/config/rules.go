package config

import (
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/security"
)

// checkRules finds the contradictions between keys.
func (l *loader) checkRules() {
	l.checkMode()
	l.checkExclusiveKeys()
	l.checkInterfaces()
	l.checkNID()
	l.checkPowerSave()
	l.checkTimers()
	l.checkRole()
	l.loadCertificates()
	l.checkEVerest()
}

// valid reports whether no mistake so far concerns any of the keys.
func (l *loader) valid(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return l.invalid[name] })
}

func (l *loader) checkMode() {
	other := ModeAgent
	if l.config.Mode == ModeAgent {
		other = ModeStation
	}
	for _, k := range l.keys {
		if l.given(k.name) && !k.appliesTo(l.config.Mode) && l.valid("mode") {
			l.refuse(k.name, "does not apply in %s mode; remove it, or set mode: %s", l.config.Mode, other)
		}
	}
}

func (l *loader) checkExclusiveKeys() {
	for _, set := range exclusiveKeys {
		given := slices.DeleteFunc(slices.Clone(set), func(name string) bool { return !l.given(name) })
		for i := 1; i < len(given); i++ {
			l.refuse(given[i], "contradicts %s; keep one of them", given[0])
		}
	}
}

func (l *loader) checkInterfaces() {
	c := l.config
	for _, host := range [][2]string{{"host.tap", c.Host.TAP}, {"host.interface", c.Host.Interface}} {
		if name, device := host[0], host[1]; device != "" && device == c.Powerline.Interface {
			l.refuse(name, "%s is also powerline.interface; the two sides of a station need one each", device)
		}
	}
}

func (l *loader) checkNID() {
	n := &l.config.Network
	switch {
	case n.nid == nil:
	case !l.given("network.nmk") && !l.given("network.nmk_file") && l.valid("network.nmk", "network.nmk_file"):
		l.refuse("network.nid", "goes only with network.nmk or network.nmk_file; set one of those, or remove this key")
	case !l.given("network.security"):
		n.Security = min(security.LevelOf(*n.nid), security.Secure)
	case security.LevelOf(*n.nid) != n.Security && l.valid("network.security"):
		l.refuse("network.security", "is %v, but network.nid has the level %v; remove this key", n.Security, security.LevelOf(*n.nid))
	}
}

func (l *loader) checkPowerSave() {
	const period, awake = "power_save.period", "power_save.awake"
	p, beaconPeriod := l.config.PowerSave, l.config.Timers.BeaconPeriod
	if !l.given(period) && !l.given(awake) || !l.valid(period, awake, "timers.beacon_period") {
		return
	}
	if !l.given(period) {
		l.refuse(period, "missing; %s needs a period, like 640ms", awake)
	} else if _, err := parsePeriod(p.Period, beaconPeriod); err != nil {
		l.refuse(period, "%v", err)
	}
	if !l.given(awake) {
		l.refuse(awake, "missing; %s needs an awake window, like 10ms", period)
	} else if _, err := parseWindow(p.Awake, beaconPeriod); err != nil {
		l.refuse(awake, "%v", err)
	}
	if _, err := ParsePowerSave(p.Period, p.Awake, beaconPeriod); err != nil && l.valid(period, awake) {
		l.refuse(awake, "%v", err)
	}
}

func (l *loader) checkTimers() {
	timers := &l.config.Timers
	for _, t := range timers.List() {
		if t.Value == &timers.AssociatedLease || t.Value == &timers.AuthenticatedLease {
			if *t.Value%time.Minute != 0 {
				l.refuse("timers."+t.Name, "a lease is sent in whole minutes; use %s", formatDuration(t.Value.Round(time.Minute)))
			}
		}
	}
	for _, err := range timers.Check() {
		// The error names its timers. The first that was given takes the blame.
		var named []string
		for word := range strings.FieldsSeq(err.Error()) {
			named = append(named, "timers."+word)
		}
		if i := slices.IndexFunc(named, l.given); i >= 0 && l.valid(named...) {
			l.mistakes.Add(l.entry(named[i]).at, l.pathOf(named[i]), "%v", err)
		}
	}
}

// checkRequired asks for the interfaces, which only a daemon needs.
func (l *loader) checkRequired() {
	require := func(cure string, names ...string) {
		if !slices.ContainsFunc(names, l.given) && l.valid(names...) && l.valid("mode") {
			l.refuse(names[0], "missing; %s", cure)
		}
	}
	if l.config.Mode == ModeAgent {
		require("name the interface that leads to the modem", "modem.interface")
		return
	}
	require("name the Ethernet interface that stands for the powerline", "powerline.interface")
	require("name a TAP device to create for the host, or set host.interface to an existing interface", "host.tap", "host.interface")
}
