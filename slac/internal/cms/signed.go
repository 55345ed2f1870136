package cms

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// Sign returns SignedData that holds content and no certificate. A nonce, if
// there is one, is signed with it. The signature is deterministic (RFC 6979).
func Sign(content, nonce []byte, cert *x509.Certificate, key *ecdsa.PrivateKey) ([]byte, error) {
	digest := sha256.Sum256(content)
	var attributes []byte
	if len(nonce) > 0 {
		list := sorted([][]byte{
			sequence(object(oidContentType), set(object(oidData))),
			sequence(object(oidMessageDigest), set(octets(digest[:]))),
			sequence(object(oidRandomNonce), set(octets(nonce))),
		})
		attributes, digest = element(field(0), list...), sha256.Sum256(set(list...))
	}
	signature, err := key.Sign(nil, digest[:], crypto.SHA256)
	if err != nil {
		return nil, err
	}
	form, signer := version(3), element(primitive(0), cert.SubjectKeyId) // the shorter
	if len(cert.SubjectKeyId) == 0 {
		form, signer = version(1), issuerAndSerial(cert)
	}
	hash := sequence(object(oidSHA256))
	return contentInfo(oidSignedData, form, set(hash), sequence(object(oidData), element(field(0), octets(content))),
		set(sequence(form, signer, hash, attributes, sequence(object(oidECDSASHA256)), octets(signature)))), nil
}

// sorted puts the members of a set in the order that DER requires.
func sorted(members [][]byte) [][]byte {
	slices.SortFunc(members, bytes.Compare)
	return members
}

// Signed is a message that has been read. Nothing in it is to be believed before Verify.
type Signed struct {
	Content []byte
	// Nonce is empty if the signer gave none.
	Nonce []byte

	signer, attributes cryptobyte.String
	digest, signature  []byte
}

// ParseSigned reads SignedData with content and one signer. It skips any
// certificates. The result points into der.
func ParseSigned(der []byte) (*Signed, error) {
	var s Signed
	var inner, content, signers, info cryptobyte.String
	var attributed bool
	fields, ok := readContentInfo(der, oidSignedData)
	ok = ok && fields.SkipASN1(asn1.SET) &&
		readTyped(&fields, oidData, &inner) && inner.ReadASN1(&content, field(0)) && content.ReadASN1Bytes(&s.Content, asn1.OCTET_STRING) &&
		fields.SkipOptionalASN1(field(0)) && fields.SkipOptionalASN1(field(1)) &&
		fields.ReadASN1(&signers, asn1.SET) && signers.ReadASN1(&info, asn1.SEQUENCE) && signers.Empty() &&
		info.SkipASN1(asn1.INTEGER) && info.ReadAnyASN1Element(&s.signer, new(asn1.Tag)) && skipAlgorithm(&info, oidSHA256) &&
		info.ReadOptionalASN1(&s.attributes, &attributed, field(0)) &&
		skipAlgorithm(&info, oidECDSASHA256) && info.ReadASN1Bytes(&s.signature, asn1.OCTET_STRING)
	if !ok || attributed && !s.readAttributes() {
		return nil, ErrMalformed
	}
	return &s, nil
}

// readAttributes requires the two that RFC 5652 section 5.3 does.
func (s *Signed) readAttributes() bool {
	var kind oid
	for list := s.attributes; !list.Empty(); {
		var attribute, values cryptobyte.String
		var id oid
		ok := list.ReadASN1(&attribute, asn1.SEQUENCE) && attribute.ReadASN1ObjectIdentifier(&id) && attribute.ReadASN1(&values, asn1.SET)
		switch {
		case id.Equal(oidContentType):
			ok = ok && kind == nil && values.ReadASN1ObjectIdentifier(&kind) && values.Empty()
		case id.Equal(oidMessageDigest):
			ok = ok && s.digest == nil && values.ReadASN1Bytes(&s.digest, asn1.OCTET_STRING) && values.Empty()
		case id.Equal(oidRandomNonce):
			ok = ok && s.Nonce == nil && values.ReadASN1Bytes(&s.Nonce, asn1.OCTET_STRING) && values.Empty()
		}
		if !ok {
			return false
		}
	}
	return kind.Equal(oidData) && len(s.digest) == sha256.Size
}

// Verify checks that the holder of cert signed the message. It does not judge cert.
func (s *Signed) Verify(cert *x509.Certificate) error {
	if !identifies(s.signer, cert) {
		return ErrSigner
	}
	digest := sha256.Sum256(s.Content)
	if len(s.attributes) > 0 {
		if !bytes.Equal(s.digest, digest[:]) {
			return ErrSignature
		}
		digest = sha256.Sum256(set(s.attributes))
	}
	if key, ok := cert.PublicKey.(*ecdsa.PublicKey); !ok || !ecdsa.VerifyASN1(key, digest[:], s.signature) {
		return ErrSignature
	}
	return nil
}
