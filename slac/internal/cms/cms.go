// Package cms writes and reads the part of the Cryptographic Message Syntax
// (RFC 5652) that is cipher suite 0 of secure SLAC: one signer with ECDSA P-256
// and SHA-256, one recipient with ECDH and AES-128, and a list of certificates.
// It reads DER only, has no clock, and draws on no randomness but the caller's.
package cms

import (
	"bytes"
	"crypto/x509"
	encoding "encoding/asn1"
	"errors"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

type oid = encoding.ObjectIdentifier

var (
	oidData          = oid{1, 2, 840, 113549, 1, 7, 1}
	oidSignedData    = oid{1, 2, 840, 113549, 1, 7, 2}
	oidEnvelopedData = oid{1, 2, 840, 113549, 1, 7, 3}
	oidContentType   = oid{1, 2, 840, 113549, 1, 9, 3}
	oidMessageDigest = oid{1, 2, 840, 113549, 1, 9, 4}
	oidRandomNonce   = oid{1, 2, 840, 113549, 1, 9, 25, 3} // RFC 2985
	oidSHA256        = oid{2, 16, 840, 1, 101, 3, 4, 2, 1}
	oidECDSASHA256   = oid{1, 2, 840, 10045, 4, 3, 2}
	oidECPublicKey   = oid{1, 2, 840, 10045, 2, 1}
	oidECDHSHA256    = oid{1, 3, 132, 1, 11, 1} // dhSinglePass-stdDH-sha256kdf-scheme
	oidAES128Wrap    = oid{2, 16, 840, 1, 101, 3, 4, 1, 5}
	oidAES128CBC     = oid{2, 16, 840, 1, 101, 3, 4, 1, 2}
)

// Why a message is not accepted.
var (
	ErrMalformed = errors.New("not CMS in DER with the algorithms of cipher suite 0")
	ErrSigner    = errors.New("signed under another certificate")
	ErrSignature = errors.New("the signature was not made with the certificate's key")
	ErrRecipient = errors.New("enveloped for another certificate")
	ErrDecrypt   = errors.New("the envelope does not open with this key")
)

// field is the tag [n] of a constructed value, and primitive that of any other.
func field(n uint8) asn1.Tag     { return primitive(n).Constructed() }
func primitive(n uint8) asn1.Tag { return asn1.Tag(n).ContextSpecific() }

// element encodes one value. Messages are small, so they are built by nesting calls.
func element(tag asn1.Tag, parts ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(tag, func(b *cryptobyte.Builder) {
		for _, part := range parts {
			b.AddBytes(part)
		}
	})
	return b.BytesOrPanic()
}

func sequence(parts ...[]byte) []byte { return element(asn1.SEQUENCE, parts...) }
func set(parts ...[]byte) []byte      { return element(asn1.SET, parts...) }
func octets(value []byte) []byte      { return element(asn1.OCTET_STRING, value) }
func version(n uint8) []byte          { return element(asn1.INTEGER, []byte{n}) }

func object(id oid) []byte {
	var b cryptobyte.Builder
	b.AddASN1ObjectIdentifier(id)
	return b.BytesOrPanic()
}

func contentInfo(kind oid, fields ...[]byte) []byte {
	return sequence(object(kind), element(field(0), sequence(fields...)))
}

// readContentInfo returns the fields after the version. It allows octets to
// follow the message, since a frame may be padded.
func readContentInfo(der cryptobyte.String, kind oid) (fields cryptobyte.String, ok bool) {
	var info, content cryptobyte.String
	ok = readTyped(&der, kind, &info) && info.ReadASN1(&content, field(0)) &&
		content.ReadASN1(&fields, asn1.SEQUENCE) && fields.SkipASN1(asn1.INTEGER)
	return fields, ok
}

// readTyped reads a sequence that begins with the identifier want, and gives what follows that.
func readTyped(s *cryptobyte.String, want oid, rest *cryptobyte.String) bool {
	var got oid
	return s.ReadASN1(rest, asn1.SEQUENCE) && rest.ReadASN1ObjectIdentifier(&got) && got.Equal(want)
}

func skipAlgorithm(s *cryptobyte.String, want oid) bool {
	return readTyped(s, want, new(cryptobyte.String))
}

func issuerAndSerial(cert *x509.Certificate) []byte {
	var serial cryptobyte.Builder
	serial.AddASN1BigInt(cert.SerialNumber)
	return sequence(cert.RawIssuer, serial.BytesOrPanic())
}

// identifies reports whether a signer's or recipient's identifier, in either form, is of cert.
func identifies(id cryptobyte.String, cert *x509.Certificate) bool {
	var keyID []byte
	switch {
	case id.PeekASN1Tag(primitive(0)):
		id.ReadASN1Bytes(&keyID, primitive(0))
	case id.PeekASN1Tag(field(0)):
		_ = id.ReadASN1(&id, field(0)) && id.ReadASN1Bytes(&keyID, asn1.OCTET_STRING)
	default:
		return bytes.Equal(id, issuerAndSerial(cert))
	}
	return len(keyID) > 0 && bytes.Equal(keyID, cert.SubjectKeyId)
}
