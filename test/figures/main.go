// Command figures runs the benchmarks and prints the table of docs/performance.md.
// Run it as root from the top of the checkout, on a machine that is otherwise idle:
//
//	go run ./test/figures            # every row
//	go run ./test/figures TCP Idle   # the rows of those benchmarks
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

func main() {
	if err := printTable(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "figures:", err)
		os.Exit(1)
	}
}

// printTable prints the rows that it could measure, even if others fail.
func printTable(names []string) error {
	chosen, err := choose(names)
	if err != nil {
		return err
	}
	table, errs := heading, []error{}
	for _, b := range chosen {
		output, err := b.run()
		if err == nil {
			var rows string
			rows, err = b.format(parse(output))
			table += rows
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", b.name, err))
		}
	}
	fmt.Print(table)
	return errors.Join(errs...)
}

func choose(names []string) ([]benchmark, error) {
	var known []string
	for _, b := range benchmarks {
		known = append(known, b.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("no benchmark %q (have: %s)", name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(slices.Clone(benchmarks), func(b benchmark) bool {
		return len(names) > 0 && !slices.Contains(names, b.name)
	}), nil
}

// run returns the benchmark's output, and shows it on standard error as it comes.
func (b benchmark) run() (string, error) {
	var output bytes.Buffer
	cmd := exec.Command("go", "test", b.folder, "-run=^$", "-bench=^Benchmark"+b.name+"$", "-benchtime="+b.time, "-timeout=30m")
	// With CI set, a benchmark that lacks root or a tool fails and says which.
	cmd.Env = append(cmd.Environ(), "CI=true", "CGO_ENABLED=0")
	cmd.Stdout, cmd.Stderr = io.MultiWriter(&output, os.Stderr), os.Stderr
	err := cmd.Run()
	return output.String(), err
}
