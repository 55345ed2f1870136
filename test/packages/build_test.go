// Package packages tests what deploy/build makes for each architecture, without
// installing it: the form of the .deb, the licence notices and the ARM binaries.
package packages

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
)

// A build is the files for one architecture.
type build struct{ binary, deb string }

func TestPackages(t *testing.T) {
	for _, tool := range []string{"dpkg-deb", "lintian", "qemu-aarch64", "qemu-arm"} {
		need.Tool(t, tool)
	}
	t.Parallel()
	out := t.TempDir()
	script := exec.Command(filepath.Join(need.ModuleRoot(t), "deploy", "build"))
	script.Env = append(os.Environ(), "VERSION=1.0.0", "OUT="+out, "TRIMPATH=false", "MAINTAINER=")
	run(t, script)
	native := filepath.Join(out, "gpstad_1.0.0_linux_"+runtime.GOARCH)
	if runtime.GOARCH == "arm" {
		native += "v7"
	}

	for _, a := range []struct{ name, debian, emulator string }{
		{"amd64", "amd64", ""},
		{"arm64", "arm64", "qemu-aarch64"},
		{"armv7", "armhf", "qemu-arm"},
	} {
		t.Run(a.name, func(t *testing.T) {
			t.Parallel()
			b := build{filepath.Join(out, "gpstad_1.0.0_linux_"+a.name), filepath.Join(out, "gpstad_1.0.0_"+a.debian+".deb")}
			t.Run("lintian", b.lint)
			t.Run("notices", b.checkNotices)
			if a.emulator != "" {
				program := b.emulated(t, a.emulator)
				t.Run("tools", func(t *testing.T) { compareTools(t, native, program) })
				t.Run("lab", func(t *testing.T) { runLab(t, program) })
				t.Run("daemon", func(t *testing.T) { runDaemon(t, program) })
			}
		})
	}
}

// run requires a command to succeed, and returns its standard output.
func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(text)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
