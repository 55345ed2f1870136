package state

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

func key(password string) *station.Credentials {
	nmk := security.DeriveNMK(password)
	return &station.Credentials{NMK: nmk, NID: nmk.NID(security.SimpleConnect)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start does what a daemon does at its start.
func start(t *testing.T, dir string, configured *station.Credentials) *Store {
	t.Helper()
	s, err := Open(dir, configured, security.SimpleConnect)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	must(t, s.Sync())
	return s
}

// keyAtStart returns the key that a daemon would start with.
func keyAtStart(t *testing.T, dir string, configured *station.Credentials) station.Credentials {
	t.Helper()
	s := start(t, dir, configured)
	must(t, s.Close())
	return s.Settings().Credentials
}

func fixture(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/version1.json")
	must(t, err)
	return data
}

// Every later release must pass this test with the fixture unchanged.
func TestOpensVersion1(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, FileName), fixture(t), 0o600))
	want := station.Settings{UserName: "Bay 7 \xff", NetworkName: "Depot", WasCCo: true}
	want.NMK.Key, want.NID = mme.Key([]byte(` !"#$%&'()*+,-./`)), mme.NID{1, 2, 3, 4, 5, 6, 0x0d}
	s := start(t, dir, key("HomePlugAV"))
	if got := s.Settings(); got != want || s.Origin() != Stored {
		t.Errorf("got %+v (%s), want %+v", got, s.Origin(), want)
	}
}

func TestSettingsSurviveInAPrivateFile(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	want := station.Settings{Credentials: *key("set"), UserName: "\xff\x00<\"", NetworkName: mme.HFID(strings.Repeat("n", 64)), WasCCo: true}
	s := start(t, dir, nil)
	must(t, os.WriteFile(filepath.Join(dir, FileName+".new"), []byte("left by a crash"), 0o644))
	must(t, s.Save(want))
	must(t, s.Close())
	if got := start(t, dir, nil).Settings(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	entries, err := os.ReadDir(dir)
	must(t, err)
	info, err := entries[0].Info()
	must(t, err)
	if len(entries) != 1 || info.Mode() != 0o600 {
		t.Errorf("the folder holds %v, with mode %v", entries, info.Mode())
	}
}

func TestRandomKeyIsKept(t *testing.T) {
	dir := t.TempDir()
	first := keyAtStart(t, dir, nil)
	if first.NID != first.NMK.NID(security.SimpleConnect) || first == keyAtStart(t, t.TempDir(), nil) {
		t.Errorf("the key of %v is not a random one with its own NID", first.NID)
	}
	if keyAtStart(t, dir, nil) != first {
		t.Error("the random key changed at the next start")
	}
	secure, err := Open(t.TempDir(), nil, security.Secure)
	must(t, err)
	defer secure.Close()
	if level := security.LevelOf(secure.Settings().NID); level != security.Secure {
		t.Errorf("the level is %v, want secure", level)
	}
}

func TestRunTimeKeyWinsUntilTheConfiguredOneChanges(t *testing.T) {
	otherNID := key("a")
	otherNID.NID[0]++
	for name, c := range map[string]struct{ before, after *station.Credentials }{
		"changed": {key("a"), key("b")},
		"new NID": {key("a"), otherNID},
		"added":   {nil, key("b")},
		"removed": {key("a"), nil},
	} {
		t.Run(name, func(t *testing.T) {
			dir, set := t.TempDir(), *key("run time")
			s := start(t, dir, c.before)
			must(t, s.Save(station.Settings{Credentials: set, UserName: "kept"}))
			must(t, s.Close())
			if keyAtStart(t, dir, c.before) != set {
				t.Error("the run-time key was lost")
			}
			if got := keyAtStart(t, dir, c.after); got == set || c.after != nil && got != *c.after {
				t.Error("the change of the configured key was ignored")
			}
			if got := start(t, dir, c.before).Settings(); got.Credentials == set || got.UserName != "kept" {
				t.Errorf("changing back gives %+v", got)
			}
		})
	}
}

func TestConfiguredKeyStaysOffTheDisk(t *testing.T) {
	dir, configured := t.TempDir(), key("a")
	s := start(t, dir, configured)
	var files [][]byte
	for _, k := range []*station.Credentials{configured, key("b"), key("b")} {
		must(t, s.Save(station.Settings{Credentials: *k}))
		data, err := os.ReadFile(filepath.Join(dir, FileName))
		must(t, err)
		if bytes.Contains(data, []byte(hex.EncodeToString(configured.NMK.Key[:]))) {
			t.Errorf("the configured key is in %s", data)
		}
		files = append(files, data)
	}
	if bytes.Equal(files[1], files[2]) {
		t.Error("the fingerprint is not salted")
	}
}

func TestRekey(t *testing.T) {
	a, b, set := key("a"), key("b"), *key("run time")
	rekey := func(s *Store, to *station.Credentials, apply func(station.Credentials) error) error {
		return errors.Join(s.Rekey(to, security.SimpleConnect, apply), s.Sync())
	}
	// afterCrash returns the key that a start from the file as it is now would use.
	afterCrash := func(t *testing.T, dir string, configured *station.Credentials) station.Credentials {
		copied := t.TempDir()
		must(t, os.CopyFS(copied, os.DirFS(dir)))
		return keyAtStart(t, copied, configured)
	}
	running := func(t *testing.T) (*Store, string) {
		dir := t.TempDir()
		s := start(t, dir, a)
		must(t, s.Save(station.Settings{Credentials: set}))
		return s, dir
	}

	t.Run("unchanged", func(t *testing.T) {
		s, dir := running(t)
		must(t, rekey(s, key("a"), func(station.Credentials) error { return errors.New("applied") }))
		if afterCrash(t, dir, a) != set {
			t.Error("the run-time key was lost")
		}
	})
	t.Run("a save of the old key in between", func(t *testing.T) {
		s, dir := running(t)
		must(t, rekey(s, b, func(k station.Credentials) error {
			must(t, s.Save(station.Settings{Credentials: set, WasCCo: true}))
			if afterCrash(t, dir, b) != *b {
				t.Error("a crash now would lose the new configured key")
			}
			return s.Save(station.Settings{Credentials: k})
		}))
		must(t, s.Save(station.Settings{Credentials: set}))
		if afterCrash(t, dir, b) != set {
			t.Error("a key set after the reload does not win")
		}
	})
	t.Run("to none, with a station that saves nothing", func(t *testing.T) {
		s, dir := running(t)
		var drawn station.Credentials
		must(t, rekey(s, nil, func(k station.Credentials) error { drawn = k; return nil }))
		if drawn == set || drawn == *a || afterCrash(t, dir, nil) != drawn {
			t.Error("no new random key was kept")
		}
	})
	t.Run("failed", func(t *testing.T) {
		s, dir := running(t)
		full := errors.New("full")
		for range 2 {
			if err := rekey(s, b, func(station.Credentials) error { return full }); !errors.Is(err, full) {
				t.Errorf("got %v", err)
			}
		}
		if afterCrash(t, dir, a) != set {
			t.Error("the run-time key was lost")
		}
	})
}

func TestBadFileIsRefusedAndKept(t *testing.T) {
	good := string(fixture(t))
	for name, c := range map[string]struct{ file, want string }{
		"empty":       {"", "damaged: it is empty"},
		"cut short":   {good[:len(good)/2], "damaged: it is not the JSON"},
		"zeros":       {strings.Repeat("\x00", 4096), "damaged"},
		"huge":        {good + strings.Repeat(" ", maxFileSize), "too large"},
		"no version":  {"{}", "names no version"},
		"flipped bit": {strings.Replace(good, "2021", "2121", 1), "check sum"},
		"short key":   {strings.Replace(good, "2021", "", 1), "impossible value"},
		"not hex":     {strings.Replace(good, "2021", "zz21", 1), "impossible value"},
		"newer":       {`{"version": 2, "key": "of another shape"}`, "newer gpstad, in version 2"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), FileName)
			must(t, os.WriteFile(path, []byte(c.file), 0o600))
			for range 2 { // the first must not keep the lock
				_, err := Open(filepath.Dir(path), nil, 0)
				if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), path) ||
					!strings.Contains(err.Error(), "move the file away") || strings.Contains(err.Error(), "22232425") {
					t.Errorf("got %v, want %q with the path and the cure", err, c.want)
				}
			}
			if after, _ := os.ReadFile(path); string(after) != c.file {
				t.Error("the file was changed")
			}
		})
	}
}

func TestFolderHasOneOwner(t *testing.T) {
	dir := t.TempDir()
	start(t, dir, nil)
	alias := filepath.Join(t.TempDir(), "alias")
	must(t, os.Symlink(dir, alias))
	for path, want := range map[string]string{
		dir:                          "in use by another gpstad",
		alias:                        "in use by another gpstad",
		filepath.Join(dir, FileName): "must name a folder",
	} {
		if _, err := Open(path, nil, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestRemovedFolderIsExplained(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	s := start(t, dir, nil)
	must(t, os.RemoveAll(dir))
	if err := s.Save(s.Settings()); err == nil || !strings.Contains(err.Error(), "restart gpstad") {
		t.Errorf("Save gives %v", err)
	}
}

func TestFailedSaveKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	s := start(t, dir, nil)
	old := s.Settings()
	must(t, os.MkdirAll(filepath.Join(dir, FileName+".new", "in the way"), 0o700))
	if err := s.Save(station.Settings{Credentials: *key("new")}); err == nil || s.Settings() != old {
		t.Errorf("got %v and %+v", err, s.Settings())
	}
	must(t, s.Close())
	if keyAtStart(t, dir, nil) != old.Credentials {
		t.Error("the old key was lost")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(fixture(f))
	f.Add([]byte(`{"version":1,"key":{"nmk":"00"}}`))
	f.Add([]byte(`{"version":2}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := parse(data)
		if err != nil {
			return
		}
		encoded, err := r.encode()
		must(t, err)
		if again, err := parse(encoded); err != nil || again.settings() != r.settings() {
			t.Errorf("%s reads back as %+v, %v", encoded, again.settings(), err)
		}
	})
}
