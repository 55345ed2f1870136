package testbed

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

// Marker is in every datagram and every few octets of the TCP streams that this
// package sends, for tests that look for host data in a capture.
const Marker = "host data in clear"

// Ping sends IP packets of this size, which may not be fragmented, with
// ping(8) until one is answered or limit has passed.
func Ping(from *Namespace, to netip.Addr, size int, limit time.Duration) error {
	from.tb.Helper()
	headers := 20 + 8
	if to.Is6() {
		headers = 40 + 8
	}
	for deadline := time.Now().Add(limit); ; {
		p := from.Start("ping", "-n", "-c1", "-W0.3", "-Mdo", "-s", strconv.Itoa(size-headers), to.String())
		if p.Wait() == 0 {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%v: %s", p, p.Output())
		}
	}
}

// DialTCP returns both ends of a connection to an address that to has.
func DialTCP(from, to *Namespace, address netip.Addr) (client, server *net.TCPConn, err error) {
	var listener *net.TCPListener
	to.Do(func() { listener, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(address, 0))) })
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	var conn net.Conn
	from.Do(func() { conn, err = net.DialTimeout("tcp", listener.Addr().String(), Patience) })
	if err != nil {
		return nil, nil, err
	}
	from.tb.Cleanup(func() { _ = conn.Close() })
	_ = listener.SetDeadline(time.Now().Add(Patience))
	if server, err = listener.AcceptTCP(); err != nil {
		return nil, nil, err
	}
	to.tb.Cleanup(func() { _ = server.Close() })
	return conn.(*net.TCPConn), server, nil
}

// TCP sends size octets to an address that to has, which echoes them, and
// checks what comes back.
func TCP(from, to *Namespace, address netip.Addr, size int) error {
	client, server, err := DialTCP(from, to, address)
	if err != nil {
		return err
	}
	defer client.Close()
	sent := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	for i := 0; i < size; i += 257 {
		copy(sent[i:], Marker)
	}
	_ = client.SetDeadline(time.Now().Add(Patience))
	go func() {
		_, _ = io.Copy(server, server)
		_ = server.Close()
	}()
	go func() {
		_, _ = client.Write(sent)
		_ = client.CloseWrite()
	}()
	got, err := io.ReadAll(client)
	if err != nil {
		return fmt.Errorf("TCP to %v, after %d of %d octets: %w", address, len(got), size, err)
	}
	if !bytes.Equal(got, sent) {
		return fmt.Errorf("TCP to %v: the %d octets that came back are not the %d sent", address, len(got), size)
	}
	return nil
}

// A Flow sends numbered UDP datagrams one way and notes which arrive.
type Flow struct {
	from     *Namespace
	out      *net.UDPConn
	to       *net.UDPAddr
	sent     atomic.Uint32
	mu       sync.Mutex
	arrivals map[uint32]time.Time
	repeats  int
}

// NewFlow prepares a flow to an address that to has.
func NewFlow(from, to *Namespace, address netip.Addr) *Flow {
	from.tb.Helper()
	in := to.listenUDP(net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, 0)))
	f := &Flow{from: from, out: from.listenUDP(nil), to: in.LocalAddr().(*net.UDPAddr), arrivals: map[uint32]time.Time{}}
	go f.receive(in)
	return f
}

func (n *Namespace) listenUDP(address *net.UDPAddr) (conn *net.UDPConn) {
	n.tb.Helper()
	var err error
	n.Do(func() { conn, err = net.ListenUDP("udp", address) })
	check(n.tb, err)
	n.tb.Cleanup(func() { _ = conn.Close() })
	check(n.tb, conn.SetReadBuffer(4<<20))
	return conn
}

func (f *Flow) receive(in *net.UDPConn) {
	buf := make([]byte, 64)
	for {
		n, err := in.Read(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || n < 4 || string(buf[4:n]) != Marker {
			continue
		}
		number := binary.BigEndian.Uint32(buf)
		f.mu.Lock()
		if _, seen := f.arrivals[number]; seen {
			f.repeats++
		} else {
			f.arrivals[number] = time.Now()
		}
		f.mu.Unlock()
	}
}

// Send sends the next datagram. Any goroutine may call it. A datagram that the
// kernel refuses counts as sent, and so as lost.
func (f *Flow) Send() {
	_, _ = f.out.WriteToUDP(append(binary.BigEndian.AppendUint32(nil, f.sent.Add(1)), Marker...), f.to)
}

// Counts returns how many datagrams were sent, how many of them have arrived,
// and how many arrivals were repeats.
func (f *Flow) Counts() (sent, arrived, repeats int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return int(f.sent.Load()), len(f.arrivals), f.repeats
}

// Cross sends a datagram every millisecond until one of them arrives, and
// returns when that was.
func (f *Flow) Cross() time.Time {
	f.from.tb.Helper()
	first := f.sent.Load() + 1
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); {
		f.Send()
		time.Sleep(time.Millisecond)
		if when, ok := f.firstArrival(first); ok {
			return when
		}
	}
	f.from.tb.Fatalf("no datagram reached %v in %v", f.to, Patience)
	return time.Time{}
}

func (f *Flow) firstArrival(from uint32) (time.Time, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for number := from; number <= f.sent.Load(); number++ {
		if when, ok := f.arrivals[number]; ok {
			return when, true
		}
	}
	return time.Time{}, false
}

// Across sends datagrams at this interval while event runs, at least count of
// them, and returns how many it sent and how many of those were lost. The event
// begins after a tenth of count.
func (f *Flow) Across(count int, interval time.Duration, event func()) (sent, lost int) {
	f.from.tb.Helper()
	f.Cross()
	first := f.sent.Load() + 1
	begin, ended, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for sent < count || !isClosed(ended) {
			if sent == count/10 {
				close(begin)
			}
			<-ticker.C
			f.Send()
			sent++
		}
	}()
	<-begin
	func() {
		defer close(ended) // also if the event fails the test
		event()
	}()
	<-done
	f.Cross() // what has not arrived before a later datagram is lost
	f.mu.Lock()
	defer f.mu.Unlock()
	for i := range uint32(sent) {
		if _, ok := f.arrivals[first+i]; !ok {
			lost++
		}
	}
	return sent, lost
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
