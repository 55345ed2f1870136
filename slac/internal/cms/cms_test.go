package cms_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/slac/internal/cms"
)

var content, nonce = []byte("sixteen octets.."), []byte("a nonce")

// holder returns the same key and identifiers in every process of the fuzzer.
func holder(tb testing.TB, keyID []byte) (*x509.Certificate, *ecdsa.PrivateKey) {
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{7}, 32))
	check(tb, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(200), Subject: pkix.Name{CommonName: "holder"}, SubjectKeyId: keyID}
	der, err := x509.CreateCertificate(nil, template, template, &key.PublicKey, key)
	check(tb, err)
	cert, err := x509.ParseCertificate(der)
	check(tb, err)
	return cert, key
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// seeds adds a message and, for each of its octets, one with that changed.
func seeds(f *testing.F, der []byte) {
	f.Add(der)
	for i := range der {
		changed := bytes.Clone(der)
		changed[i] ^= 1
		f.Add(changed)
	}
}

func TestBothFormsOfIdentifier(t *testing.T) {
	for _, keyID := range [][]byte{nil, {1, 2, 3}} {
		cert, key := holder(t, keyID)
		der, err := cms.Sign(content, nonce, cert, key)
		check(t, err)
		der, err = cms.Envelop(der, cert, rand.NewChaCha8([32]byte{}))
		check(t, err)
		der, err = cms.Open(append(der, 0, 0, 0), cert, key)
		check(t, err)
		signed, err := cms.ParseSigned(der)
		check(t, err)
		check(t, signed.Verify(cert))
		if !bytes.Equal(signed.Content, content) || !bytes.Equal(signed.Nonce, nonce) {
			t.Errorf("got %q and %q", signed.Content, signed.Nonce)
		}
	}
}

// Only what was signed verifies.
func FuzzSigned(f *testing.F) {
	cert, key := holder(f, []byte{1, 2, 3})
	plain, err := cms.Sign(content[:3], nil, cert, key)
	check(f, err)
	f.Add(plain)
	der, err := cms.Sign(content, nonce, cert, key)
	check(f, err)
	seeds(f, der)
	f.Fuzz(func(t *testing.T, der []byte) {
		s, err := cms.ParseSigned(der)
		if err != nil || s.Verify(cert) != nil {
			return
		}
		// Without attributes, a signature also holds for their encoding as the content. No message has that form.
		if got := string(s.Content) + "|" + string(s.Nonce); got != "six|" && got != "sixteen octets..|a nonce" && !bytes.HasPrefix(s.Content, []byte{0x31}) {
			t.Errorf("verified %q", got)
		}
	})
}

func FuzzOpen(f *testing.F) {
	cert, key := holder(f, nil)
	der, err := cms.Envelop(content, cert, rand.NewChaCha8([32]byte{}))
	check(f, err)
	seeds(f, der)
	f.Fuzz(func(t *testing.T, der []byte) {
		before := bytes.Clone(der)
		if got, err := cms.Open(der, cert, key); err != nil && got != nil || len(got) > len(der) || !bytes.Equal(der, before) {
			t.Errorf("got %x and %v, or the input was changed", got, err)
		}
	})
}

func FuzzPackage(f *testing.F) {
	chain := agenttest.NewAuthority(f, "root").Intermediate("a").Intermediate("b").Issue("leaf").Chain
	f.Add(cms.Package(chain))
	f.Add(cms.Package(append(chain, chain...)))
	f.Add(cms.Package(nil))
	f.Fuzz(func(t *testing.T, der []byte) {
		certs, err := cms.ParsePackage(der)
		if err != nil {
			return
		}
		if again, err := cms.ParsePackage(cms.Package(certs)); err != nil || len(again) != len(certs) || len(certs) > cms.MaxCertificates {
			t.Errorf("%d certificates, then %d and %v", len(certs), len(again), err)
		}
	})
}
