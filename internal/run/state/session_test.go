package state

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

func load(f SessionFile) (agent.Record, error) {
	record := f.Load()
	return record, record.Fault
}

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
	if got, err := load(f); err != nil || got.Modem != saved.Modem || !bytes.Equal(got.Session, saved.Session) || f.bootID == "" {
		t.Errorf("got %v, %v in boot %q", got, err, f.bootID)
	}
	f.bootID = "the next"
	if got, err := load(f); got.Session != nil || err == nil || !strings.Contains(err.Error(), "rebooted") {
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
			if got, err := load(f); err == nil || got.Session != nil || strings.Contains(err.Error(), string(saved.Session[8:14])) {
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
	if _, err := load(f); err == nil {
		t.Error("the link was followed")
	}
	record.Session = []byte("{}")
	if err := f.Save(record); err != nil {
		t.Fatal(err)
	}
	if got, _ := load(target); len(got.Session) <= len(record.Session) {
		t.Errorf("the link's target now holds %s", got.Session)
	}
}

// A record of version 1 must open in every later release, or an upgrade would end the session.
func TestASessionOfVersion1IsTakenOver(t *testing.T) {
	const session = `{"role":"evse","stage":"paused","peer":"AgAAAAAC","run_id":"AQIDBAUGBwg=","nmk":"AAECAwQFBgcICQoLDA0ODw==",` +
		`"nid":"AQIDBAUGBw==","was_paused":true,"attenuation_db":31,"duration_ns":915000000,"amplitude_map":"AQI="}`
	f, _ := savedSession(t)
	f.bootID = "b"
	text := `{"version":1,"boot_id":"b","modem":"02:00:00:00:01:01","session":` + session + `,"crc32":2528821150}`
	if err := os.WriteFile(f.path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	record, err := load(f)
	if err != nil || record.Modem != (mme.MAC{2, 0, 0, 0, 1, 1}) {
		t.Fatalf("got %v, %v", record, err)
	}
	m, err := slac.New(slac.Config{Role: slac.EVSE}, nil)
	if err != nil {
		t.Fatal(err)
	}
	key, _, err := m.TakeOver(time.Now(), record.Session, new(slac.Output))
	if err != nil || key.NMK.Key[15] != 15 || key.NID != (mme.NID{1, 2, 3, 4, 5, 6, 7}) || !m.Status().Paused || string(m.Session()) != session {
		t.Errorf("got %v, and the session %s", err, m.Session())
	}
}
