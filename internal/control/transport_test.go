package control

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/station"
)

// A sticky daemon accepts connections even while its loop is stuck, which only its status shows.
type sticky struct {
	*Client
	events   *Stream
	loop     sync.RWMutex
	statuses atomic.Int32
	commands chan struct{} // each waits until it is read
}

func serveSticky(t *testing.T, limit time.Duration) *sticky {
	path := socketPath(t)
	l, err := Listen(path)
	must(t, err)
	s := &sticky{Client: NewClient(path), events: NewStream(), commands: make(chan struct{})}
	s.http.Transport.(*transport).limit = limit
	t.Cleanup(Serve(l, Daemon{
		Status: func() Status {
			s.loop.RLock()
			defer s.loop.RUnlock()
			s.statuses.Add(1)
			return NewStatus()
		},
		Do: func(context.Context, station.Command) error {
			s.commands <- struct{}{}
			s.commands <- struct{}{}
			return nil
		},
		Events: s.events, Config: func() *config.Config { return new(config.Config) },
	}).Close)
	return s
}

func wantNoAnswer(t *testing.T, err error) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "does not answer") {
		t.Errorf("got %v, want no answer", err)
	}
}

func TestAStuckLoopEndsEveryRequest(t *testing.T) {
	t.Parallel()
	s := serveSticky(t, 2*time.Second)
	results := make(chan error, 3)
	leave := func() {
		_, err := s.Do(t.Context(), Leave, nil)
		results <- err
	}
	go leave()
	<-s.commands
	following := make(chan struct{})
	heard := sync.OnceFunc(func() { close(following) })
	go func() { results <- s.Events(t.Context(), func(Event) error { heard(); return nil }) }()
	for waiting := true; waiting; {
		select {
		case <-following:
			waiting = false
		case <-time.After(time.Millisecond):
			s.events.Publish(Event{})
		}
	}

	s.loop.Lock()
	go leave()
	_, err := s.Status(t.Context())
	wantNoAnswer(t, err)
	for range cap(results) {
		wantNoAnswer(t, <-results)
	}
	s.loop.Unlock()

	<-s.commands // the first ends
	_, err = s.Status(t.Context())
	must(t, err)
	select {
	case <-s.commands:
		t.Error("the stuck daemon was given a command")
	default:
	}
}

func TestACommandMayOutlastTheLimit(t *testing.T) {
	t.Parallel()
	s := serveSticky(t, 2*time.Second)
	go func() {
		<-s.commands
		for s.statuses.Load() < 13 && t.Context().Err() == nil { // a probe for each tenth of the limit
			time.Sleep(time.Millisecond)
		}
		<-s.commands
	}()
	_, err := s.Do(t.Context(), Leave, nil)
	must(t, err)
}
