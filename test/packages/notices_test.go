package packages

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
)

// checkNotices takes the list of modules from the binary, which deploy/notices does not read.
func (b build) checkNotices(t *testing.T) {
	root := t.TempDir()
	run(t, exec.Command("dpkg-deb", "--extract", b.deb, root))
	notices := read(t, root, "usr/share/doc/gpstad/third-party-notices.txt")
	if read(t, root, "usr/bin/gpstad") != read(t, b.binary) || notices != read(t, b.binary+".notices.txt") {
		t.Error("the package has another binary or other notices than those beside it")
	}
	info, err := buildinfo.ReadFile(b.binary)
	must(t, err)
	linked := []string{"Go " + info.GoVersion + ", runtime and standard library"}
	for _, module := range info.Deps {
		linked = append(linked, module.Path+" "+module.Version)
	}
	for _, name := range linked {
		if !regexp.MustCompile(`(?m)^=+ ` + regexp.QuoteMeta(name) + `: (?i:licen[cs]e|copying).*\n\s*\S[^=]`).MatchString(notices) {
			t.Errorf("no licence of %s", name)
		}
	}
	if strings.Contains(notices, "golang.org/x/exp") {
		t.Error("apidiff's module, which only tests need, is shipped")
	}
}

func TestNoticesRefuseAModuleWithoutALicence(t *testing.T) {
	t.Parallel()
	need.Tool(t, "bash")
	root := t.TempDir()
	add := func(name, text string) {
		must(t, os.MkdirAll(filepath.Join(root, filepath.Dir(name)), 0o755))
		must(t, os.WriteFile(filepath.Join(root, name), []byte(text), 0o644))
	}
	add("go.mod", "module program\ngo 1.26\nrequire example.org/part v1.0.0\nreplace example.org/part => ./part\n")
	add("main.go", `package main; import _ "example.org/part/inner"; func main() {}`)
	add("LICENSE", "terms of the program")
	add("part/go.mod", "module example.org/part\n")
	add("part/inner/license.go", "package inner")
	add("part/inner/NOTICE", "notice of the package")
	notices := func() *exec.Cmd {
		cmd := exec.Command(filepath.Join(need.ModuleRoot(t), "deploy", "notices"), ".")
		cmd.Dir = root
		return cmd
	}
	if out, err := notices().CombinedOutput(); err == nil || !strings.Contains(string(out), "example.org/part v1.0.0 has no licence file") {
		t.Errorf("%v in:\n%s", err, out)
	}
	add("part/Licence.md", "terms of the module")
	out := run(t, notices())
	if !strings.Contains(out, "terms of the module") || !strings.Contains(out, "notice of the package") || strings.Contains(out, "terms of the program") {
		t.Errorf("the notices are:\n%s", out)
	}
}
