package testbed

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/need"
)

var built struct {
	sync.Once
	path string
	err  error
}

// Binary returns the path of gpstad, built from this checkout, with the race
// detector if the test has it. It needs no root. The file lies in Go's build
// cache, where all packages' tests share it: copy it to change its mode or to
// run it as another user.
func Binary(tb testing.TB) string {
	tb.Helper()
	root := need.ModuleRoot(tb)
	built.Do(func() { built.path, built.err = build(root) })
	check(tb, built.err)
	return built.path
}

func build(root string) (string, error) {
	if err := listSources(root); err != nil {
		return "", err
	}
	// While one package's tests build, the others wait.
	lock, err := os.Open(filepath.Join(root, "cmd", "gpstad"))
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return "", err
	}
	// "go run" keeps what it links in the cache, which "go build" does not. The
	// run that links it names a temporary copy, and the next the cached one.
	for range 2 {
		cmd := exec.Command("go", "run", fmt.Sprintf("-race=%t", raceDetector()), "-exec=echo", "./cmd/gpstad")
		cmd.Dir = root
		if !raceDetector() {
			cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0") // as it is shipped
		}
		var stderr bytes.Buffer
		cmd.Stderr = &stderr
		out, err := cmd.Output()
		if err != nil {
			return "", fmt.Errorf("building gpstad: %w\n%s", err, &stderr)
		}
		path := strings.TrimSpace(string(out))
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("building gpstad: the build cache does not keep it (is %s changing?)", root)
}

// listSources reads every folder, which "go test" notes. Otherwise it would
// reuse a test's result after a change to code that only the binary holds.
func listSources(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			return filepath.SkipDir
		}
		return nil
	})
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
