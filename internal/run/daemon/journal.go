package daemon

import (
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/station"
)

// The daemon's own events. The others are those of its machine.
const (
	eventStarted       = "started"
	eventStopping      = "stopping"
	eventStopTimedOut  = "stop_timed_out"
	eventInterfaceUp   = "interface_up"
	eventInterfaceWait = "interface_waiting"
	eventRandomKey     = "random_key"
	eventStoredKey     = "stored_key"
	eventStoreFailed   = "store_failed"
	eventReloaded      = "reloaded"
	eventReloadFailed  = "reload_failed"
	eventConfigWarning = "config_warning"
	eventRestartNeeded = "restart_needed"
)

// A journal takes events without ever blocking. The log follows them as any
// other reader of the stream does, so a slow log loses lines and says how many.
type journal struct {
	stream   *control.Stream
	log      *zap.Logger
	unlogged *control.Reader
	// changed has a value after an event, for whoever shows the status.
	changed chan struct{}
	writing sync.WaitGroup
}

func newJournal(log *zap.Logger) *journal {
	stream := control.NewStream()
	return &journal{stream: stream, log: log, unlogged: stream.Follow(), changed: make(chan struct{}, 1)}
}

// open starts the log, with the events so far. A start that fails before it
// leaves only the line that says why.
func (j *journal) open() {
	j.writing.Go(func() {
		for {
			event, ok := j.unlogged.Next(nil)
			if !ok {
				return
			}
			j.write(event)
		}
	})
}

func (j *journal) add(event control.Event) {
	j.stream.Publish(event)
	select {
	case j.changed <- struct{}{}:
	default:
	}
}

// note adds an event of the daemon's own.
func (j *journal) note(level control.Level, name, format string, args ...any) {
	j.add(control.Event{Time: time.Now(), Event: name, Level: level, Message: fmt.Sprintf(format, args...)})
}

func stationEvent(now time.Time, e station.Event) control.Event {
	event := control.Event{
		Time: now, Event: string(e.Kind), Level: control.Info, Message: e.String(),
		Peer: e.Peer, TEI: e.TEI, NID: e.NID, Reason: string(e.Reason),
	}
	if e.Warning() {
		event.Level = control.Warning
	}
	return event
}

func (j *journal) write(e control.Event) {
	fields := []zap.Field{zap.String("event", e.Event)}
	if !e.Peer.IsZero() {
		fields = append(fields, zap.Stringer("peer", e.Peer))
	}
	if e.TEI != 0 {
		fields = append(fields, zap.Uint8("tei", uint8(e.TEI)))
	}
	if !e.NID.IsZero() {
		fields = append(fields, zap.Stringer("nid", e.NID))
	}
	if e.Reason != "" {
		fields = append(fields, zap.String("reason", e.Reason))
	}
	if e.Interface != "" {
		fields = append(fields, zap.String("interface", e.Interface))
	}
	if e.SLACDetail != nil {
		fields = appendSLAC(fields, e.SLACDetail)
	}
	level := zapcore.InfoLevel
	switch e.Level {
	case control.Warning:
		level = zapcore.WarnLevel
	case control.Error:
		level = zapcore.ErrorLevel
	}
	j.log.Log(level, e.Message, fields...)
}

func appendSLAC(fields []zap.Field, d *control.SLACDetail) []zap.Field {
	for _, text := range [][2]string{{"state", string(d.State)}, {"identity", d.Identity}, {"run_id", d.RunID}, {"field", d.Field}, {"value", d.Value}} {
		if text[1] != "" {
			fields = append(fields, zap.String(text[0], text[1]))
		}
	}
	if d.Attenuation != nil {
		fields = append(fields, zap.Float64("attenuation_db", float64(*d.Attenuation)))
	}
	if d.Duration != 0 {
		fields = append(fields, zap.Float64("duration_seconds", float64(d.Duration)))
	}
	return fields
}

// close ends the stream, and gives the log a moment to catch up.
func (j *journal) close() {
	j.stream.Close()
	written := make(chan struct{})
	go func() {
		j.writing.Wait()
		close(written)
	}()
	select {
	case <-written:
	case <-time.After(time.Second):
	}
}
