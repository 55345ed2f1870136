package compat

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A version is gpstad's source at some commit, and the binary built from it.
type version struct{ root, binary string }

// eachRelease runs a test for each release, beside this checkout.
func eachRelease(t *testing.T, test func(t *testing.T, old, today version)) {
	t.Parallel()
	for _, name := range releases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			old, err := buildRelease(need.ModuleRoot(t), need.Commit(t, name))
			must(t, err)
			test(t, old, version{need.ModuleRoot(t), testbed.Binary(t)})
		})
	}
}

var building sync.Mutex

// buildRelease keeps its result in the user's cache, since a commit never changes.
func buildRelease(checkout, commit string) (version, error) {
	building.Lock()
	defer building.Unlock()
	cache, err := os.UserCacheDir()
	if err != nil {
		return version{}, err
	}
	root := filepath.Join(cache, "gpstad", "releases", commit)
	v := version{root, filepath.Join(root, "gpstad")}
	if _, err := os.Stat(v.binary); err == nil {
		return v, nil
	}
	unfinished := fmt.Sprintf("%s.%d", root, os.Getpid())
	defer os.RemoveAll(unfinished)
	const script = `mkdir -p "$2"; git archive "$1" | tar -x -C "$2"; cd "$2"; CGO_ENABLED=0 go build -buildvcs=false ./cmd/gpstad`
	cmd := exec.Command("sh", "-ec", script, "sh", commit, unfinished)
	cmd.Dir = checkout
	if _, err := output(cmd); err != nil {
		return version{}, err
	}
	// Another run may have finished first, which is as good.
	if err := os.Rename(unfinished, root); err != nil && !errors.Is(err, os.ErrExist) {
		return version{}, err
	}
	return v, nil
}

// output runs a program, and puts its standard error into its error.
func output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", strings.Join(cmd.Args, " "), err, &stderr)
	}
	return string(out), err
}

// try runs a command that touches no interface.
func (v version) try(args ...string) (string, error) { return output(exec.Command(v.binary, args...)) }

// run is try for a command that must succeed.
func (v version) run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := v.try(args...)
	must(t, err)
	return out
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func glob(t *testing.T, pattern ...string) []string {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join(pattern...))
	if len(files) == 0 {
		t.Fatalf("no file matches %s", filepath.Join(pattern...))
	}
	return files
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
