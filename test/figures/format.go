package main

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const heading = "| Work | Target | Measured |\n|---|---|---|\n"

// A metric is one value that a benchmark reports.
type metric struct {
	sub  string // the sub-benchmark, if any
	unit string
}

var resultLine = regexp.MustCompile(`(?m)^Benchmark\w+(?:/(\S+?))?(?:-\d+)?\s+\d+\s+(\d.*)$`)

// parse reads the output of "go test -bench".
func parse(output string) map[metric]float64 {
	values := map[metric]float64{}
	for _, line := range resultLine.FindAllStringSubmatch(output, -1) {
		for rest := strings.Fields(line[2]); len(rest) >= 2; rest = rest[2:] {
			if value, err := strconv.ParseFloat(rest[0], 64); err == nil {
				values[metric{line[1], rest[1]}] = value
			}
		}
	}
	return values
}

// A placeholder is {unit} or {sub-benchmark unit}. It may end in a bound, such as " <=1.5" or " >=10".
var placeholder = regexp.MustCompile(`\{(?:(\S+) )??([^\s<>]+)(?: ([<>])=([\d.]+))?\}`)

// format returns the benchmark's rows, and marks each in which a value breaks its bound.
func (b benchmark) format(values map[metric]float64) (string, error) {
	var table strings.Builder
	var errs []error
	for _, r := range b.rows {
		verdict := ""
		measured := placeholder.ReplaceAllStringFunc(r.measured, func(text string) string {
			part := placeholder.FindStringSubmatch(text)
			value, reported := values[metric{part[1], part[2]}]
			if !reported {
				errs = append(errs, fmt.Errorf("the output has no value for %s", text))
			}
			if bound, _ := strconv.ParseFloat(part[4], 64); part[3] == "<" && value > bound || part[3] == ">" && value < bound {
				verdict = "**Missed:** "
			}
			return threeDigits(value)
		})
		fmt.Fprintf(&table, "| %s | %s | %s%s |\n", r.work, r.target, verdict, measured)
	}
	if errs != nil {
		return "", errors.Join(errs...)
	}
	return table.String(), nil
}

// threeDigits rounds to three significant digits, but keeps every digit before the point.
func threeDigits(value float64) string {
	if value >= 100 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}
