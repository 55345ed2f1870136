package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"

	"golang.org/x/sys/unix"
)

// maxAnswer bounds an answer. The status of a full network is about 30 KiB.
const maxAnswer = 1 << 20

// Why a client does not reach its daemon.
var (
	ErrNoDaemon     = errors.New("no daemon")
	ErrNoPermission = errors.New("no permission")
)

// Client talks to a daemon's control socket. A refusal is a *Failure. No call
// waits for a daemon that is frozen.
type Client struct {
	path string
	http http.Client
}

// NewClient returns a client of the socket at path. It connects for each call.
func NewClient(path string) *Client {
	return &Client{path: path, http: http.Client{Transport: NewTransport(path, pathStatus)}}
}

// Status returns the daemon's status.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, http.MethodGet, pathStatus, nil)
}

// Do runs a command, waits for it and returns the status after it. The request
// is the one that the route names, or nil.
func (c *Client) Do(ctx context.Context, route Route, request Request) (Status, error) {
	var body []byte
	if request != nil {
		var err error
		if body, err = json.Marshal(request); err != nil {
			return Status{}, err
		}
	}
	return call[Status](ctx, c, http.MethodPost, string(route), body)
}

// Reload has the daemon read its configuration again, and waits for the outcome.
func (c *Client) Reload(ctx context.Context) (Reloaded, error) {
	return call[Reloaded](ctx, c, http.MethodPost, pathReload, nil)
}

// Events calls each with every event from now on, until ctx ends, each fails, or
// the daemon stops, which is no error.
func (c *Client) Events(ctx context.Context, each func(Event) error) error {
	body, err := c.send(ctx, http.MethodGet, pathEvents, nil)
	if err != nil {
		return err
	}
	defer body.Close()
	for lines := json.NewDecoder(body); ; {
		var event Event
		if err := lines.Decode(&event); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return c.explain(err)
		}
		if err := each(event); err != nil {
			return err
		}
	}
}

func call[Answer Status | Reloaded](ctx context.Context, c *Client, method, path string, request []byte) (none Answer, _ error) {
	body, err := c.send(ctx, method, path, request)
	if err != nil {
		return none, err
	}
	defer body.Close()
	var answer Answer
	if err := json.NewDecoder(io.LimitReader(body, maxAnswer)).Decode(&answer); err != nil {
		return none, c.explain(err)
	}
	return answer, nil
}

func (c *Client) send(ctx context.Context, method, path string, body []byte) (io.ReadCloser, error) {
	if err := checkPath(c.path); err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://gpstad"+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.explain(err)
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	failure := &Failure{Code: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, maxAnswer)).Decode(failure) != nil || failure.Message == "" {
		return nil, fmt.Errorf("%s answers with status %d, and not as gpstad does (check --socket)", c.path, response.StatusCode)
	}
	return nil, failure
}

func (c *Client) explain(err error) error {
	if inner := new(url.Error); errors.As(err, &inner) {
		err = inner.Err
	}
	switch {
	case errors.Is(err, context.Canceled):
		return context.Canceled
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ECONNREFUSED):
		return fmt.Errorf("%w at %s (start gpstad run, or name its socket with --socket)", ErrNoDaemon, c.path)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w to use %s (run as root, or join the socket's group)", ErrNoPermission, c.path)
	case errors.Is(err, errFrozen), errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("the daemon at %s does not answer (see its log)", c.path)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, unix.ECONNRESET):
		return fmt.Errorf("the daemon at %s went away (see its log)", c.path)
	}
	return fmt.Errorf("talking to %s: %w", c.path, err)
}
