package state

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
)

func savedSession(t *testing.T) (SessionFile, agent.Record) {
	f := SessionBeside(filepath.Join(t.TempDir(), "gpstad.sock"))
	record := agent.Record{Modem: mme.MAC{2, 0, 0, 0, 0, 1}, Session: []byte(`{"nmk":"c2VjcmV0"}`)}
	if err := f.Save(record); err != nil {
		t.Fatal(err)
	}
	return f, record
}

func TestASessionIsReadBackOnlyUntilTheNextBoot(t *testing.T) {
	f, saved := savedSession(t)
	if got, err := f.Load(); err != nil || got.Modem != saved.Modem || !bytes.Equal(got.Session, saved.Session) || f.bootID == "" {
		t.Errorf("got %v, %v in boot %q", got, err, f.bootID)
	}
	f.bootID = "the next"
	if got, err := f.Load(); got.Session != nil || err == nil || !strings.Contains(err.Error(), "rebooted") {
		t.Errorf("after a reboot: got %v, %v", got, err)
	}
}

func TestNoDamageToASessionGoesUnnoticed(t *testing.T) {
	f, saved := savedSession(t)
	whole, err := os.ReadFile(f.path)
	if err != nil {
		t.Fatal(err)
	}
	for i := range len(whole) - 1 {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{whole[:i], flipped} {
			if err := os.WriteFile(f.path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			if got, err := f.Load(); err == nil || got.Session != nil || strings.Contains(err.Error(), string(saved.Session[8:14])) {
				t.Errorf("%s: got %v, %v", damaged, got, err)
			}
		}
	}
}

func TestASessionBehindALinkIsNeitherReadNorWrittenThrough(t *testing.T) {
	target, record := savedSession(t)
	f := SessionBeside(filepath.Join(t.TempDir(), "gpstad.sock"))
	if err := os.Symlink(target.path, f.path); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Load(); err == nil {
		t.Error("the link was followed")
	}
	record.Session = []byte("{}")
	if err := f.Save(record); err != nil {
		t.Fatal(err)
	}
	if got, _ := target.Load(); len(got.Session) <= len(record.Session) {
		t.Errorf("the link's target now holds %s", got.Session)
	}
}
