package station

import (
	"errors"
	"time"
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
	// role is the latest value of WasCCo that was sent to be stored, if any was.
	role *bool
}

type change struct {
	apply func(*Settings)
	done  func(error)
}

func (s *Station) save(apply func(*Settings), done func(error)) {
	if len(s.store.queue) == maxChanges {
		s.drop(dropBusy)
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
		s.settings = s.store.next
	}
	// The change stays first until it is done, so that any that it leads to only queue.
	s.store.queue[0].done(err)
	if s.store.queue = s.store.queue[1:]; len(s.store.queue) > 0 {
		s.storeNext()
	}
}

// setKey stores new credentials, calls confirm, and moves to their network.
// The same key again disturbs nothing.
func (s *Station) setKey(c Credentials, reason Reason, confirm func(error)) {
	changed := false
	s.save(func(settings *Settings) {
		changed, settings.Credentials = settings.Credentials != c, c
	}, func(err error) {
		confirm(err)
		if err == nil && (changed || s.withdrawn) {
			s.leave(reasonKeyChanged)
			s.withdrawn, s.complaint = false, Event{}
			s.report(Event{Kind: EventKeySet, Reason: reason})
			s.startSearch(reasonKeyChanged)
		}
	})
}

// rememberRole stores whether the station leads. A failure is not retried, as little depends on it.
func (s *Station) rememberRole(leads bool) {
	if s.store.role != nil && *s.store.role == leads {
		return
	}
	s.store.role = new(leads)
	s.save(func(settings *Settings) { settings.WasCCo = leads }, func(error) {})
}
