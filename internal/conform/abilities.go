package conform

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gpstad/gpstad/slac"
)

// An Ability is something optional that a target is declared to do.
type Ability string

// The abilities. The manual says what each means.
const (
	validation       Ability = "validation"
	needless         Ability = "validation-not-required"
	stopsUnvalidated Ability = "stops-without-validation"
	skipsValidation  Ability = "skips-validation"
	acceptsMap       Ability = "accepts-map"
	sendsMap         Ability = "sends-map"
	chargesAC        Ability = "ac"
	optionB          Ability = "option-b"
)

var abilitiesOf = map[slac.Role][]Ability{
	slac.EVSE: {validation, needless, acceptsMap, sendsMap},
	slac.PEV:  {validation, stopsUnvalidated, skipsValidation, acceptsMap, sendsMap, chargesAC, optionB},
}

// ownAbilities are those of gpstad's roles. Validation and a map of its own are on only in the cases that need them.
var ownAbilities = map[slac.Role][]string{
	slac.EVSE: {"validation", "accepts-map", "sends-map"},
	// 31 dB is the median of real cables.
	slac.PEV: {"validation", "skips-validation", "accepts-map", "sends-map", "ac", "option-b", "attenuation=31"},
}

// Abilities are what is declared of a target: the PICS and PIXIT of the standard.
type Abilities struct {
	has []Ability
	// times are a vehicle's, by name, and attenuation is what it matches at without validation.
	times       map[string]time.Duration
	attenuation uint8
}

// The times that a vehicle may declare.
const (
	timeRate    = "rate"    // TT_matching_rate
	timeRetry   = "retry"   // until it asks a charger again that was not ready
	timeResetup = "resetup" // T_conn_resetup
)

// ParseAbilities reads words like "validation" and "rate=1s".
func ParseAbilities(role slac.Role, words []string) (Abilities, error) {
	a := Abilities{attenuation: 5}
	var known []string
	for _, ability := range abilitiesOf[role] {
		known = append(known, string(ability))
	}
	if role == slac.PEV {
		a.times = map[string]time.Duration{timeRate: 400 * ms, timeRetry: time.Second, timeResetup: 15 * time.Second}
		known = append(known, "rate=TIME", "retry=TIME", "resetup=TIME", "attenuation=DB")
	}
	for _, word := range words {
		switch name, value, _ := strings.Cut(word, "="); {
		case slices.Contains(abilitiesOf[role], Ability(word)):
			a.has = append(a.has, Ability(word))
		case a.times[name] != 0:
			d, err := time.ParseDuration(value)
			if a.times[name] = d; err != nil || d <= 0 || d > time.Minute {
				return a, fmt.Errorf("%.60q: give a time of up to 1m, like %s=500ms", word, name)
			}
		case name == "attenuation" && role == slac.PEV:
			dB, err := strconv.ParseUint(value, 10, 8)
			if a.attenuation = uint8(dB); err != nil {
				return a, fmt.Errorf("%.60q: give whole dB from 0 to 255, like attenuation=25", word)
			}
		default:
			return a, fmt.Errorf("%.60q is no ability of the role %s (have: %s)", word, role, strings.Join(known, ", "))
		}
	}
	if a.can(validation) && a.can(needless) {
		return a, fmt.Errorf("a charger answers either \"ready\" (%s) or \"not required\" (%s); declare one", validation, needless)
	}
	return a, nil
}

func (a Abilities) can(ability Ability) bool { return slices.Contains(a.has, ability) }

func (a Abilities) without(abilities ...Ability) Abilities {
	a.has = slices.DeleteFunc(slices.Clone(a.has), func(one Ability) bool { return slices.Contains(abilities, one) })
	return a
}

// Words returns the abilities as ParseAbilities reads them.
func (a Abilities) Words() (words []string) {
	for _, ability := range a.has {
		words = append(words, string(ability))
	}
	for _, name := range slices.Sorted(maps.Keys(a.times)) {
		words = append(words, fmt.Sprint(name, "=", a.times[name]))
	}
	if a.times != nil {
		words = append(words, fmt.Sprint("attenuation=", a.attenuation))
	}
	return words
}
