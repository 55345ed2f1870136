package scenario

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/station"
)

// MaxTime bounds each time in a scenario, and the length of a run.
const MaxTime = 366 * 24 * time.Hour

func scalar[T any](p *parser, n *node, parse func(string) (T, error)) (value T) {
	text, ok := n.Text(&p.mistakes)
	if !ok {
		return value
	}
	value, err := parse(strings.TrimSpace(text))
	if err != nil {
		p.at(n, "%v", err)
	}
	return value
}

func (p *parser) line(n *node) string {
	return scalar(p, n, func(text string) (string, error) {
		if text = strings.Join(strings.Fields(text), " "); strings.ContainsFunc(text, unicode.IsControl) {
			return "", errors.New("holds a control character; retype it")
		}
		return text, nil
	})
}

func (p *parser) duration(n *node) time.Duration {
	return scalar(p, n, func(text string) (time.Duration, error) {
		if text == "0" {
			return 0, nil
		}
		d, err := config.ParseDuration(text)
		if d > MaxTime {
			return 0, fmt.Errorf("%s is too long; use at most 366d", text)
		}
		return d, err
	})
}

func (p *parser) count(least, most int) func(*node) int {
	return func(n *node) int {
		return max(least, scalar(p, n, func(text string) (int, error) {
			count, err := strconv.Atoi(text)
			if err != nil || count < least || count > most {
				return 0, fmt.Errorf("%s is not a whole number from %d to %d", yamlfile.Quote(text), least, most)
			}
			return count, nil
		}))
	}
}

func (p *parser) boolean(n *node) bool {
	return scalar(p, n, func(text string) (bool, error) {
		switch yamlfile.Fold(text) {
		case "true", "yes", "on":
			return true, nil
		case "false", "no", "off":
			return false, nil
		}
		return false, fmt.Errorf("%s is not a choice; use true or false", yamlfile.Quote(text))
	})
}

func (p *parser) fraction(n *node) float64 { return scalar(p, n, parseFraction) }

func parseFraction(text string) (float64, error) {
	number, percent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		share /= 100
	}
	if err != nil || !(share >= 0 && share <= 1) {
		return 0, fmt.Errorf("%s is not a share; write 0%% to 100%%, or 0 to 1", yamlfile.Quote(text))
	}
	return share, nil
}

func (p *parser) decibels(n *node) station.Decibels {
	return scalar(p, n, func(text string) (station.Decibels, error) {
		dB, err := strconv.ParseUint(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(text), "db")), 10, 8)
		if err != nil {
			return 0, fmt.Errorf("%s is not an attenuation; write whole dB from 0 to 255", yamlfile.Quote(text))
		}
		return station.Decibels(dB), nil
	})
}

func (p *parser) prefixes(n *node) (list []netip.Prefix) {
	for _, item := range p.oneOrMore(n) {
		list = append(list, scalar(p, item, func(text string) (netip.Prefix, error) {
			prefix, err := netip.ParsePrefix(text)
			if a := prefix.Addr(); err != nil || a.IsMulticast() || a.IsUnspecified() || a.Is4In6() {
				return netip.Prefix{}, fmt.Errorf("%s is not a host's address with a prefix length; write it like 10.0.0.1/24 or fd00::1/64", yamlfile.Quote(text))
			}
			return prefix, nil
		}))
	}
	return list
}

// Rate is a PHY rate in bits a second.
type Rate int

// The rates of Green PHY's three ROBO modes.
const (
	MiniROBO      Rate = 3_800_000
	StandardROBO  Rate = 4_900_000
	HighSpeedROBO Rate = 9_800_000
)

// ParseRate reads the name of a ROBO mode, or "unlimited" as zero.
func ParseRate(text string) (Rate, error) {
	switch strings.TrimSuffix(yamlfile.Fold(text), "_robo") {
	case "unlimited":
		return 0, nil
	case "mini":
		return MiniROBO, nil
	case "standard":
		return StandardROBO, nil
	case "high_speed", "green_phy":
		return HighSpeedROBO, nil
	}
	return 0, fmt.Errorf("%s is not a choice; use high-speed, standard, mini or unlimited", yamlfile.Quote(text))
}

// String gives the rate in Mbit/s.
func (r Rate) String() string { return fmt.Sprintf("%.1f Mbit/s", float64(r)/1e6) }

func (p *parser) rate(n *node) Rate { return scalar(p, n, ParseRate) }
