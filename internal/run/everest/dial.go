package everest

import (
	"context"
	"crypto/tls"
	"net"
	"strings"
	"sync"

	"github.com/eclipse/paho.golang/packets"
	"golang.org/x/sys/unix"
)

// dial returns a connection that Paho can lock for each packet.
func dial(ctx context.Context, address string, secure *tls.Config) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	tcp, err := dialTCP(ctx, address)
	if err != nil {
		return nil, err
	}
	conn := &promptConn{TCPConn: tcp.(*net.TCPConn)}
	if secure == nil {
		return conn, nil
	}
	client := tls.Client(conn, secure)
	if err := client.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return packets.NewThreadSafeConn(client), nil
}

// dialTCP knows localhost itself. Go would ask a name server on a system without /etc/hosts.
func dialTCP(ctx context.Context, address string) (net.Conn, error) {
	var dialer net.Dialer
	host, port, _ := net.SplitHostPort(address)
	if !strings.EqualFold(host, "localhost") {
		return dialer.DialContext(ctx, "tcp", address)
	}
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort("127.0.0.1", port))
	if err != nil {
		if conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort("::1", port)); err == nil {
			return conn, nil
		}
	}
	return conn, err
}

// A promptConn acknowledges each segment at once. By default mosquitto sends no small
// segment until its last is acknowledged, which Linux would put off for 40 ms.
type promptConn struct {
	*net.TCPConn
	sync.Mutex
}

func (c *promptConn) Read(b []byte) (int, error) {
	n, err := c.TCPConn.Read(b)
	if raw, rawErr := c.SyscallConn(); rawErr == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_QUICKACK, 1) })
	}
	return n, err
}
