package slac

import "time"

// Counts and sizes of the standard.
const (
	maxSends         = 3  // a message and its C_EV_match_retry repeats
	startIndications = 3  // C_EV_start_atten_char_inds
	soundsPerRun     = 10 // C_EV_match_MNBC
	soundingTimeout  = 6  // TT_EVSE_match_MNBC as the messages give it, in timerUnits
	carrierGroups    = 58
	maxToggles       = 3 // C_EV_vald_nb_toggles
	maxReduction     = 15

	maxDecibels     Decibels = 255
	timerUnit                = 100 * time.Millisecond
	maxToggleWindow          = 3500 * time.Millisecond // TT_EVSE_vald_toggle
	averaging                = 100 * time.Millisecond  // TP_EVSE_avg_atten_calc
	resetup                  = 15 * time.Second        // T_conn_resetup
)

// gpstad's own bounds.
const (
	// maxVehicles is well above the standard's five, since a charger whose table
	// is full of its neighbours' vehicles would refuse its own.
	maxVehicles     = 32
	maxChargers     = 32
	maxMapEntries   = 2984
	maxValidateAsks = 20
	// maxSounds and maxSoundingTimeout, in timerUnits, bound what the other side can ask for.
	maxSounds, maxSoundingTimeout = 32, 20
	refusalsPerSecond             = 20
	// maxCableAttenuation is the highest attenuation of any recorded match.
	maxCableAttenuation Decibels = 47
	// lineDelay allows for a start indication and a report to cross the line.
	lineDelay = 10 * time.Millisecond
	// strictRate is the least pause after unanswered requests with Config.Strict. ISO 15118-5
	// takes a request within 700 ms of the third for a fourth.
	strictRate = 600 * time.Millisecond
	// slowestReport is how long after the last sound a real charger may report.
	slowestReport = 600 * time.Millisecond
)

// gpstad's own bounds for secure SLAC.
const (
	// workPerSecond counts signatures checked, with certificateWork for each
	// certificate sent or checked. It lets maxVehicles make a run at once.
	workPerSecond   = 1000
	certificateWork = 4
	maxCertAsks     = 6 // of one peer in one run
	maxUsedRuns     = 1024
	nonceSize       = 12
	maxNonce        = 64
	// maxPackage fills an untagged CM_PKCS_CERT.CNF, and maxSignerSize keeps a tagged sound within a broadcast.
	maxPackage    = 1484
	maxSignerSize = 240
)

// Timers are all of the procedure's times. List describes each. Zero means the default.
type Timers struct {
	Init, Response, Sequence time.Duration
	Batch, Sounding, Results time.Duration
	Session, Join, Map       time.Duration
	Repetition, Rate         time.Duration
	Toggle, Resume, Rest     time.Duration
}

// Timer describes one field of Timers.
type Timer struct {
	// Name is the timer's key in the configuration file.
	Name              string
	Value             *time.Duration
	Default, Min, Max time.Duration
	// Standard is its name in ISO 15118-3, or empty if it is gpstad's own.
	Standard string
	Meaning  string
}

// List returns every timer, pointing into t.
func (t *Timers) List() []Timer {
	const ms, s, m, h = time.Millisecond, time.Second, time.Minute, time.Hour
	return []Timer{
		{"init", &t.Init, 50 * s, 100 * ms, h, "TT_EVSE_SLAC_init", "A charger's wait for a vehicle after plug-in"},
		{"response", &t.Response, 200 * ms, 10 * ms, 10 * s, "TT_match_response", "Wait for a reply before sending again"},
		{"sequence", &t.Sequence, 400 * ms, 10 * ms, 10 * s, "TT_match_sequence", "A charger's wait for the next request"},
		// 2 ms above the least allowed, so that jitter in sending does not break it.
		{"batch", &t.Batch, 22 * ms, ms, s, "TP_EV_batch_msg_interval", "Gap between start indications and sounds"},
		{"sounding", &t.Sounding, 600 * ms, 10 * ms, 10 * s, "TT_EVSE_match_MNBC", "Collecting sounds, from the first start indication; scaled if that announces another time than 600 ms"},
		{"results", &t.Results, 1200 * ms, 10 * ms, m, "TT_EV_atten_results", "Collecting reports, from the first start indication; longer by what a charger asks for beyond 600 ms"},
		{"session", &t.Session, 10 * s, 100 * ms, 10 * m, "TT_EVSE_match_session", "A charger's wait for the vehicle's choice"},
		{"join", &t.Join, 12 * s, 100 * ms, 10 * m, "TT_match_join", "Wait for the link after a match, or after losing it"},
		{"map", &t.Map, 200 * ms, 10 * ms, 10 * s, "TT_amp_map_exchange", "Wait for an amplitude map before the link is ready"},
		{"repetition", &t.Repetition, 10 * s, 100 * ms, h, "TT_matching_repetition", "Time in which new runs may start"},
		{"rate", &t.Rate, 400 * ms, 10 * ms, m, "TT_matching_rate", "A vehicle's pause between runs"},
		{"toggle", &t.Toggle, 300 * ms, 200 * ms, 400 * ms, "TP_EV_vald_state_duration", "Each pilot state while toggling"},
		{"resume", &t.Resume, 6 * s, 100 * ms, 10 * m, "T_conn_resume", "A vehicle's wait for the link after a pause, before it matches anew"},
		{"rest", &t.Rest, 4 * s, 100 * ms, h, "", "An automatic vehicle's rest after giving up"},
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// earliest returns the earliest of the times that are set, or the zero time.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
