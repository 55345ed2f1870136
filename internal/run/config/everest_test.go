package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
)

const chargerBase = agentBase + "slac.role: evse\n"

func TestEVerest(t *testing.T) {
	c := mustParse(t, chargerBase+"slac.start: auto\neverest.module: left")
	if e := c.EVerest; !c.WithEVerest() || !c.Agent(mme.MAC{2}).SLAC.Manual || e.Broker != "localhost:1883" || e.TLS() != nil || !e.ErrorRoutine || !e.PublishMAC {
		t.Errorf("the defaults are %+v", e)
	}
	for settings, want := range map[string]string{
		"broker: mqtt_1": "mqtt_1:1883", "broker: mqtt, tls: on": "mqtt:8883", "broker: '::1'": "[::1]:1883", "broker: '[::1]:1'": "[::1]:1", "broker: 192.0.2.1": "192.0.2.1:1883",
	} {
		if got := mustParse(t, chargerBase+"everest: {module: left, "+settings+"}").EVerest.Broker; got != want {
			t.Errorf("%s: got %s, want %s", settings, got, want)
		}
	}
	for _, text := range []string{chargerBase, chargerBase + "everest.module: off", agentBase + "slac.role: none\neverest.module: left"} {
		if mustParse(t, text).WithEVerest() {
			t.Errorf("EVerest is on with %q", text)
		}
	}
}

func TestEVerestMistakes(t *testing.T) {
	dir := t.TempDir()
	password := write(t, dir, "password", "hunter2\n")
	for settings, want := range map[string]string{
		"broker: 'mqtt://me:hunter2@host'":                        "everest.broker: is a URL",
		"username: me, password: hunter2":                         "did you mean everest.password_file?",
		"broker: 'host:0'":                                        "is not a broker's address",
		"broker: 1883":                                            "is not a broker's address",
		"password_file: " + password:                              "everest.username: missing",
		"username: me, password_file: hunter2":                    "no file of that name",
		"username: me, password_file: " + write(t, dir, "no", ""): "is empty",
		"ca_file: " + password:                                    "is not PEM",
		"tls: no, ca_file: " + password:                           "has no effect while everest.tls is false",
		"key: " + password:                                        "everest.certificate: missing",
	} {
		_, err := Parse("a.yaml", []byte(chargerBase+"everest: {module: left, "+settings+"}"))
		wantMistakes(t, err, want)
	}
	for text, want := range map[string]string{
		chargerBase + "everest.module: a/+":                "is not a module's name",
		agentBase + "everest.module: left":                 "is for a charger",
		agentBase + "everest.module: left\nslac.role: pev": "is for a charger",
	} {
		_, err := Parse("a.yaml", []byte(text))
		wantMistakes(t, err, want)
	}
}

func TestTheBrokersPasswordIsHiddenAndItsChangeNoticed(t *testing.T) {
	dir := t.TempDir()
	text := chargerBase + "everest: {module: left, username: me, password_file: " + write(t, dir, "password", "hunter2\n") + "}"
	c := mustParse(t, text)
	if shown := fmt.Sprintf("%+v %#v %v", c, c, c.Settings()); string(c.EVerest.Password()) != "hunter2" || strings.Contains(shown, "hunter2") {
		t.Errorf("the password is %q in %s", c.EVerest.Password(), shown)
	}
	write(t, dir, "password", "hunter3\n")
	if _, changes := c.Reload(mustParse(t, text)); !slices.Equal(changes.Restart, []string{"everest.password_file"}) {
		t.Errorf("a reload finds %+v", changes)
	}
}
