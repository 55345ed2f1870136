package config

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

var (
	durationPart = regexp.MustCompile(`[\d.]+ *[a-zµμ]+ *`)
	longUnit     = regexp.MustCompile(`(?:(m)illi(s)econd|(ms)ec|(s)ec(?:ond)?|(m)in(?:ute)?|(h)(?:ou)?r|(d)ay)s?$`)
)

// ParseDuration reads a time as Go writes it, and also in any letter case, with
// spaces, in days, or with units spelled out: "1h30m", "40 ms", "5 min", "2d".
func ParseDuration(text string) (time.Duration, error) {
	const longest = 100 * 365 * 24 * time.Hour // far from overflowing
	bad := fmt.Errorf("%s is not a time; write a number and its unit, like 40ms, 2s, 5m or 48h", yamlfile.Quote(text))
	lower := strings.ToLower(strings.TrimSpace(text))
	parts := durationPart.FindAllString(lower, -1)
	if len(parts) == 0 || strings.Join(parts, "") != lower {
		return 0, bad
	}
	var total time.Duration
	for _, part := range parts {
		part, scale := longUnit.ReplaceAllString(strings.ReplaceAll(part, " ", ""), "$1$2$3$4$5$6$7"), 1
		if days, ok := strings.CutSuffix(part, "d"); ok {
			part, scale = days+"h", 24
		}
		d, err := time.ParseDuration(part)
		if err != nil || d > (longest-total)/time.Duration(scale) {
			return 0, bad
		}
		total += d * time.Duration(scale)
	}
	return total, nil
}

// formatDuration writes 48h where Go writes 48h0m0s.
func formatDuration(d time.Duration) string {
	text := d.String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

func duration(field *time.Duration, least, most time.Duration) value {
	form := formatDuration(least) + " to " + formatDuration(most)
	return scalar(field, form, func(text string) (time.Duration, error) {
		d, err := ParseDuration(text)
		if err == nil && (d < least || d > most) {
			err = fmt.Errorf("%s is out of range; use %s", formatDuration(d), form)
		}
		return d, err
	}, func(d time.Duration) any { return formatDuration(d) })
}
