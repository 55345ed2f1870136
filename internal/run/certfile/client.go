package certfile

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
)

// The configuration keys of TLS to the MQTT broker.
const (
	KeyBrokerTrust       = "everest.ca_file"
	KeyClientCertificate = "everest.certificate"
	KeyClientKey         = "everest.key"
)

// Client is what a TLS client trusts and shows. Without Trust it relies on the system's authorities.
type Client struct {
	Trust, Chain []*x509.Certificate
	own          []tls.Certificate
}

// LoadClient reads those of the files that are named. The key may be in the certificate's file.
func LoadClient(files Files) (c Client, problems []Problem) {
	var err error
	if files.Trust != "" {
		if c.Trust, err = certificates(files.Trust, "the authority that certifies the broker"); err != nil {
			problems = append(problems, Problem{KeyBrokerTrust, err})
		}
	}
	switch {
	case files.Certificate != "":
		if c.Chain, err = certificates(files.Certificate, "gpstad's certificate"); err != nil {
			problems = append(problems, Problem{KeyClientCertificate, err})
		} else if err = c.loadKey(files); err != nil {
			problems = append(problems, Problem{KeyClientKey, err})
		}
	case files.Key != "":
		problems = append(problems, Problem{KeyClientCertificate, errors.New("missing; name the certificate that goes with " + KeyClientKey)})
	}
	return c, problems
}

func (c *Client) loadKey(files Files) error {
	if files.Key == "" {
		files.Key = files.Certificate
	}
	all, err := blocks(files.Key, "the certificate's private key")
	if err != nil {
		return err
	}
	var chain, key []byte
	for _, cert := range c.Chain {
		chain = append(chain, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	for _, block := range all {
		key = append(key, pem.EncodeToMemory(block)...)
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return fmt.Errorf("%s does not hold the unencrypted key of the certificate in %s; name the file that does", files.Key, files.Certificate)
	}
	c.own = []tls.Certificate{pair}
	return nil
}

// Config returns the settings for a connection to this host.
func (c Client) Config(host string) *tls.Config {
	config := &tls.Config{ServerName: host, Certificates: c.own}
	if c.Trust != nil {
		config.RootCAs = x509.NewCertPool()
	}
	for _, cert := range c.Trust {
		config.RootCAs.AddCert(cert)
	}
	return config
}
