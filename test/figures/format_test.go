package main

import (
	"os"
	"strings"
	"testing"
)

const output = `cpu: any
BenchmarkTCP/mtu=1600-2   	       9	      1234.5 gpstad-Mbit/s	         0.9876 times-wireguard-go
BenchmarkTCP/mtu=1500     	       9	         2.000 times-wireguard-go
BenchmarkTCP-16           	       1	         0 lost	        12.345 cco-%core
PASS
`

func TestARowTakesItsValuesAndIsMarkedWhenItMisses(t *testing.T) {
	for measured, want := range map[string]string{
		"{mtu=1600 gpstad-Mbit/s} Mbit/s":   "1234 Mbit/s",
		"{mtu=1600 times-wireguard-go >=1}": "**Missed:** 0.988",
		"{mtu=1500 times-wireguard-go >=1}": "2",
		"{lost <=0} and {cco-%core}%":       "0 and 12.3%",
		"{lost <=0} and {cco-%core <=1}%":   "**Missed:** 0 and 12.3%",
	} {
		got, err := benchmark{rows: []row{{"w", "t", measured}}}.format(parse(output))
		if want = "| w | t | " + want + " |\n"; got != want || err != nil {
			t.Errorf("%s gives %q, %v; want %q", measured, got, err, want)
		}
	}
}

func TestAValueThatWasNotMeasuredIsAnError(t *testing.T) {
	got, err := benchmark{rows: []row{{"w", "t", "{mtu=9000 lost <=0}"}}}.format(parse(output))
	if got != "" || err == nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAnUnknownBenchmarkIsRefused(t *testing.T) {
	if chosen, err := choose([]string{"Idle", "TCP"}); len(chosen) != 2 || err != nil {
		t.Errorf("chose %v: %v", chosen, err)
	}
	if _, err := choose([]string{"UDP"}); err == nil || !strings.Contains(err.Error(), "have: Confirmation") {
		t.Errorf("got %v", err)
	}
}

func TestTheManualHasEveryRow(t *testing.T) {
	page, err := os.ReadFile("../../docs/performance.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range benchmarks {
		for _, r := range b.rows {
			if !strings.Contains(string(page), "| "+r.work+" | "+r.target+" | ") {
				t.Errorf("docs/performance.md lacks the row %q: run go run ./test/figures %s", r.work, b.name)
			}
		}
	}
}
