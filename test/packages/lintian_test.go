package packages

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const staticBinary = "statically-linked-binary"

// ownersTags go away once the project's owner gives an address and a copyright notice.
var ownersTags = []string{"malformed-contact", "bogus-mail-host-in-debian-changelog", "copyright-without-copyright-notice"}

// lint allows no other error or warning, and lets no override hide one.
func (b build) lint(t *testing.T) {
	report := run(t, exec.Command("lintian", "--no-cfg", "--no-override", "--fail-on=none", b.deb))
	for line := range strings.Lines(report) {
		// A line is like "E: gpstad: TAG DETAILS".
		if words := strings.Fields(line); len(words) < 3 || words[2] != staticBinary && !slices.Contains(ownersTags, words[2]) {
			t.Error(strings.TrimSpace(line))
		}
	}
	if !strings.Contains(report, staticBinary) {
		t.Errorf("lintian has not seen a static binary:\n%s", report)
	}
}
