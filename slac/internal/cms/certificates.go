package cms

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// MaxCertificates bounds the search for a chain that one package can cause.
const MaxCertificates = 4

// Package returns SignedData that holds only certificates.
func Package(certs []*x509.Certificate) []byte {
	var list [][]byte
	for _, cert := range certs {
		list = append(list, cert.Raw)
	}
	return contentInfo(oidSignedData, version(1), set(), sequence(object(oidData)), element(field(0), sorted(list)...), set())
}

// ParsePackage returns the certificates of a package, first the one that issued
// none of the others. It skips revocation lists, and does not retain der.
func ParsePackage(der []byte) ([]*x509.Certificate, error) {
	var list cryptobyte.String
	fields, ok := readContentInfo(bytes.Clone(der), oidSignedData)
	if !ok || !fields.SkipASN1(asn1.SET) || !fields.SkipASN1(asn1.SEQUENCE) || !fields.ReadASN1(&list, field(0)) {
		return nil, ErrMalformed
	}
	certs, err := x509.ParseCertificates(list)
	if err != nil {
		return nil, err
	}
	if len(certs) > MaxCertificates {
		return nil, fmt.Errorf("%d certificates, of at most %d", len(certs), MaxCertificates)
	}
	for i, cert := range certs {
		issued := func(other *x509.Certificate) bool {
			return other != cert && bytes.Equal(other.RawIssuer, cert.RawSubject)
		}
		if !slices.ContainsFunc(certs, issued) {
			certs[0], certs[i] = cert, certs[0]
			return certs, nil
		}
	}
	return nil, errors.New("no certificate ends a chain")
}
