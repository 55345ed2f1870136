package control

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"time"

	"golang.org/x/sys/unix"
)

// errFrozen is the error of a request whose server has stopped answering.
var errFrozen = errors.New("it seems to be frozen")

// A transport carries requests to a Unix socket, and never waits for a frozen
// server. A request may rightly take an hour, so it has no time limit. Instead
// the server must give its status in time, before the request and during it.
type transport struct {
	http       http.Transport
	statusPath string
	// limit is the time allowed for a status.
	limit time.Duration
}

// NewTransport returns the transport to the server at socket, which answers a
// GET of statusPath unless it is frozen.
func NewTransport(socket, statusPath string) http.RoundTripper {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}
	return &transport{http: http.Transport{DialContext: dial, DisableKeepAlives: true}, statusPath: statusPath, limit: statusTimeout}
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Path == t.statusPath {
		ctx, cancel := context.WithTimeoutCause(request.Context(), t.limit, errFrozen)
		return t.send(request.WithContext(ctx), cancel)
	}
	// A frozen server would carry the request out on thawing, long after the user gave up.
	if err := t.probe(request.Context(), t.limit); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(request.Context())
	go t.watch(ctx, cancel)
	return t.send(request.WithContext(ctx), func() { cancel(nil) })
}

// send calls done once the request has failed or its answer is closed.
func (t *transport) send(request *http.Request, done func()) (*http.Response, error) {
	response, err := t.http.RoundTrip(request)
	if errors.Is(err, unix.EAGAIN) { // the server's backlog of connections is full
		err = errFrozen
	}
	if err != nil {
		done()
		return nil, err
	}
	response.Body = body{response.Body, done}
	return response, nil
}

func (t *transport) probe(ctx context.Context, limit time.Duration) error {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, errFrozen)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://gpstad"+t.statusPath, nil)
	if err != nil {
		return err
	}
	response, err := t.send(request, cancel)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

// watch cancels a request when two probes in a row fail. One alone may have run
// out of time because this process was suspended.
func (t *transport) watch(ctx context.Context, cancel context.CancelCauseFunc) {
	for failures := 0; failures < 2; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(t.limit / 10):
		}
		// A server that is gone ends the request itself, after all that it had sent.
		if err := t.probe(ctx, t.limit/2); err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ECONNREFUSED) {
			failures = 0
		} else {
			failures++
		}
	}
	cancel(errFrozen)
}

type body struct {
	io.ReadCloser
	closed func()
}

func (b body) Close() error {
	defer b.closed()
	return b.ReadCloser.Close()
}
