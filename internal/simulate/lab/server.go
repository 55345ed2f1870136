package lab

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/sim"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
)

const (
	statusRoute, stepsRoute = "/v1/lab/status", "/v1/lab/steps"
	// maxRequests bounds the steps from the socket that are under way, and maxClients its connections.
	maxRequests, maxClients = 32, 64
)

// Status is what the control socket says of a lab.
type Status struct {
	Stations []StationStatus `json:"stations"`
}

// StationStatus is one station and its host.
type StationStatus struct {
	Name      string         `json:"name"`
	MAC       mme.MAC        `json:"mac"`
	HostMAC   mme.MAC        `json:"host_mac"`
	Namespace string         `json:"namespace,omitempty"`
	TAP       string         `json:"tap"`
	Addresses []netip.Prefix `json:"addresses,omitempty"`
	Powered   bool           `json:"powered"`
	Plugged   bool           `json:"plugged"`
	Role      string         `json:"role"`
	TEI       mme.TEI        `json:"tei"`
	NID       mme.NID        `json:"nid"`
	Link      bool           `json:"link"`
	Pilot     pilot.Signal   `json:"pilot"`
}

// outcome is the answer to steps, and to any request that fails.
type outcome struct {
	Error string `json:"error,omitempty"`
}

// socketError words an error of the daemon's socket, which names its configuration key, for the lab.
func socketError(err error) error {
	return errors.New(strings.NewReplacer("control.socket: ", "the lab's socket: ", "control.socket", "--name").Replace(err.Error()))
}

func (l *Lab) serve(listener net.Listener) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+statusRoute, l.serveStatus)
	mux.HandleFunc("POST "+stepsRoute, l.serveSteps)
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 10 * time.Second}
	l.undo = append(l.undo, server.Close)
	l.workers.Go(func() { _ = server.Serve(netutil.LimitListener(listener, maxClients)) }) // it ends only by Close
}

func answer[T Status | outcome](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

var stopping = outcome{"the lab is stopping"}

func (l *Lab) serveStatus(w http.ResponseWriter, _ *http.Request) {
	var status Status
	stepped := l.Step(func(*sim.Run) {
		for i, h := range l.hosts {
			s, powered, plugged := l.run.Status(i)
			status.Stations = append(status.Stations, StationStatus{
				Name: h.station.Name, MAC: s.MAC, HostMAC: h.station.Host, Namespace: h.namespace, TAP: h.tap, Addresses: h.addresses,
				Powered: powered, Plugged: plugged, Role: s.Role.String(), TEI: s.TEI, NID: s.NID, Link: s.Link, Pilot: l.run.Pilot(i),
			})
		}
	})
	if !stepped {
		answer(w, http.StatusServiceUnavailable, stopping)
		return
	}
	answer(w, http.StatusOK, status)
}

// serveSteps answers once the steps are over. They go on if the client does not wait for that.
func (l *Lab) serveSteps(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(io.LimitReader(r.Body, yamlfile.MaxSize+1))
	if err != nil {
		return
	}
	steps, err := l.scenario.ParseSteps("step", body)
	if err != nil {
		answer(w, http.StatusBadRequest, outcome{err.Error()})
		return
	}
	result, refusal := make(chan error, 1), stopping
	l.Step(func(*sim.Run) {
		if l.requests == maxRequests {
			refusal.Error = fmt.Sprintf("%d requests are under way; wait for one to end", maxRequests)
			return
		}
		l.requests, refusal = l.requests+1, outcome{}
		l.run.ExecuteSteps(steps, func(err error) {
			l.requests--
			result <- err
		})
	})
	if refusal.Error != "" {
		answer(w, http.StatusServiceUnavailable, refusal)
		return
	}
	select {
	case err := <-result:
		if err != nil {
			answer(w, http.StatusConflict, outcome{err.Error()})
		} else {
			answer(w, http.StatusOK, outcome{})
		}
	case <-r.Context().Done():
	}
}
