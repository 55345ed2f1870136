package everest

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func (c *connector) doctor() string {
	p := c.Command("", "doctor")
	p.Wait()
	return p.Output()
}

func (s *site) metrics() string {
	var conn net.Conn
	var err error
	s.box.Do(func() { conn, err = net.Dial("tcp", "127.0.0.1:9188") })
	must(s.tb, err)
	defer conn.Close()
	_, err = io.WriteString(conn, "GET /metrics HTTP/1.0\r\n\r\n")
	must(s.tb, err)
	page, err := io.ReadAll(conn)
	must(s.tb, err)
	return string(page)
}

func TestStatusDoctorAndMetricsShowWhatIsMissing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	c := s.addConnector("agent", "{metrics: {address: '127.0.0.1:9188'}, modem: {timers: {lost: 2500ms}}}")
	c.WaitOutput("connection refused")
	wantText(t, c.doctor(), "no_broker: no connection to the MQTT broker at localhost:1883: connection refused")
	wantText(t, c.Control("status"), "module agent_0, not connected")
	wantText(t, s.metrics(), "\ngpstad_everest_connected 0\n")

	s.startBroker()
	c.awaitConnection()
	wantText(t, c.doctor(), "no_everest", "everest.module")

	s.startEVerest()
	c.awaitStatus("EVerest", func(s control.Status) bool { return s.EVerest.Listening && s.Diagnosis.Fault == agent.FaultNoPeer })
	wantText(t, c.doctor(), "Nothing, unless a vehicle is plugged in")
	c.match()
	wantText(t, c.doctor(), "No fault", "module agent_0, connected to the broker at localhost:1883\n", "has sent 1 commands")
	wantText(t, s.metrics(), "\ngpstad_everest_connected 1\n", "\ngpstad_everest_listening 1\n", "\ngpstad_everest_commands_total 1\n")
	if n := strings.Count(c.Output(), "connection refused"); n != 1 {
		t.Errorf("the outage has %d warnings", n)
	}

	c.send("leave_bcd")
	c.modem.Stop()
	c.await(`raise_error {"type":"CommunicationFault"`)
	finding := c.awaitStatus("the fault", func(s control.Status) bool { return s.Diagnosis.Fault == control.FaultNoInterface }).Diagnosis.Finding
	wantText(t, strings.ReplaceAll(strings.Join(c.forget(), "\n"), `\"`, `"`), finding)
	c.await(check)

	// The next process clears what this one has raised.
	c.Kill()
	c.modem.Start()
	c.Start()
	c.await(`clear_error {"type":"CommunicationFault","sub_type":"modem"}`)
}

func TestPasswordAndTLS(t *testing.T) {
	t.Parallel()
	const password = "pass word ö 0123"
	s := newSite(t)
	file := func(name string) string { return filepath.Join(s.dir, name) }
	for _, name := range []string{"broker", "client"} {
		s.box.Run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN="+name, "-addext", "subjectAltName=DNS:localhost",
			"-keyout", file(name+".key"), "-out", file(name+".pem"))
	}
	s.box.Run("mosquitto_passwd", "-c", "-b", file("passwords"), "charger", password)
	s.box.Run("mosquitto_passwd", "-b", file("passwords"), "reader", password)
	s.startBroker("listener 8883 127.0.0.1", "password_file "+file("passwords"), "acl_file "+s.write("acl", "user charger", "topic #", "user reader", "topic read #"),
		"certfile "+file("broker.pem"), "keyfile "+file("broker.key"), "cafile "+file("client.pem"), "require_certificate true")
	must(t, os.WriteFile(file("right"), []byte("\ufeff"+password+"\r\n"), 0o600))
	good := "everest: {broker: localhost, username: charger, password_file: " + file("right") +
		", ca_file: " + file("broker.pem") + ", certificate: " + file("client.pem") + ", key: " + file("client.key") + "}"

	c := s.addConnector("station", good)
	s.startEVerest()
	c.match()
	if shown := c.Output() + c.Control("status", "--json") + s.box.Run(testbed.Binary(t), "check", "-c", c.ConfigFile); strings.Contains(shown, password) {
		t.Errorf("the password is in:\n%s", shown)
	}
	c.Stop()

	for cause, setting := range map[string]string{
		"refuses the connection: not authorized": "password_file: " + s.write("wrong", "wrong"),
		"certificate signed by unknown":          "ca_file: " + file("client.pem"),
		"cannot validate certificate for":        "broker: 127.0.0.1",
		"check its access rules":                 "username: reader",
	} {
		c.Configure("{powerline: {interface: pl0}, host: {tap: plc0}, slac: {role: evse}, everest: {module: left}}", good, "everest: {"+setting+"}")
		c.Start()
		c.awaitStatus(cause, func(s control.Status) bool { return strings.Contains(s.EVerest.Error, cause) })
		c.Stop()
	}
}
