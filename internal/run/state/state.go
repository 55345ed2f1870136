// Package state keeps a station's settings across restarts, as a modem keeps
// them in flash, and decides between a configured key and one set at run time.
//
// Open locks the folder and reads it, Sync stores what that decided, and Save
// stores each later change.
package state

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"sync"

	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

// FileName is the name of the state file in its folder.
const FileName = "state.json"

// Origin says where the key in use came from.
type Origin string

// The origins of a key.
const (
	Configured Origin = "configured"
	Stored     Origin = "stored" // set at run time, or drawn at an earlier start
	Random     Origin = "random" // drawn by Open
)

// Store is a locked state folder. It is safe for concurrent use.
type Store struct {
	folder *folder

	mu         sync.Mutex
	settings   station.Settings
	origin     Origin
	configured *station.Credentials
	next       *station.Credentials // the configured key that Rekey is changing to
	outdated   bool                 // the file does not match settings
	saves      uint64
}

// Open makes and locks the folder, and reads the state file. Configured is the
// key of the configuration, or nil for a random one of this level. A file that
// cannot be understood is an error, and is left as it is.
func Open(dir string, configured *station.Credentials, level security.Level) (*Store, error) {
	f, err := lockFolder(dir)
	if err != nil {
		return nil, err
	}
	var found record
	data, err := f.read()
	if err == nil {
		found, err = parse(data)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		_ = f.close()
		return nil, fmt.Errorf("state file %s: %w", filepath.Join(dir, FileName), explain(err))
	}

	s := &Store{folder: f, settings: found.settings(), configured: configured, origin: Stored}
	if found.Key != nil && found.Key.overrides(configured) {
		return s, nil
	}
	s.settings.Credentials, s.origin = keyFor(configured, level)
	if s.outdated = found.Key != nil || configured == nil; s.outdated {
		s.settings.WasCCo = false // of another network
	}
	return s, nil
}

func keyFor(configured *station.Credentials, level security.Level) (station.Credentials, Origin) {
	if configured != nil {
		return *configured, Configured
	}
	nmk := security.NMK{Key: security.RandomKey(rand.Reader)}
	return station.Credentials{NMK: nmk, NID: nmk.NID(level)}, Random
}

// Settings returns the settings last stored or, before that, those to start with.
func (s *Store) Settings() station.Settings {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.settings
}

// Origin says where the key that Open chose came from.
func (s *Store) Origin() Origin { return s.origin }

// Sync stores a key that Open or Rekey drew, or erases one that the configuration
// has superseded. If it fails, the settings are still good to run with.
func (s *Store) Sync() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.outdated {
		return nil
	}
	return s.write(s.settings)
}

// Save returns once the settings would survive a power cut.
func (s *Store) Save(settings station.Settings) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.saves++
	return s.write(settings)
}

// Rekey follows a reload. If the configured key has changed, it calls apply with
// the key to use from now on; apply returns once the station has taken it.
// Sync comes next. After an error the change still counts as new at the next call.
func (s *Store) Rekey(configured *station.Credentials, level security.Level, apply func(station.Credentials) error) error {
	s.mu.Lock()
	if same(s.configured, configured) {
		s.mu.Unlock()
		return nil
	}
	// Until the station has the new key, whatever it saves is marked with the old
	// configured one, so that a crash in between cannot make an old key win.
	s.next = configured
	savesBefore := s.saves
	s.mu.Unlock()

	key, _ := keyFor(configured, level)
	err := apply(key)

	s.mu.Lock()
	defer s.mu.Unlock()
	s.next = nil
	if err != nil {
		return err
	}
	s.configured, s.outdated = configured, true
	if s.saves == savesBefore {
		s.settings.Credentials = key // the station has not started, or had this key already
	}
	return nil
}

func (s *Store) write(settings station.Settings) error {
	r := record{UserName: []byte(settings.UserName), NetworkName: []byte(settings.NetworkName), WasCCo: settings.WasCCo}
	// A configured key may come from an encrypted credential, so it is not copied to disk.
	if key := &settings.Credentials; !same(key, s.configured) && !same(key, s.next) {
		r.Key = newKeyRecord(*key, s.configured)
	}
	data, err := r.encode()
	if err == nil {
		err = s.folder.replace(data)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", filepath.Join(s.folder.path, FileName), explain(err))
	}
	s.settings, s.outdated = settings, false
	return nil
}

// Close unlocks the folder.
func (s *Store) Close() error { return s.folder.close() }

func same(a, b *station.Credentials) bool {
	return a == b || a != nil && b != nil && *a == *b
}
