package control

import (
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSocketReplacesAStaleOneAndLeavesNothing(t *testing.T) {
	path := socketPath(t)
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	must(t, err)
	stale.SetUnlinkOnClose(false)
	must(t, stale.Close())
	if _, err := NewClient(path).Status(t.Context()); err == nil || !strings.Contains(err.Error(), "no daemon at "+path) {
		t.Errorf("the stale socket gives %v", err)
	}

	l, err := Listen(path)
	must(t, err)
	if info, err := os.Stat(path); err != nil || info.Mode() != fs.ModeSocket|0o660 {
		t.Errorf("got %v, %v; want mode 0660", info, err)
	}
	must(t, l.Close())
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestSocketReplacesNothingElse(t *testing.T) {
	ours, foreign, file := socketPath(t), socketPath(t), socketPath(t)
	first, err := Listen(ours)
	must(t, err)
	defer first.Close()
	other, err := net.Listen("unix", foreign)
	must(t, err)
	defer other.Close()
	must(t, os.WriteFile(file, []byte("data"), 0o600))

	for path, want := range map[string]string{
		ours:                            "in use by another gpstad",
		foreign:                         "in use by another program",
		file:                            "is not a socket",
		file + strings.Repeat("x", 100): "too long",
	} {
		before, _ := os.Stat(path)
		if _, err := Listen(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if after, _ := os.Stat(path); before != nil && !os.SameFile(before, after) {
			t.Errorf("%s was replaced", path)
		}
	}
}
