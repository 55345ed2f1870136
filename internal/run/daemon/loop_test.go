package daemon

import (
	"context"
	"encoding/binary"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/station"
)

// A script is a machine that does what a test gives it.
type script struct {
	machine
	onFrame   func(now time.Time, frame []byte, out *output)
	onTick    func(now time.Time)
	onCommand func(id station.CommandID, command station.Command, out *output)
	onStored  func(err error)
	due       time.Time
}

func (s *script) receive(now time.Time, _ side, frame []byte, out *output) {
	s.onFrame(now, frame, out)
}

func (s *script) tick(now time.Time, _ *output) {
	if s.onTick != nil {
		s.onTick(now)
	}
}

func (s *script) do(_ time.Time, id station.CommandID, command station.Command, out *output) {
	s.onCommand(id, command, out)
}
func (s *script) stored(_ time.Time, err error, _ *output) { s.onStored(err) }
func (s *script) deadline() time.Time                      { return s.due }
func (s *script) stop(time.Time, *output)                  {}
func (s *script) stopped() bool                            { return false }

// A funcPort is a port that does what a test gives it.
type funcPort struct {
	link.Port
	read  func(deliver func([]byte)) error
	write func(frames [][]byte)
}

func (p funcPort) Read(deliver func([]byte)) error { return p.read(deliver) }

func (p funcPort) Write(frames [][]byte) (int, error) {
	p.write(frames)
	return 0, nil
}

// source returns a port that delivers so many batches, and then fails.
func source(batches, size int) funcPort {
	frame := make([]byte, 60)
	return funcPort{read: func(deliver func([]byte)) error {
		if batches--; batches < 0 {
			return link.ErrClosed
		}
		for range size {
			deliver(frame)
		}
		return nil
	}}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await[T any](t *testing.T, what string, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(testbed.Patience):
		t.Fatalf("still waiting for %s", what)
	}
	return value
}

func until(t *testing.T, what string, ok func() bool) {
	t.Helper()
	testbed.Eventually(t, func() error {
		if !ok() {
			return errors.New("still waiting for " + what)
		}
		return nil
	})
}

func startLoop(t testing.TB, m machine, log *zap.Logger) *loop {
	j := newJournal(log)
	j.open()
	l, err := newLoop(m, j)
	must(t, err)
	go l.runTimer()
	t.Cleanup(func() {
		l.close()
		j.close()
	})
	return l
}

func TestFramesLeaveInTheOrderOfTheirSteps(t *testing.T) {
	var made uint32
	var last time.Time
	number := func(now time.Time, _ []byte, out *output) {
		if now.Before(last) {
			t.Error("time went back")
		}
		frame := binary.BigEndian.AppendUint32(nil, made)
		made, last = made+1, now
		out.Powerline, out.Host = append(out.Powerline, frame), append(out.Host, frame)
	}
	l := startLoop(t, &script{onFrame: number}, zap.NewNop())
	var sent [sides]uint32
	for s := range sides {
		l.writers[s].attach(funcPort{write: func(frames [][]byte) {
			runtime.Gosched()
			for _, frame := range frames {
				if got := binary.BigEndian.Uint32(frame); got != sent[s] || len(frames) > maxBatch {
					t.Errorf("side %d: frame %d came in place %d, in a batch of %d", s, got, sent[s], len(frames))
				}
				sent[s]++
			}
		}})
	}
	var steppers sync.WaitGroup
	steppers.Go(func() { _ = l.read(powerline, source(2000, 1)) })
	steppers.Go(func() { _ = l.read(host, source(20, 300)) })
	steppers.Go(func() {
		for range 2000 {
			l.step(func(now time.Time, out *output) { number(now, nil, out) })
		}
	})
	steppers.Wait()
	if want := uint32(10000); sent != [sides]uint32{want, want} {
		t.Errorf("sent %v frames, want %d on each side", sent, want)
	}
}

func forward(_ time.Time, frame []byte, out *output) { out.Powerline = append(out.Powerline, frame) }

func TestBridgingAllocatesNothingPerFrame(t *testing.T) {
	l := startLoop(t, &script{onFrame: forward}, zap.NewNop())
	l.writers[powerline].attach(funcPort{write: func([][]byte) {}})
	allocations := func(batches int) float64 {
		return testing.AllocsPerRun(5, func() { _ = l.read(host, source(batches, 4)) })
	}
	if few, many := allocations(1), allocations(1000); many > few+10 {
		t.Errorf("%v allocations for one batch, %v for 1000", few, many)
	}
}

func TestTimerFollowsTheDeadline(t *testing.T) {
	s, ticks, done := new(script), 0, make(chan struct{})
	s.onTick = func(now time.Time) {
		if s.due.IsZero() || now.Before(s.due) {
			t.Errorf("a tick at %v, for %v", now, s.due)
		}
		// The first ticks leave the deadline where it is, which must ring again.
		switch ticks++; {
		case ticks == 10:
			s.due = time.Time{}
			close(done)
		case ticks > 2:
			s.due = now.Add(time.Millisecond)
		}
	}
	l := startLoop(t, s, zap.NewNop())
	l.step(func(now time.Time, _ *output) { s.due = now.Add(time.Hour) })
	l.step(func(now time.Time, _ *output) { s.due = now.Add(time.Millisecond) })
	await(t, "ten ticks", done)
}

func TestDataWaitsForNeitherDiskNorLog(t *testing.T) {
	release, outcome, full := make(chan struct{}), make(chan error, 1), errors.New("full")
	core, logged := observer.New(zapcore.InfoLevel)
	stuck := zap.New(core, zap.Hooks(func(zapcore.Entry) error { <-release; return nil }))
	l := startLoop(t, &script{
		onFrame: func(now time.Time, frame []byte, out *output) {
			forward(now, frame, out)
			out.Events = append(out.Events, station.Event{Kind: station.EventLinkUp})
		},
		onStored: func(err error) { outcome <- err },
	}, stuck)
	go l.runStores(func(station.Settings) error { <-release; return full })
	sent := 0
	l.writers[powerline].attach(funcPort{write: func(frames [][]byte) { sent += len(frames) }})

	l.step(func(_ time.Time, out *output) { out.Store = new(station.Settings) })
	_ = l.read(host, source(5000, 1))
	if sent != 5000 || len(outcome) > 0 {
		t.Errorf("%d frames crossed, and the store was answered %d times before it ended", sent, len(outcome))
	}
	close(release)
	if err := await(t, "the outcome of the store", outcome); !errors.Is(err, full) {
		t.Errorf("the machine was told %v", err)
	}
	until(t, "the log to say what it missed", func() bool { return logged.FilterField(zap.String("event", "missed")).Len() > 0 })
}

func TestEventsAreLoggedWithFields(t *testing.T) {
	core, logged := observer.New(zapcore.InfoLevel)
	l := startLoop(t, new(script), zap.New(core))
	l.step(func(_ time.Time, out *output) {
		out.Events = []station.Event{
			{Kind: station.EventCCoLost, Peer: [6]byte{2, 0, 0, 0, 0, 9}, TEI: 7, NID: [7]byte{6: 1}, Reason: "no_answer"},
			{Kind: station.EventLinkDown},
		}
	})
	until(t, "two lines", func() bool { return logged.Len() == 2 })
	lost, down := logged.All()[0], logged.All()[1]
	if f := lost.ContextMap(); lost.Level != zapcore.WarnLevel || f["event"] != "cco_lost" || f["peer"] != "02:00:00:00:00:09" ||
		f["tei"] != uint8(7) || f["nid"] != "00000000000001" || f["reason"] != "no_answer" {
		t.Errorf("got %v %v", lost.Level, f)
	}
	if down.Level != zapcore.InfoLevel || len(down.Context) != 1 {
		t.Errorf("got %v %v", down.Level, down.ContextMap())
	}
}

func TestCommands(t *testing.T) {
	refused, seen := errors.New("refused"), make(chan station.Command, 2*maxCommands)
	var pairing station.CommandID
	l := startLoop(t, &script{onCommand: func(id station.CommandID, command station.Command, out *output) {
		seen <- command
		switch command.(type) {
		case station.Leave:
			out.Results = append(out.Results, station.Result{ID: id, Err: refused})
		case station.Pair:
			pairing = id
		case station.CancelPairing:
			out.Results = append(out.Results, station.Result{ID: pairing, Err: refused}, station.Result{ID: id})
		}
	}}, zap.NewNop())
	if err := l.do(t.Context(), station.Leave{}); !errors.Is(err, refused) || <-seen != (station.Leave{}) {
		t.Errorf("got %v", err)
	}

	gone, cancel := context.WithCancel(t.Context())
	cancel()
	if _ = l.do(gone, station.Pair{}); len(seen) != 2 || <-seen != (station.Pair{}) || <-seen != (station.CancelPairing{}) {
		t.Error("pairing was not cancelled when its client went away")
	}

	waiting := make(chan error)
	go func() { waiting <- l.do(t.Context(), station.RotateKey{}) }()
	await(t, "the command", seen)
	for range maxCommands - 1 {
		_ = l.do(gone, station.RotateKey{})
	}
	if err := l.do(t.Context(), station.Leave{}); !errors.As(err, new(control.Unavailable)) {
		t.Errorf("one command too many gets %v", err)
	}
	if l.stop(time.Millisecond) {
		t.Error("a machine that never stops counts as stopped")
	}
	l.close()
	if err := await(t, "the answer", waiting); !errors.Is(err, errStopping) {
		t.Errorf("a command under way at the end gets %v", err)
	}
}

func TestWatchdogStarvesWhileTheLoopIsStuck(t *testing.T) {
	for name, jam := range map[string]func(l *loop, stuck func()){
		"in the machine": func(l *loop, stuck func()) { l.step(func(time.Time, *output) { stuck() }) },
		"in a port": func(l *loop, stuck func()) {
			l.writers[powerline].attach(funcPort{write: func([][]byte) { stuck() }})
			_ = l.read(host, source(1, 1))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := startLoop(t, &script{onFrame: forward}, zap.NewNop())
			var fed atomic.Int64
			go manager{notify: func(string) { fed.Add(1) }, watchdog: 4 * time.Millisecond}.feedWatchdog(t.Context(), l)
			until(t, "an idle loop to feed it", func() bool { return fed.Load() > 2 })

			var before int64
			turned := make(chan bool, 1) // as EVerest's communication check asks
			jam(l, func() {
				before = fed.Load()
				go func() { turned <- l.turn() }()
				time.Sleep(100 * time.Millisecond) // the fault itself: 100 chances to feed
				if during := fed.Load() - before; during > 1 || len(turned) > 0 {
					t.Errorf("fed %d times while stuck, and turned %d times", during, len(turned))
				}
			})
			until(t, "feeding to resume", func() bool { return fed.Load() > before+3 })
			until(t, "a turn", l.turn)
		})
	}
}

// BenchmarkStep is the loop's own cost for a frame that comes alone.
func BenchmarkStep(b *testing.B) {
	l := startLoop(b, &script{onFrame: forward}, zap.NewNop())
	l.writers[powerline].attach(funcPort{write: func([][]byte) {}})
	b.ReportAllocs()
	_ = l.read(host, source(b.N, 1))
}
