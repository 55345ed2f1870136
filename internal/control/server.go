package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/station"
)

// The server's bounds.
const (
	maxBody        = 4 << 10
	maxHeader      = 8 << 10
	maxConnections = 128
	maxReaders     = 32 // of the event stream, so that they leave room for the rest
	statusTimeout  = 10 * time.Second
)

// Daemon is what the server controls.
type Daemon struct {
	Status func() Status
	// Do runs a command and waits for its result, or for ctx.
	Do func(ctx context.Context, command station.Command) error
	// Match gives a command to the SLAC role.
	Match func(ctx context.Context, command SLACCommand) error
	// Reload reads the configuration again, and applies it.
	Reload func(ctx context.Context) (Reloaded, error)
	Events *Stream
	// Config returns the running configuration, on which some requests depend.
	Config func() *config.Config
}

// Reloaded names the keys that a reload found changed.
type Reloaded struct {
	Applied []string `json:"applied"`
	// Restart keys keep their old values until the daemon restarts.
	Restart []string `json:"restart_needed"`
}

// Unavailable is the error of a command that was not tried, and may work later.
type Unavailable string

func (u Unavailable) Error() string { return string(u) }

// Failure is the body of every answer whose status is not 200.
type Failure struct {
	Message string `json:"error"`
	// Code is the HTTP status.
	Code int `json:"-"`
}

func (f *Failure) Error() string { return f.Message }

// Server answers on the control socket.
type Server struct {
	daemon  Daemon
	http    http.Server
	readers atomic.Int32
}

// Serve answers on l, in the background, until Close.
func Serve(l net.Listener, d Daemon) *Server {
	s := &Server{daemon: d}
	s.http = http.Server{
		Handler:           http.HandlerFunc(s.route),
		ReadHeaderTimeout: statusTimeout,
		IdleTimeout:       statusTimeout,
		MaxHeaderBytes:    maxHeader,
		ErrorLog:          log.New(io.Discard, "", 0), // a client's mistakes are told to the client
	}
	go func() { _ = s.http.Serve(netutil.LimitListener(l, maxConnections)) }()
	return s
}

// Close gives the answers under way a moment, and closes the listener.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 250*time.Millisecond)
	defer cancel()
	_ = s.http.Shutdown(ctx)
	_ = s.http.Close()
}

func (s *Server) route(w http.ResponseWriter, r *http.Request) {
	var handle http.HandlerFunc
	method := http.MethodGet
	switch route := Route(r.URL.Path); {
	case commandRoutes[route] != nil:
		method, handle = http.MethodPost, func(w http.ResponseWriter, r *http.Request) {
			command(s, w, r, commandRoutes[route], thenStatus(s, s.daemon.Do))
		}
	case slacRoutes[route] != nil:
		method, handle = http.MethodPost, func(w http.ResponseWriter, r *http.Request) {
			command(s, w, r, slacRoutes[route], thenStatus(s, s.daemon.Match))
		}
	case r.URL.Path == pathReload:
		method, handle = http.MethodPost, func(w http.ResponseWriter, r *http.Request) { command(s, w, r, plain(noFields{}), s.reload) }
	case r.URL.Path == pathStatus:
		handle = func(w http.ResponseWriter, _ *http.Request) { answer(w, http.StatusOK, s.daemon.Status()) }
	case r.URL.Path == pathEvents:
		handle = s.events
	default:
		refuse(w, http.StatusNotFound, fmt.Errorf("no route %.80q (try %s)", r.URL.Path, pathStatus))
		return
	}
	if r.Method != method {
		w.Header().Set("Allow", method)
		refuse(w, http.StatusMethodNotAllowed, fmt.Errorf("%s takes %s", r.URL.Path, method))
		return
	}
	handle(w, r)
}

// An action runs a command, and returns the body of the answer.
type action[Command any, Body Status | Reloaded] = func(context.Context, Command) (Body, error)

func thenStatus[Command any](s *Server, do func(context.Context, Command) error) action[Command, Status] {
	return func(ctx context.Context, command Command) (Status, error) {
		if err := do(ctx, command); err != nil {
			return Status{}, err
		}
		return s.daemon.Status(), nil
	}
}

func (s *Server) reload(ctx context.Context, _ noFields) (Reloaded, error) {
	done, err := s.daemon.Reload(ctx)
	return Reloaded{append([]string{}, done.Applied...), append([]string{}, done.Restart...)}, err // never null
}

func command[Command any, Body Status | Reloaded](s *Server, w http.ResponseWriter, r *http.Request, parse parser[Command], do action[Command, Body]) {
	connection := http.NewResponseController(w)
	_ = connection.SetReadDeadline(time.Now().Add(statusTimeout))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if errors.As(err, new(*http.MaxBytesError)) {
		refuse(w, http.StatusRequestEntityTooLarge, fmt.Errorf("the body is over %d octets", maxBody))
		return
	}
	var command Command
	if err == nil {
		_ = connection.SetReadDeadline(time.Time{}) // pairing takes minutes
		command, err = parse(bytes.TrimSpace(body), s.daemon.Config())
	}
	if err != nil {
		refuse(w, http.StatusBadRequest, err)
		return
	}
	switch outcome, err := do(r.Context(), command); {
	case errors.As(err, new(*yamlfile.Mistakes)):
		refuse(w, http.StatusBadRequest, err)
	case errors.As(err, new(Unavailable)):
		refuse(w, http.StatusServiceUnavailable, err)
	case err != nil:
		refuse(w, http.StatusConflict, err)
	default:
		answer(w, http.StatusOK, outcome)
	}
}

func (s *Server) events(w http.ResponseWriter, r *http.Request) {
	defer s.readers.Add(-1)
	if s.readers.Add(1) > maxReaders {
		refuse(w, http.StatusServiceUnavailable, fmt.Errorf("%d programs follow the events already (end one)", maxReaders))
		return
	}
	reader := s.daemon.Events.Follow() // before the header, which tells the client that it follows
	w.Header().Set("Content-Type", "application/x-ndjson")
	connection, lines := http.NewResponseController(w), json.NewEncoder(w)
	lines.SetEscapeHTML(false)
	for connection.Flush() == nil {
		event, ok := reader.Next(r.Context().Done())
		if !ok || lines.Encode(event) != nil {
			return
		}
	}
}

func refuse(w http.ResponseWriter, code int, err error) {
	answer(w, code, Failure{Message: err.Error()})
}

func answer[Body Status | Reloaded | Failure](w http.ResponseWriter, code int, body Body) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(statusTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body)
}
