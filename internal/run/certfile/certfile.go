// Package certfile loads the PEM files of secure SLAC and of TLS. Its errors name the
// configuration key, the cause and the cure, and never quote a key.
package certfile

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/slac"
)

const maxFileSize = 1 << 20

// The configuration keys.
const (
	KeyCertificate = "slac.certificate"
	KeyKey         = "slac.key"
	KeyTrust       = "slac.trust"
)

// Files are the paths that the three keys give. The certificate and its key may share a file.
type Files struct{ Certificate, Key, Trust string }

// Problem is what is wrong with the file of one key.
type Problem struct {
	Key string
	Err error
}

func (p Problem) Error() string { return p.Key + ": " + p.Err.Error() }

// Load reads the files and checks that they can serve in a role. It returns
// credentials, or at least one problem.
func Load(files Files, role slac.Role) (*slac.Credentials, []Problem) {
	var c slac.Credentials
	var problems []Problem
	note := func(key string, err error) {
		if err != nil {
			problems = append(problems, Problem{key, err})
		}
	}
	var err error
	c.Chain, err = certificates(files.Certificate, "this end's certificate")
	note(KeyCertificate, err)
	c.Key, err = privateKey(files.Key)
	note(KeyKey, err)
	c.Trust, err = certificates(files.Trust, "the authority that certifies the other end")
	note(KeyTrust, err)
	if problems != nil {
		return nil, problems
	}
	switch slices.IndexFunc(c.Chain, func(cert *x509.Certificate) bool { return c.Key.PublicKey.Equal(cert.PublicKey) }) {
	case -1:
		note(KeyKey, fmt.Errorf("%s is not the key of the certificate in %s; name the key for which that was issued", files.Key, files.Certificate))
	case 0:
		if err := c.Check(role); err != nil {
			note(KeyCertificate, fmt.Errorf("%s: %w", files.Certificate, err))
		}
	default:
		note(KeyCertificate, fmt.Errorf("%s begins with another certificate than the key's; put this end's first, then its issuers", files.Certificate))
	}
	if problems != nil {
		return nil, problems
	}
	return &c, nil
}

// Warnings returns what will make runs fail at this date. They are no reason
// to refuse to start, since a device's clock may be set only later.
func Warnings(c *slac.Credentials, now time.Time) (warnings []Problem) {
	check := func(key string, certs []*x509.Certificate) {
		for _, cert := range certs {
			if now.Before(cert.NotBefore) || now.After(cert.NotAfter) {
				warnings = append(warnings, Problem{key, fmt.Errorf("%q is valid from %s to %s, and it is %s; renew it, or set the clock",
					cert.Subject.CommonName, date(cert.NotBefore), date(cert.NotAfter), date(now))})
			}
		}
	}
	check(KeyCertificate, c.Chain)
	check(KeyTrust, c.Trust)
	return warnings
}

func date(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func blocks(path, holding string) ([]*pem.Block, error) {
	if path == "" {
		return nil, fmt.Errorf("is not set, but slac.security needs it; name a PEM file with %s", holding)
	}
	text, err := read(path)
	if cause, is := errors.AsType[*fs.PathError](err); is {
		err = cause.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w; name a PEM file that gpstad's user may read", path, err)
	}
	var all []*pem.Block
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		all = append(all, block)
	}
	switch begun := strings.Count(string(text), "-----BEGIN "); {
	case begun == 0:
		return nil, fmt.Errorf("%s is not PEM; name a PEM file with %s (openssl converts with -inform DER)", path, holding)
	case begun != len(all):
		return nil, fmt.Errorf("%s has a damaged PEM block; copy the file again", path)
	default:
		return all, nil
	}
}

func read(path string) ([]byte, error) {
	// Opening a pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(text) > maxFileSize {
		return nil, errors.New("larger than 1 MiB")
	}
	return text, err
}

func certificates(path, holding string) (certs []*x509.Certificate, err error) {
	all, err := blocks(path, holding)
	if err != nil {
		return nil, err
	}
	for _, block := range all {
		if block.Type != "CERTIFICATE" {
			continue
		}
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("certificate %d in %s is unreadable (%w); issue it again", len(certs)+1, path, err)
		}
		certs = append(certs, cert)
	}
	if certs == nil {
		return nil, fmt.Errorf("%s holds a %.40q but no certificate; name the file with %s", path, all[0].Type, holding)
	}
	return certs, nil
}

func privateKey(path string) (*ecdsa.PrivateKey, error) {
	all, err := blocks(path, "the certificate's private key")
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(all, func(b *pem.Block) bool { return strings.HasSuffix(b.Type, "PRIVATE KEY") })
	if i < 0 {
		return nil, fmt.Errorf("%s holds a %.40q but no private key; name the file with the certificate's key", path, all[0].Type)
	}
	block := all[i]
	if block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "" {
		return nil, fmt.Errorf("%s is encrypted, and gpstad asks for no passphrase; decrypt it with openssl pkey, and guard it by its file mode", path)
	}
	key, err := x509.ParseECPrivateKey(block.Bytes)
	if err != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		key, _ = parsed.(*ecdsa.PrivateKey)
	}
	if key == nil || key.Curve != elliptic.P256() {
		return nil, fmt.Errorf("%s is not an ECDSA P-256 key; make one with openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256", path)
	}
	return key, nil
}
