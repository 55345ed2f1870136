package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// PowerSave is a schedule as ParsePowerSave takes it. Both fields are empty if the station stays awake.
type PowerSave struct {
	Period, Awake string
}

// ParsePowerSave returns the schedule with this period and awake window. Each is
// a time ("640ms") or a number of beacon periods ("16bp"), and must be one that a
// schedule can express; the error names the nearest. A zero beaconPeriod is the default.
func ParsePowerSave(period, awake string, beaconPeriod time.Duration) (mme.PSS, error) {
	if beaconPeriod <= 0 {
		var timers station.Timers
		for _, t := range timers.List() {
			*t.Value = t.Default
		}
		beaconPeriod = timers.BeaconPeriod
	}
	periodCode, err := parsePeriod(period, beaconPeriod)
	if err != nil {
		return mme.Awake, fmt.Errorf("period: %w", err)
	}
	windowCode, err := parseWindow(awake, beaconPeriod)
	if err != nil {
		return mme.Awake, fmt.Errorf("awake: %w", err)
	}
	if schedule := periodCode | windowCode; schedule.Valid() {
		return schedule, nil
	}
	return mme.Awake, fmt.Errorf("the awake window of %s is longer than the period of %s; shorten it", awake, period)
}

func parsePeriod(text string, beaconPeriod time.Duration) (mme.PSS, error) {
	var lengths []time.Duration
	for code := mme.PSS(0); code.Periods() > 0; code++ {
		lengths = append(lengths, time.Duration(code.Periods())*beaconPeriod)
	}
	return indexOfLength(text, lengths, beaconPeriod)
}

func parseWindow(text string, beaconPeriod time.Duration) (mme.PSS, error) {
	var lengths []time.Duration
	for code := mme.PSS(0); code.Window(beaconPeriod) > 0; code += 1 << 4 {
		lengths = append(lengths, code.Window(beaconPeriod))
	}
	code, err := indexOfLength(text, lengths, beaconPeriod)
	return code << 4, err
}

// indexOfLength returns the index of the length that text gives, among ascending lengths.
func indexOfLength(text string, lengths []time.Duration, beaconPeriod time.Duration) (mme.PSS, error) {
	want, err := parseSpan(text, beaconPeriod)
	if err != nil {
		return 0, err
	}
	// The margin lets 533ms stand for 16 periods of 60 Hz mains.
	if i := slices.IndexFunc(lengths, func(d time.Duration) bool { return (d - want).Abs() <= d/100 }); i >= 0 {
		return mme.PSS(i), nil
	}
	above, _ := slices.BinarySearch(lengths, want)
	var nearest []string
	for _, d := range lengths[max(above-1, 0):min(above+1, len(lengths))] {
		name := formatDuration(d.Round(100 * time.Microsecond))
		if d%beaconPeriod == 0 {
			name += fmt.Sprintf(" (%dbp)", d/beaconPeriod)
		}
		nearest = append(nearest, name)
	}
	return 0, fmt.Errorf("no schedule has %s; use %s", text, joinWithOr(nearest))
}

func parseSpan(text string, beaconPeriod time.Duration) (time.Duration, error) {
	if count, ok := strings.CutSuffix(yamlfile.Fold(text), "bp"); ok {
		if n, err := strconv.ParseUint(strings.TrimSpace(count), 10, 16); err == nil {
			return time.Duration(n) * beaconPeriod, nil
		}
	} else if d, err := ParseDuration(text); err == nil {
		return d, nil
	}
	return 0, fmt.Errorf("%s is neither a time nor a number of beacon periods; write it like 640ms or 16bp", yamlfile.Quote(text))
}

// span is one half of a schedule. It stays text, since its code depends on the beacon period.
func span(field *string) value {
	return scalar(field, "time or beacon periods", func(text string) (string, error) {
		_, err := parseSpan(text, time.Millisecond)
		return strings.ToLower(strings.ReplaceAll(text, " ", "")), err
	}, unlessEmpty)
}
