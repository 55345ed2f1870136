package sim

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
)

func TestEveryRecordedCarVisitsOneCharger(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "slac-*"))
	stations, steps := "stations:\n  charger: {slac: {role: evse, start: manual}}\n", "steps:\n"
	for i, file := range files {
		stations += fmt.Sprintf("  car%d: {recording: %q, slac: {role: pev, start: manual}}\n", i, file)
		steps += strings.ReplaceAll(`  - {plug_in: [CAR, charger], after: 1s}
  - {expect: {matched: [CAR, charger], data: [CAR, charger]}, within: 5s}
  - unplug: CAR
  - expect: {slac: {CAR: idle}}
`, "CAR", fmt.Sprint("car", i))
	}
	if verdict, timeline := play(t, parse(t, stations+steps), Options{}); verdict.Failed > 0 || verdict.Held < 64 {
		t.Error(timeline)
	}
}

func TestRecordedStations(t *testing.T) {
	bmw := fmt.Sprintf("recording: %q", need.Shared(t, "captures/slac-bmw-ix-everest.pcap"))
	car, charger := "  car: {"+bmw+", slac: {role: pev, start: manual}}\n", "  charger: {slac: {role: evse}}\n"
	const matches = "steps:\n  - plug_in: [car, charger]\n  - {expect: {matched: [car, charger], data: [car, charger]}, within: 15s}\n"
	for name, c := range map[string]struct {
		text, want string
		failed     int
	}{
		"the recorded attenuation": {car + charger + matches, "41.3 dB", 0},
		"the cable's attenuation":  {car + charger + "cable: {attenuation: 12}\n" + matches, "12.0 dB", 0},
		"a neighbour":              {car + "  other: {slac: {role: evse}}\n" + charger + "channel: {attenuation: 60}\n" + matches, "matched with charger", 0},
		"both ends":                {car + "  charger: {" + bmw + ", slac: {role: evse}}\n" + matches, "plays the charger of run 1", 0},
		"a restart":                {car + charger + matches + "  - unplug: car\n  - restart: car\n" + matches[7:], "have matched", 0},
		"no pause":                 {car + charger + matches + "  - slac_pause: car\n", "can only be started and stopped", 1},
		"no answer":                {car + "  charger: {powered: false, slac: {role: evse}}\n" + strings.Replace(matches, ", data: [car, charger]", "", 1), "SLAC has failed on car: the vehicle got no valid answer", 1},
	} {
		if verdict, timeline := play(t, parse(t, "stations:\n"+c.text), Options{}); verdict.Failed != c.failed || !strings.Contains(timeline, c.want) {
			t.Errorf("%s: want %q in:\n%s", name, c.want, timeline)
		}
	}
}
