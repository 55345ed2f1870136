package config

// Reference describes a key for the manual.
type Reference struct {
	Name string
	// Form says what may be written.
	Form string
	// Default is "" if the key has none.
	Default string
	// Live is true if a reload applies the key.
	Live bool
	// Mode is the only mode in which the key applies, or "" for both.
	Mode    Mode
	Meaning string
}

// References describes every key.
func References() (references []Reference) {
	for _, k := range keys(new(Config)) {
		r := Reference{Name: k.name, Form: k.value.form, Default: k.preset, Live: k.has(live), Meaning: k.meaning}
		switch {
		case k.has(stationOnly):
			r.Mode = ModeStation
		case k.has(agentOnly):
			r.Mode = ModeAgent
		}
		references = append(references, r)
	}
	return references
}
