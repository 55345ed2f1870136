// Package need states what a test needs from the machine. Where that is
// missing the test skips and says why; with CI=true it fails instead, so that
// CI cannot pass by skipping.
package need

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Root requires the test to run as root.
func Root(tb testing.TB) {
	tb.Helper()
	if os.Geteuid() != 0 {
		Missing(tb, "root, to make network namespaces and open raw sockets")
	}
}

// Tool requires a program on PATH and returns where it is.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "the program "+name+" (.ci/run lists the Debian packages)")
	}
	return path
}

// Shared requires a file or folder of the reference material, which lies in
// ../shared beside the checkout, and returns its path.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(ModuleRoot(tb), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "the reference material ../shared/"+name)
	}
	return path
}

// Commit requires the checkout's git history to hold a commit, which that of a
// shallow clone or an archive may not, and returns its full name.
func Commit(tb testing.TB, name string) string {
	tb.Helper()
	out, err := exec.Command(Tool(tb, "git"), "-C", ModuleRoot(tb), "rev-parse", "--verify", "--quiet", name+"^{commit}").Output()
	if err != nil {
		Missing(tb, "a git history that holds "+name+" (in a shallow clone, run git fetch --unshallow)")
	}
	return strings.TrimSpace(string(out))
}

// ModuleRoot returns the top folder of the checkout.
func ModuleRoot(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("no go.mod above the test's folder")
		}
		dir = parent
	}
}

// Missing ends a test that cannot run without the thing named.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("CI must provide %s", what)
	}
	tb.Skipf("needs %s", what)
}
