package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"syscall"

	"github.com/gpstad/gpstad/internal/control"
)

// MistakeError is a lab's answer to steps that it cannot read.
type MistakeError string

func (e MistakeError) Error() string { return string(e) }

// AskStatus returns the status of the lab that listens on socket.
func AskStatus(ctx context.Context, socket string) (status Status, err error) {
	body, err := ask(ctx, socket, http.MethodGet, statusRoute, "")
	if err == nil {
		err = json.Unmarshal(body, &status)
	}
	return status, err
}

// ExecuteSteps has a lab take one step or a list, in YAML or JSON, and waits until they are over.
func ExecuteSteps(ctx context.Context, socket, steps string) error {
	_, err := ask(ctx, socket, http.MethodPost, stepsRoute, steps)
	return err
}

func ask(ctx context.Context, socket, method, route, content string) ([]byte, error) {
	client := http.Client{Transport: control.NewTransport(socket, statusRoute)}
	request, err := http.NewRequestWithContext(ctx, method, "http://lab"+route, strings.NewReader(content))
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("no lab listens on %s (start one with gpstad lab, or give its --name)", socket)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: permission denied (use sudo)", socket)
	case err != nil:
		return nil, fmt.Errorf("the lab on %s did not answer: %w", socket, errors.Unwrap(err))
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, 1<<22))
	if err != nil || response.StatusCode == http.StatusOK {
		return body, err
	}
	var failure outcome
	switch err := json.Unmarshal(body, &failure); {
	case err != nil, response.StatusCode == http.StatusNotFound:
		return nil, fmt.Errorf("%s is not a lab's socket: it answers %s", socket, response.Status)
	case response.StatusCode == http.StatusBadRequest:
		return nil, MistakeError(failure.Error)
	}
	return nil, errors.New(failure.Error)
}
