package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/gpstad/gpstad/internal/run/certfile"
	"github.com/gpstad/gpstad/internal/yamlfile"
)

// EVerest says how to reach the slac_API module of an EVerest charger.
type EVerest struct {
	Module string
	// Broker is host:port.
	Broker                   string
	Username                 string
	ErrorRoutine, PublishMAC bool

	tls                     *tls.Config
	useTLS                  bool
	password                passwordFile
	trust, certificate, key pemFile
}

// A passwordFile holds a password that is needed as text.
type passwordFile struct {
	// text is a pointer so that printing a Config does not show it.
	text *string
	path string
}

// Password returns the broker's password, or nil if there is none.
func (e *EVerest) Password() []byte {
	if e.password.text == nil {
		return nil
	}
	return []byte(*e.password.text)
}

// TLS returns nil for a plain connection.
func (e *EVerest) TLS() *tls.Config { return e.tls }

// WithEVerest reports whether EVerest drives SLAC.
func (c *Config) WithEVerest() bool { return c.EVerest.Module != "" && c.SLAC.Role == RoleEVSE }

const defaultBroker = "localhost:1883"

func everestKeys(e *EVerest) []key {
	const t = process | withEVerest
	return []key{
		{"everest.module", moduleName(&e.Module), "", t, "Name of the slac_API module in EVerest's configuration. With it, EVerest drives SLAC, whatever slac.start says"},
		{"everest.broker", brokerAddress(&e.Broker), defaultBroker, t, "EVerest's MQTT broker. Without a port it is 1883, or 8883 with TLS"},
		{"everest.username", userName(&e.Username), "", t, "User name at the broker"},
		{"everest.password_file", passwordPath(&e.password), "", t, "File or systemd credential that holds that user's password"},
		{"everest.tls", boolean(&e.useTLS), "false", t, "Connect to the broker with TLS. Any of the next three keys turns this on"},
		{certfile.KeyBrokerTrust, pemPath(&e.trust), "", t, "PEM file or systemd credential with the authorities that certify the broker, in place of the system's"},
		{certfile.KeyClientCertificate, pemPath(&e.certificate), "", t, "PEM file or systemd credential with gpstad's certificate, for a broker that asks for one"},
		{certfile.KeyClientKey, pemPath(&e.key), "", t, "PEM file or systemd credential with that certificate's private key"},
		{"everest.error_routine", boolean(&e.ErrorRoutine), "true", t, "Ask EVerest for its error routine when matching fails or the link is lost"},
		{"everest.publish_mac", boolean(&e.PublishMAC), "true", t, "Tell EVerest the matched vehicle's address, with which it may authorise the charge"},
	}
}

var topicLevel = regexp.MustCompile(`^[\w.-]{1,64}$`)

func moduleName(field *string) value {
	return scalar(field, "name or off", func(text string) (string, error) {
		switch {
		case meansOff(text):
			return "", nil
		case !topicLevel.MatchString(text):
			return "", fmt.Errorf("%s is not a module's name; write it as under active_modules in EVerest's configuration, with up to 64 letters, digits, _, . or -", yamlfile.Quote(text))
		}
		return text, nil
	}, unlessEmpty)
}

var brokerName = regexp.MustCompile(`^[\d._-]*[A-Za-z][\w.-]*$`)

func brokerAddress(field *string) value {
	return scalar(field, "host:port", func(text string) (string, error) {
		if strings.ContainsAny(text, "/@") { // not repeated, since it may hold a password
			return "", errors.New("is a URL; write only host:port, and use everest.tls, everest.username and everest.password_file for the rest")
		}
		host, port, err := net.SplitHostPort(text)
		if err != nil {
			host, port = strings.Trim(text, "[]"), "1883"
		}
		number, badPort := strconv.ParseUint(port, 10, 16)
		if _, badIP := netip.ParseAddr(host); badPort != nil || number == 0 || badIP != nil && !brokerName.MatchString(host) {
			return "", fmt.Errorf("%s is not a broker's address; write host:port, like %s", yamlfile.Quote(text), defaultBroker)
		}
		return text, nil
	}, unlessEmpty)
}

// checkLine refuses what MQTT cannot carry as a name or a password, without repeating it.
func checkLine(text string) error {
	const longest = 65535
	if text == "" || len(text) > longest || strings.ContainsFunc(text, unicode.IsControl) {
		return errors.New("is empty, too long or holds a control character; write it on one line")
	}
	return nil
}

func userName(field *string) value {
	return scalar(field, "text", func(text string) (string, error) { return text, checkLine(text) }, unlessEmpty)
}

func passwordPath(field *passwordFile) value {
	return secretFile(field, &field.path, func(text string) error {
		field.text = &text
		return checkLine(text)
	})
}

func (l *loader) checkEVerest() {
	e := &l.config.EVerest
	if e.Module == "" || !l.valid("slac.role") {
		return
	}
	// An explicit role of none switches matching off, and EVerest with it.
	if role := l.config.SLAC.Role; role == RolePEV || !l.given("slac.role") {
		l.refuse("everest.module", "is for a charger; set slac.role to evse, or remove this key")
	}
	if l.given("everest.password_file") && !l.given("everest.username") {
		l.refuse("everest.username", "missing; name the user whose password everest.password_file holds")
	}
	for _, name := range []string{certfile.KeyBrokerTrust, certfile.KeyClientCertificate, certfile.KeyClientKey} {
		switch {
		case !l.given(name):
		case !l.given("everest.tls"):
			e.useTLS = true
		case !e.useTLS && l.valid("everest.tls"):
			l.refuse(name, "has no effect while everest.tls is false; remove either")
		}
	}
	if _, _, err := net.SplitHostPort(e.Broker); err != nil {
		e.Broker = net.JoinHostPort(strings.Trim(e.Broker, "[]"), map[bool]string{false: "1883", true: "8883"}[e.useTLS])
	}
	if e.useTLS && l.valid(certfile.KeyBrokerTrust, certfile.KeyClientCertificate, certfile.KeyClientKey) {
		l.loadBrokerTLS()
	}
}

func (l *loader) loadBrokerTLS() {
	e := &l.config.EVerest
	client, problems := certfile.LoadClient(certfile.Files{Certificate: e.certificate.path, Key: e.key.path, Trust: e.trust.path})
	for _, problem := range problems {
		l.refuse(problem.Key, "%v", problem.Err)
	}
	host, _, _ := net.SplitHostPort(e.Broker)
	e.tls = client.Config(host)
	e.trust.recordCertificates(client.Trust)
	e.certificate.recordCertificates(client.Chain)
}

func (c *Config) everestWarnings() (warnings []string) {
	if e := &c.EVerest; e.Module == "" && e.Broker != defaultBroker && e.Broker != "" {
		warnings = append(warnings, "everest.broker: is not used without everest.module; set that to the name of EVerest's slac_API module")
	}
	if c.WithEVerest() && c.SLAC.settings.Validate {
		warnings = append(warnings, "slac.validate: EVerest reports no pilot toggles, so validation fails unless another program runs gpstad slac toggled")
	}
	return warnings
}
