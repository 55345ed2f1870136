package explain

import (
	"math"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Run is the account of one run. Only its Frames can hold a key.
type Run struct {
	// File names the recording, where there are several.
	File string `json:"file,omitempty"`
	// Number counts runs in the order in which they began, from 1.
	Number     int       `json:"run"`
	RunID      mme.RunID `json:"run_id"`
	FirstFrame int       `json:"first_frame"`
	LastFrame  int       `json:"last_frame"`
	// Start is in seconds from the first frame of the capture. A step back of the clock counts as no time.
	Start    float64      `json:"start_s"`
	Duration Milliseconds `json:"duration_ms"`
	// Untimed says that the recording has no times, and Inexact that its clock jumped or counts whole seconds.
	Untimed bool    `json:"untimed,omitempty"`
	Inexact bool    `json:"inexact,omitempty"`
	Vehicle mme.MAC `json:"vehicle"`
	// Chosen is the charger that the vehicle asked to match.
	Chosen   mme.MAC   `json:"chosen,omitzero"`
	Chargers []Charger `json:"chargers"`
	Outcome  Outcome   `json:"outcome"`
	// Step is where a run that is not Matched stopped, and Reason says why.
	Step   Step    `json:"failed_step,omitempty"`
	Reason string  `json:"reason,omitempty"`
	NID    mme.NID `json:"nid,omitzero"`
	Seen   Seen    `json:"seen"`
	// Measured is the mean of the modem's own profiles, given where no charger reported.
	Measured *Profile    `json:"measured,omitempty"`
	Broken   []Violation `json:"timers_broken"`
	Notes    []string    `json:"notes"`
	// Frames are there only with KeepFrames.
	Frames []Frame `json:"-"`
}

// Outcome is how a run ended.
type Outcome string

// The outcomes.
const (
	Matched Outcome = "matched" // the charger sent its key; whether a link followed is not on record
	Failed  Outcome = "failed"
	Unknown Outcome = "unknown" // the capture ends, or lacks the other end's frames
)

// Step is a part of the procedure.
type Step string

// The steps, in order.
const (
	Parameters      Step = "parameters"
	Certificates    Step = "certificates" // only in secure SLAC
	Sounding        Step = "sounding"
	Report          Step = "report"
	Acknowledgement Step = "acknowledgement"
	Validation      Step = "validation"
	Choice          Step = "choice"
	Match           Step = "match"
	AmplitudeMap    Step = "amplitude_map"
)

// Steps lists them.
var Steps = []Step{Parameters, Certificates, Sounding, Report, Acknowledgement, Validation, Choice, Match, AmplitudeMap}

// Charger is one that took part.
type Charger struct {
	MAC    mme.MAC  `json:"mac"`
	Report *Profile `json:"report,omitempty"`
}

// Profile is an attenuation by carrier group.
type Profile struct {
	Mean   slac.Decibels `json:"attenuation_db"`
	Sounds int           `json:"sounds"`
	Groups []int         `json:"groups_db"`
}

// Seen counts the frames of a run that the capture holds.
type Seen struct {
	Requests      int `json:"parameter_requests"`
	Starts        int `json:"start_indications"`
	Sounds        int `json:"sounds"`
	Profiles      int `json:"profiles"`
	EmptyProfiles int `json:"empty_profiles"`
}

// Violation is a timer that one host broke, once or more. Took and Frame are of the worst time.
type Violation struct {
	Timer string       `json:"timer"`
	By    mme.MAC      `json:"by"`
	Role  slac.Role    `json:"role"`
	What  string       `json:"what"`
	Took  Milliseconds `json:"took_ms"`
	// Limit is the least allowed if it is above Took, and otherwise the most.
	Limit Milliseconds `json:"limit_ms"`
	Frame int          `json:"frame"`
	Times int          `json:"times"`
}

// Milliseconds is a time to one decimal.
type Milliseconds float64

func milliseconds(d time.Duration) Milliseconds {
	return Milliseconds(math.Round(d.Seconds()*1e4) / 10)
}

func seconds(d time.Duration) float64 { return math.Round(d.Seconds()*1e3) / 1e3 }

// newProfile takes the sum of count measurements for each group.
func newProfile[T uint8 | int](sums []T, count, sounds int) *Profile {
	p := &Profile{Sounds: sounds, Groups: make([]int, len(sums))}
	total := 0
	for i, sum := range sums {
		p.Groups[i] = (int(sum) + count/2) / count
		total += int(sum)
	}
	if len(sums) > 0 {
		p.Mean = slac.Decibels(math.Round(10*float64(total)/float64(count*len(sums))) / 10)
	}
	return p
}
