package service

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
)

// The binary must need nothing from the checkout, so that is gone when it runs.
func TestGoInstallFromAClone(t *testing.T) {
	git, checkout := need.Tool(t, "git"), need.ModuleRoot(t)
	if _, err := os.Stat(filepath.Join(checkout, ".git")); err != nil {
		need.Missing(t, "a git checkout to clone")
	}
	t.Parallel()
	clone, bin := filepath.Join(t.TempDir(), "elsewhere"), t.TempDir()
	run := func(dir string, args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOBIN="+bin)
		out, err := output(cmd)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	run(checkout, git, "clone", "--quiet", checkout, clone)
	run(clone, "go", "install", "./cmd/gpstad")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	if out := run(t.TempDir(), filepath.Join(bin, "gpstad"), "sim"); !strings.Contains(out, "joined network") {
		t.Errorf("no station joined:\n%s", out)
	}
}
