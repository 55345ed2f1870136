// Package metrics serves the daemon's status to Prometheus. Every value is read
// at the scrape, so nothing is kept or counted for it.
//
// The text format is written here because linking Prometheus's client adds
// resident memory to every daemon, with metrics on or off. Its parser and
// linter check the result in the tests.
package metrics

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"

	"github.com/gpstad/gpstad/internal/control"
)

const (
	maxConnections = 16
	maxHeader      = 8 << 10
	patience       = 10 * time.Second
)

// Server answers GET /metrics.
type Server struct {
	http     http.Server
	listener net.Listener
}

// Serve listens on a TCP address and answers in the background, until Close.
func Serve(address string, status func() control.Status) (*Server, error) {
	l, err := net.Listen("tcp", address)
	if err != nil {
		if cause, ok := errors.AsType[*os.SyscallError](err); ok {
			err = cause.Err
		}
		return nil, fmt.Errorf("metrics.address: cannot listen on %s: %w (choose a free port above 1023, on an address of this machine)", address, err)
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		_, _ = w.Write(render(status()))
	})
	s := &Server{listener: l, http: http.Server{
		Handler:        routes,
		ReadTimeout:    patience,
		WriteTimeout:   patience,
		MaxHeaderBytes: maxHeader,
		ErrorLog:       log.New(io.Discard, "", 0), // strangers do not get to write to the log
	}}
	go func() { _ = s.http.Serve(netutil.LimitListener(l, maxConnections)) }()
	return s, nil
}

// Close stops the server.
func (s *Server) Close() {
	_ = s.http.Close()
	_ = s.listener.Close() // in case Serve has not got to it
}
