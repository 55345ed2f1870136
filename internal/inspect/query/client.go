package query

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

const (
	tries       = 2
	maxStations = 254  // as many as a network has TEIs
	maxQueued   = 2048 // replies; enough for every station to answer every probe
)

var errSilent = errors.New("no answer")

// A client exchanges messages through a port. Once the port has failed, err
// says why and every question goes unanswered.
type client struct {
	port    link.Port
	mac     mme.MAC
	timeout time.Duration
	err     error

	replies chan reply // closed when reading ends, after readErr is set
	readErr error
}

// A reply is a whole confirmation or error indication.
type reply struct {
	mme.Header
	body []byte
}

func newClient(port link.Port, timeout time.Duration) *client {
	c := &client{port: port, timeout: timeout, replies: make(chan reply, maxQueued)}
	copy(c.mac[:], port.Info().MAC)
	go c.read()
	return c
}

func (c *client) close() {
	_ = c.port.Close()
	for range c.replies { // until the reader has ended
	}
}

func (c *client) read() {
	defer close(c.replies)
	var fragments mme.Reassembler
	deliver := func(frame []byte) {
		h, body, err := mme.ParseHeader(frame)
		if err != nil || h.Dst != c.mac || h.Src.IsGroup() || h.Type.Variant() != mme.CNF && h.Type != mme.TypeErrorInd {
			return
		}
		if body, whole, _ := fragments.Add(time.Now(), h, body); whole {
			select {
			case c.replies <- reply{h, slices.Clone(body)}:
			default: // the question is asked again
			}
		}
	}
	for c.readErr == nil {
		c.readErr = c.port.Read(deliver)
	}
}

// exchange sends requests, and passes on replies until done accepts one or the time is up.
func (c *client) exchange(to mme.MAC, requests []request, done func(reply) bool) bool {
	for _, q := range requests {
		frame, err := q.encode(mme.Header{Dst: to, Src: c.mac, Version: q.version})
		if err == nil {
			_, err = c.port.Write([][]byte{frame})
		}
		if c.err == nil {
			c.err = err
		}
	}
	timer := time.NewTimer(c.timeout)
	defer timer.Stop()
	for c.err == nil {
		select {
		case r, open := <-c.replies:
			if !open {
				c.err = c.readErr
			} else if done(r) {
				return true
			}
		case <-timer.C:
			return false
		}
	}
	return false
}

// find returns the own addresses of the stations that answer at an address.
func (c *client) find(to mme.MAC) (found []mme.MAC) {
	for try := 0; try < tries && len(found) == 0; try++ {
		c.exchange(to, probes, func(r reply) bool {
			answers := slices.ContainsFunc(probes, func(q request) bool { return q.confirmedBy(r) || q.refusal(r) != nil })
			meant := to.IsGroup() || to == qualcomm.LocalAddress || to == r.Src
			if answers && meant && !slices.Contains(found, r.Src) && len(found) < maxStations {
				found = append(found, r.Src)
			}
			return len(found) > 0 && !to.IsGroup()
		})
	}
	slices.SortFunc(found, mme.MAC.Compare)
	return found
}

// ask returns a station's confirmation, which is a C. If fits is not nil, it
// tells that from the confirmations of other requests of the same type.
func ask[C, M any](c *client, to mme.MAC, q question[M], fits func(C) bool) (answer C, err error) {
	done := func(r reply) bool {
		if r.Src != to {
			return false
		}
		if e := q.refusal(r); e != nil {
			err = fmt.Errorf("refused: %v", e.Reason)
			return true
		}
		if !q.confirmedBy(r) || !q.is(r.Header, r.body) {
			return false
		}
		m, malformed := q.decode(r.Header, r.body)
		if malformed != nil {
			err = fmt.Errorf("malformed answer: %w", malformed)
			return true
		}
		cnf, ok := any(m).(C)
		if ok = ok && (fits == nil || fits(cnf)); ok {
			answer = cnf
		}
		return ok
	}
	for range tries {
		if c.exchange(to, []request{q.request}, done) {
			return answer, err
		}
	}
	return answer, errSilent
}
