package daemon_test

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/security"
)

func TestNoSecretIsShown(t *testing.T) {
	t.Parallel()
	const metrics = "127.0.0.1:9641"
	ns := alone(t)
	host := newKeySetter(ns)
	d := ns.StartDaemon(withHost, "{log: {level: debug}, metrics: {address: '"+metrics+"'}}",
		"network: {password: hush-configured, device_password: hush-device, coordinator: always}")
	shown := d.Control("status")
	events := d.Command("", "events", "--json")
	testbed.Eventually(t, func() error {
		if d.Signal(syscall.SIGHUP); events.Output() == "" {
			return io.EOF
		}
		return nil
	})

	shown += d.Command("hush-command", "key", "set").Succeed() + d.Status().JSON
	host.set(1)
	d.Configure(withHost, "network: {nmk: hush-mistaken}")
	d.Signal(syscall.SIGHUP)
	d.WaitOutput("reload_failed")
	d.Configure(withHost, "network: {password: hush-reloaded}")
	d.Signal(syscall.SIGHUP)
	d.WaitOutput("applied network.password")

	ns.Do(func() {
		conn, err := net.Dial("tcp", metrics)
		must(t, err)
		defer conn.Close()
		fmt.Fprint(conn, "GET /metrics HTTP/1.0\r\n\r\n")
		page, err := io.ReadAll(conn)
		if err != nil || !strings.Contains(string(page), `gpstad_frames_total{side="host",direction="in"} 1`) {
			t.Errorf("the metrics are %s, %v", page, err)
		}
		shown += string(page)
	})
	shown += d.Status().JSON
	d.Stop()
	shown += d.Output() + events.Succeed()

	keys := [][]byte{keyNumber(1).nmk()}
	for _, password := range []string{"hush-configured", "hush-device", "hush-command", "hush-reloaded"} {
		nmk, dak := security.DeriveNMK(password), security.DeriveDAK(password)
		keys = append(keys, nmk.Key[:], dak.Key[:])
	}
	secrets := []string{"hush"}
	for _, key := range keys {
		secrets = append(secrets, string(key), hex.EncodeToString(key[:6]), net.HardwareAddr(key[:6]).String(),
			base64.StdEncoding.EncodeToString(key[:6]), strings.Trim(fmt.Sprintf("%d", key[:6]), "[]"))
	}
	for _, secret := range secrets {
		if strings.Contains(strings.ToLower(shown), strings.ToLower(secret)) {
			t.Errorf("%q is in:\n%s", secret, shown)
		}
	}
}
