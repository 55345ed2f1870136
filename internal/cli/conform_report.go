package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/gpstad/gpstad/internal/conform"
	"github.com/gpstad/gpstad/internal/conform/report"
)

// reportFlags name the files that conform reads and writes.
type reportFlags struct{ accept, junit, html string }

func (f *reportFlags) addReports(cmd *cobra.Command) {
	set := cmd.Flags()
	set.StringVar(&f.junit, "junit", "", "Write a report as JUnit XML to this `file`")
	set.StringVar(&f.html, "html", "", "Write a report as one HTML page to this `file`")
	set.StringVar(&f.accept, "accept", "", "Accept the failures that this `file` lists, a line of 'CASE: reason' for each")
}

type reportFile struct {
	flag, path string
	format     func(*conform.Report) []byte
	file       *os.File
	created    bool
}

type reportFiles []*reportFile

// openReports finds what is wrong with the files before any case runs. After an error, they are as they were.
func (f *reportFlags) openReports(cmd *cobra.Command) (accepted report.Accepted, files reportFiles, err error) {
	for _, name := range []string{"accept", "junit", "html"} {
		if flag := cmd.Flag(name); flag.Changed && (flag.Value.String() == "" || flag.Value.String() == "-") {
			return nil, nil, fmt.Errorf("--%s: give the name of a file", name)
		}
	}
	if f.accept != "" {
		if accepted, err = report.ReadAccepted(f.accept); err != nil {
			return nil, nil, fmt.Errorf("--accept: %w", err)
		}
	}
	taken := map[string]string{"--accept": f.accept}
	for _, r := range []*reportFile{{flag: "--junit", path: f.junit, format: report.JUnit}, {flag: "--html", path: f.html, format: report.HTML}} {
		if r.path == "" {
			continue
		}
		if err := r.open(taken); err != nil {
			files.discard()
			return nil, nil, fmt.Errorf("%s: %w", r.flag, err)
		}
		files, taken[r.flag] = append(files, r), r.path
	}
	// A run that is killed must not leave an earlier report to be taken for its own.
	for _, r := range files {
		_ = r.file.Truncate(0) // a pipe or a device has nothing to cut
	}
	return accepted, files, nil
}

// open opens the file without changing it, unless it is one that another flag has taken.
func (r *reportFile) open(taken map[string]string) (err error) {
	info, err := os.Stat(r.path)
	r.created = errors.Is(err, fs.ErrNotExist)
	for flag, path := range taken {
		if other, _ := os.Stat(path); os.SameFile(info, other) {
			return fmt.Errorf("%s is also the file of %s; give each its own", r.path, flag)
		}
	}
	if err := os.MkdirAll(filepath.Dir(r.path), 0o777); err != nil {
		return err
	}
	r.file, err = os.OpenFile(r.path, os.O_WRONLY|os.O_CREATE, 0o666)
	return err
}

func (files reportFiles) discard() {
	for _, r := range files {
		if _ = r.file.Close(); r.created {
			_ = os.Remove(r.path) // it is empty
		}
	}
}

// write fills and closes each file, whatever becomes of the others.
func (files reportFiles) write(outcome *conform.Report) (all error) {
	for _, r := range files {
		_, err := r.file.Write(r.format(outcome))
		if err := errors.Join(err, r.file.Close()); err != nil {
			all = errors.Join(all, fmt.Errorf("%s: %w", r.flag, err))
		}
	}
	return all
}
