package link

import (
	"net"
	"slices"
	"sync"
)

// memoryQueue bounds the frames that wait for an in-memory port's Read.
const memoryQueue = 1024

// Pipe returns two in-memory ports with an MTU of 1500, each of which reads
// what the other writes.
func Pipe() (a, b Port) {
	h := NewHub(ethernetMTU)
	return h.Attach("pipe0", net.HardwareAddr{2, 0, 0, 0, 0, 1}), h.Attach("pipe1", net.HardwareAddr{2, 0, 0, 0, 0, 2})
}

// A Hub is an in-memory Ethernet segment: a frame written to one of its ports
// reaches all the others. Each port queues up to 1024 frames, and allocates
// only while that queue grows. A frame that meets any full queue counts as
// dropped for the writer and as lost for that reader.
type Hub struct {
	mtu   int
	mu    sync.Mutex // also guards the ports' fields
	ports []*memoryPort
}

// NewHub returns a hub without ports.
func NewHub(mtu int) *Hub {
	return &Hub{mtu: mtu}
}

// Attach adds a port, which stays until it is closed.
func (h *Hub) Attach(name string, mac net.HardwareAddr) Port {
	p := &memoryPort{hub: h, name: name, mac: slices.Clone(mac)}
	p.ready.L = &h.mu
	h.mu.Lock()
	defer h.mu.Unlock()
	h.ports = append(h.ports, p)
	return p
}

type memoryPort struct {
	hub  *Hub
	name string
	mac  net.HardwareAddr

	ready   sync.Cond
	waiting frameQueue
	reading frameQueue // Read's own, so that it delivers without the lock
	lost    uint64
	closed  bool
}

// A frameQueue holds frames end to end.
type frameQueue struct {
	data []byte
	ends []int
}

func (p *memoryPort) Read(deliver func(frame []byte)) error {
	p.hub.mu.Lock()
	for len(p.waiting.ends) == 0 && !p.closed {
		p.ready.Wait()
	}
	closed := p.closed
	p.reading, p.waiting = p.waiting, frameQueue{p.reading.data[:0], p.reading.ends[:0]}
	p.hub.mu.Unlock()
	if closed {
		return errClosed(p.name)
	}
	start := 0
	for _, end := range p.reading.ends {
		deliver(p.reading.data[start:end:end])
		start = end
	}
	return nil
}

func (p *memoryPort) Write(frames [][]byte) (dropped int, err error) {
	p.hub.mu.Lock()
	defer p.hub.mu.Unlock()
	if p.closed {
		return len(frames), errClosed(p.name)
	}
	for _, frame := range frames {
		if !fits(frame, p.hub.mtu) || !p.broadcast(frame) {
			dropped++
		}
	}
	return dropped, nil
}

func (p *memoryPort) broadcast(frame []byte) (reachedAll bool) {
	reachedAll = true
	for _, peer := range p.hub.ports {
		switch q := &peer.waiting; {
		case peer == p:
		case len(q.ends) == memoryQueue:
			peer.lost++
			reachedAll = false
		default:
			q.data = append(q.data, frame...)
			q.ends = append(q.ends, len(q.data))
			peer.ready.Signal()
		}
	}
	return reachedAll
}

func (p *memoryPort) Info() Info {
	return Info{Name: p.name, MAC: slices.Clone(p.mac), MTU: p.hub.mtu}
}

func (p *memoryPort) Lost() uint64 {
	p.hub.mu.Lock()
	defer p.hub.mu.Unlock()
	return p.lost
}

func (p *memoryPort) Close() error {
	p.hub.mu.Lock()
	defer p.hub.mu.Unlock()
	p.closed = true
	p.hub.ports = slices.DeleteFunc(p.hub.ports, func(q *memoryPort) bool { return q == p })
	p.ready.Broadcast()
	return nil
}
