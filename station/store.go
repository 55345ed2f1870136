package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
)

// maxChanges is how many changes can wait to be stored.
const maxChanges = 16

var errStoreBusy = errors.New("too many changes are waiting to be stored; is the disk stuck?")

// store queues changes of the Settings. A change takes effect, and is confirmed,
// only once it is stored, so nobody is told of a key that a crash would lose.
type store struct {
	// queue's first change is being stored as next.
	queue []change
	next  Settings
	// isCCo is the role that the station has in a network with others. It is stored at roleDue.
	isCCo   bool
	roleDue time.Time
}

type change struct {
	apply func(*Settings)
	done  func(error)
}

func (s *Station) save(apply func(*Settings), done func(error)) {
	if len(s.store.queue) == maxChanges {
		s.step.Drop(drop.Busy)
		done(errStoreBusy)
		return
	}
	s.store.queue = append(s.store.queue, change{apply, done})
	if len(s.store.queue) == 1 {
		s.storeNext()
	}
}

// storeNext asks for the first change to be stored. One that changes nothing is done at once.
func (s *Station) storeNext() {
	next := s.settings
	next.Unstored = false
	s.store.queue[0].apply(&next)
	s.store.next = next
	if next == s.settings {
		s.stored(nil)
	} else {
		s.out.Store = &next
	}
}

// Stored reports the outcome of Output.Store.
func (s *Station) Stored(now time.Time, err error, out *Output) {
	s.begin(now, out)
	if len(s.store.queue) > 0 {
		s.stored(err)
	}
	s.end()
}

func (s *Station) stored(err error) {
	if err == nil {
		if s.store.next.NMK != s.settings.NMK {
			s.tagger = s.store.next.NMK.NewTagger()
		}
		s.settings, s.step.NID = s.store.next, s.store.next.NID
	}
	// The change stays first until it is done, so that any that it leads to only queue.
	s.store.queue[0].done(err)
	if s.store.queue = s.store.queue[1:]; len(s.store.queue) > 0 {
		s.storeNext()
	}
}

// setKey stores new credentials, calls confirm, and moves to their network.
// The same key again disturbs nothing.
func (s *Station) setKey(c Credentials, reason event.Reason, confirm func(error)) {
	changed := false
	s.save(func(settings *Settings) {
		changed, settings.Credentials = settings.Credentials != c, c
	}, func(err error) {
		confirm(err)
		if err == nil && (changed || s.withdrawn) {
			s.leave(event.ReasonKeyChanged)
			s.sounding.DropPeersMap()
			s.withdrawn, s.lastFailure = false, join.Failure{}
			s.step.Report(event.Event{Kind: event.KeySet, Reason: reason})
			s.startSearch(event.ReasonKeyChanged)
		}
	})
}

// noteRole has a new role stored once it has lasted. Hosts that set a key right
// after a link has come up wait only 50 ms, and must not find the disk busy.
func (s *Station) noteRole(isCCo bool) {
	const lasting = 1500 * time.Millisecond
	if s.store.isCCo != isCCo {
		s.store.isCCo, s.store.roleDue = isCCo, s.step.After(lasting)
	}
}

// storeRole does not try again after a failure, as little depends on it.
func (s *Station) storeRole() {
	if isCCo := s.store.isCCo; !s.store.roleDue.IsZero() {
		s.store.roleDue = time.Time{}
		s.save(func(settings *Settings) {
			settings.WasCCo = isCCo
			// The CCo is the first to found the network again, and so must have its name.
			if s.net != nil && s.net.IsCCo() {
				settings.NetworkName = s.net.Name()
			}
		}, func(error) {})
	}
}
