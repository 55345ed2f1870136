package agenttest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/certfile"
	"github.com/gpstad/gpstad/slac"
)

// Authority issues certificates for secure SLAC, valid from 2020 to 2120.
type Authority struct {
	tb    testing.TB
	root  *x509.Certificate
	chain []*x509.Certificate // its own certificate first, without the root
	key   *ecdsa.PrivateKey
}

// NewAuthority returns a root.
func NewAuthority(tb testing.TB, name string) *Authority {
	a := (&Authority{tb: tb}).Intermediate(name)
	a.root, a.chain = a.chain[0], nil
	return a
}

// Intermediate returns an authority under this one.
func (a *Authority) Intermediate(name string, changes ...func(*x509.Certificate)) *Authority {
	c := a.Issue(name, append(changes, func(c *x509.Certificate) { c.IsCA, c.KeyUsage = true, x509.KeyUsageCertSign })...)
	return &Authority{a.tb, a.root, c.Chain, c.Key}
}

// Issue returns credentials that trust the root and suit either role, unless changed.
func (a *Authority) Issue(name string, changes ...func(*x509.Certificate)) *slac.Credentials {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(a.tb, err)
	public, err := key.PublicKey.Bytes()
	must(a.tb, err)
	id := sha256.Sum256(public)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, SubjectKeyId: id[:20], BasicConstraintsValid: true,
		NotBefore: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), NotAfter: time.Date(2120, 1, 1, 0, 0, 0, 0, time.UTC),
		KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageKeyAgreement,
	}
	for _, change := range changes {
		change(template)
	}
	issuer, issuerKey := a.root, a.key
	if len(a.chain) > 0 {
		issuer = a.chain[0]
	} else if issuer == nil {
		issuer, issuerKey = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, &key.PublicKey, issuerKey)
	must(a.tb, err)
	cert, err := x509.ParseCertificate(der)
	must(a.tb, err)
	return &slac.Credentials{Chain: slices.Insert(slices.Clone(a.chain), 0, cert), Key: key, Trust: []*x509.Certificate{a.root}}
}

// WriteFiles writes credentials as PEM files in a temporary folder.
func WriteFiles(tb testing.TB, c *slac.Credentials) certfile.Files {
	dir := tb.TempDir()
	write := func(name string, text []byte) string {
		path := filepath.Join(dir, name)
		must(tb, os.WriteFile(path, text, 0o600))
		return path
	}
	list := func(certs []*x509.Certificate) (text []byte) {
		for _, cert := range certs {
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
		}
		return text
	}
	key, err := x509.MarshalPKCS8PrivateKey(c.Key)
	must(tb, err)
	return certfile.Files{
		Certificate: write("certificate.pem", list(c.Chain)),
		Key:         write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
		Trust:       write("trust.pem", list(c.Trust)),
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
