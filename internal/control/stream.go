package control

import (
	"fmt"
	"sync"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// streamDepth is how far a reader may fall behind before it misses events. It
// holds what a full network causes by joining at once.
const streamDepth = 1024

// EventMissed names the event that stands for those a slow reader has missed.
const EventMissed = "missed"

// Event is one line of GET /v1/events. Fields that do not apply are absent.
type Event struct {
	Time      time.Time `json:"time"`
	Event     string    `json:"event"`
	Level     Level     `json:"level"`
	Message   string    `json:"message"`
	Peer      mme.MAC   `json:"peer,omitzero"`
	TEI       mme.TEI   `json:"tei,omitzero"`
	NID       mme.NID   `json:"nid,omitzero"`
	Reason    string    `json:"reason,omitzero"`
	Interface string    `json:"interface,omitzero"`
	Missed    uint64    `json:"missed,omitzero"`
	*SLACDetail
}

// Level says how much an event matters.
type Level string

// The levels.
const (
	Info    Level = "info"
	Warning Level = "warning"
	Error   Level = "error"
)

// Stream keeps the latest events for its readers, and never waits for one.
type Stream struct {
	mu        sync.Mutex
	ring      []Event // grows to streamDepth
	published uint64
	more      chan struct{} // closed by the next Publish, if a reader waits
	closed    bool
}

// NewStream returns an empty stream.
func NewStream() *Stream { return new(Stream) }

// Publish adds an event.
func (s *Stream) Publish(event Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.ring) < streamDepth {
		s.ring = append(s.ring, event)
	} else {
		s.ring[s.published%streamDepth] = event
	}
	s.published++
	s.wake()
}

// Close ends the stream. Readers still get what was published.
func (s *Stream) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.wake()
}

func (s *Stream) wake() {
	if s.more != nil {
		close(s.more)
		s.more = nil
	}
}

// Follow returns a reader of the events published from now on.
func (s *Stream) Follow() *Reader {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &Reader{stream: s, next: s.published}
}

// Reader is one goroutine's place in a Stream.
type Reader struct {
	stream *Stream
	next   uint64
}

// Next waits for an event. It returns false once the stream or cancel is closed.
func (r *Reader) Next(cancel <-chan struct{}) (Event, bool) {
	for {
		event, ok, more := r.poll()
		if more == nil {
			return event, ok
		}
		select {
		case <-more:
		case <-cancel:
			return Event{}, false
		}
	}
}

func (r *Reader) poll() (event Event, ok bool, more <-chan struct{}) {
	s := r.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	switch behind := s.published - r.next; {
	case behind > streamDepth:
		// Skipping half leaves room, or a flood would get through as reports of loss only.
		missed := behind - streamDepth/2
		r.next += missed
		return Event{
			Time: s.ring[r.next%streamDepth].Time, Event: EventMissed, Level: Warning, Missed: missed,
			Message: fmt.Sprintf("%d events were missed because they were read too slowly", missed),
		}, true, nil
	case behind > 0:
		r.next++
		return s.ring[(r.next-1)%streamDepth], true, nil
	case s.closed:
		return Event{}, false, nil
	}
	if s.more == nil {
		s.more = make(chan struct{})
	}
	return Event{}, false, s.more
}
