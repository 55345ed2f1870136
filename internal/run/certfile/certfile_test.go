package certfile_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/run/certfile"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/slac"
)

func read(tb testing.TB, path string) []byte {
	text, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return text
}

func write(tb testing.TB, parts ...[]byte) string {
	path := filepath.Join(tb.TempDir(), "file")
	if err := os.WriteFile(path, slices.Concat(parts...), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func block(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

func TestForms(t *testing.T) {
	c := agenttest.NewAuthority(t, "root").Intermediate("sub").Issue("one")
	files := agenttest.WriteFiles(t, c)
	sec1, _ := x509.MarshalECPrivateKey(c.Key)
	both := write(t, []byte("a comment\n"), block("EC PARAMETERS", []byte{1}), block("EC PRIVATE KEY", sec1), read(t, files.Certificate))
	for _, files := range []certfile.Files{files, {Certificate: both, Key: both, Trust: files.Trust}} {
		got, problems := certfile.Load(files, slac.PEV)
		if problems != nil || len(got.Chain) != 2 || !got.Key.Equal(c.Key) || !got.Trust[0].Equal(c.Trust[0]) {
			t.Errorf("%v: %v", files, problems)
		}
	}
}

func TestProblems(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root").Intermediate("sub")
	c := ca.Issue("one")
	good, other := agenttest.WriteFiles(t, c), agenttest.WriteFiles(t, ca.Issue("two"))
	large, _ := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	p384, _ := x509.MarshalPKCS8PrivateKey(large)
	charger := agenttest.WriteFiles(t, ca.Issue("three", func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }))
	for _, p := range []struct{ key, path, text string }{
		{"slac.trust", "", "is not set"},
		{"slac.trust", filepath.Join(t.TempDir(), "absent"), "no such file"},
		{"slac.trust", t.TempDir(), "not a regular file"},
		{"slac.trust", write(t, make([]byte, 1<<20+1)), "larger than"},
		{"slac.trust", good.Key, `holds a "PRIVATE KEY" but no certificate`},
		{"slac.certificate", write(t, c.Chain[0].Raw), "is not PEM"},
		{"slac.certificate", write(t, bytes.TrimSuffix(read(t, good.Certificate), []byte("-----\n"))), "damaged"},
		{"slac.certificate", write(t, block("CERTIFICATE", []byte{1})), "certificate 1 in"},
		{"slac.certificate", write(t, block("CERTIFICATE", c.Chain[1].Raw), block("CERTIFICATE", c.Chain[0].Raw)), "put this end's first"},
		{"slac.certificate", charger.Certificate, "needs clientAuth"},
		{"slac.key", good.Certificate, "no private key"},
		{"slac.key", other.Key, "is not the key of the certificate"},
		{"slac.key", write(t, block("ENCRYPTED PRIVATE KEY", []byte{1})), "is encrypted"},
		{"slac.key", write(t, block("PRIVATE KEY", p384)), "not an ECDSA P-256 key"},
	} {
		files := good
		*map[string]*string{"slac.certificate": &files.Certificate, "slac.key": &files.Key, "slac.trust": &files.Trust}[p.key] = p.path
		if p.path == charger.Certificate {
			files.Key = charger.Key
		}
		got, problems := certfile.Load(files, slac.PEV)
		if got != nil || len(problems) != 1 || problems[0].Key != p.key || !strings.Contains(problems[0].Error(), p.text) {
			t.Errorf("got %v, want %s: %s", problems, p.key, p.text)
		}
	}
}

func TestWarnings(t *testing.T) {
	c := agenttest.NewAuthority(t, "root").Issue("one", func(c *x509.Certificate) { c.NotAfter = agenttest.Epoch })
	if got := certfile.Warnings(c, agenttest.Epoch); got != nil {
		t.Error(got)
	}
	const want = `[slac.certificate: "one" is valid from 2020-01-01T00:00:00Z to 2030-01-01T00:00:00Z, and it is 2031-01-01T00:00:00Z; renew it, or set the clock]`
	if got := fmt.Sprint(certfile.Warnings(c, agenttest.Epoch.AddDate(1, 0, 0))); got != want {
		t.Error(got)
	}
}

func FuzzLoad(f *testing.F) {
	files := agenttest.WriteFiles(f, agenttest.NewAuthority(f, "root").Issue("one"))
	f.Add(slices.Concat(read(f, files.Certificate), read(f, files.Key)))
	f.Fuzz(func(t *testing.T, text []byte) {
		path := write(t, text)
		c, problems := certfile.Load(certfile.Files{Certificate: path, Key: path, Trust: path}, slac.EVSE)
		if (c.Check(slac.EVSE) == nil) != (problems == nil) {
			t.Errorf("problems: %v, but the check gives %v", problems, c.Check(slac.EVSE))
		}
	})
}
