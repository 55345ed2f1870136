package slac_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

var update = flag.Bool("update", false, "rewrite the transcripts in testdata")

func TestTranscripts(t *testing.T) {
	for name, play := range map[string]func(*testing.T) *bench{
		"session": func(t *testing.T) *bench {
			b, charger, vehicle := matchedPair(t)
			charger.Do(charger.Agent.Pause)
			b.Run(second)
			charger.PlugIn()
			b.Run(second)
			charger.Unplug()
			vehicle.Unplug()
			return b
		},
		"retries": func(t *testing.T) *bench {
			b, charger, vehicle := pair(t, manual, manual)
			b.LoseFirst(1, charger, mme.TypeSLACParmCnf)
			b.LoseFirst(1, vehicle, mme.TypeMNBCSoundInd)
			b.LoseFirst(1, charger, mme.TypeAttenCharInd)
			b.LoseFirst(2, charger, mme.TypeSLACMatchCnf)
			plugIn(charger, vehicle)
			b.AwaitMatch(3*second, charger, vehicle)
			return b
		},
		"nearest-charger-unheard": func(t *testing.T) *bench {
			b, own, vehicle := pair(t, manual, manual)
			other := b.Charger("neighbour", slac.Config{})
			distances(b, map[*node]uint8{own: 20, other: 35})
			b.LoseFirst(3, own, mme.TypeAttenCharInd)
			b.Run(10 * ms)
			plugIn(own, vehicle)
			b.AwaitMatch(5*second, own, vehicle)
			return b
		},
		"validation-and-map": func(t *testing.T) *bench {
			b, charger, vehicle := pair(t, slac.Config{Validate: true, AmplitudeMap: []uint8{1, 2, 3}}, slac.Config{Validate: true})
			distances(b, map[*node]uint8{charger: 15})
			wirePilot(b, vehicle, charger)
			plugIn(charger, vehicle)
			b.AwaitMatch(5*second, charger, vehicle)
			return b
		},
		"no-charger": func(t *testing.T) *bench {
			b := agenttest.New(t, 1)
			b.Vehicle("vehicle", slac.Config{Timers: slac.Timers{Repetition: 2 * second}})
			return b
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := play(t)
			b.Run(2 * second)
			path := filepath.Join("testdata", name+".txt")
			if *update {
				if err := os.WriteFile(path, []byte(b.Transcript()), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			expected, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(string(expected), b.Transcript()); diff != "" {
				t.Errorf("the exchange has changed (-update accepts it):\n%s", diff)
			}
		})
	}
}
