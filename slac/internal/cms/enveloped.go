package cms

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"io"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const keySize = 16

// Envelop returns EnvelopedData that only the holder of cert can read (RFC 5753 section 3.1).
func Envelop(content []byte, cert *x509.Certificate, random io.Reader) ([]byte, error) {
	public, ok := cert.PublicKey.(*ecdsa.PublicKey)
	if !ok {
		return nil, errors.New("the recipient's key is not on an elliptic curve")
	}
	theirs, err := public.ECDH()
	if err != nil {
		return nil, err
	}
	ours, err := ephemeralKey(random)
	if err != nil {
		return nil, err
	}
	kek, err := agree(ours, theirs, nil)
	if err != nil {
		return nil, err
	}
	var key, iv [keySize]byte
	for _, value := range [][]byte{key[:], iv[:]} {
		if _, err := io.ReadFull(random, value); err != nil {
			return nil, err
		}
	}
	padding := aes.BlockSize - len(content)%aes.BlockSize
	text := slices.Concat(content, bytes.Repeat([]byte{byte(padding)}, padding))
	cipher.NewCBCEncrypter(newAES(key), iv[:]).CryptBlocks(text, text)

	recipient := element(field(0), octets(cert.SubjectKeyId))
	if len(cert.SubjectKeyId) == 0 {
		recipient = issuerAndSerial(cert)
	}
	originator := element(field(1), sequence(object(oidECPublicKey)), element(asn1.BIT_STRING, []byte{0}, ours.PublicKey().Bytes()))
	agreement := element(field(1), version(3), element(field(0), originator),
		sequence(object(oidECDHSHA256), sequence(object(oidAES128Wrap))), sequence(sequence(recipient, octets(wrap(kek, key)))))
	return contentInfo(oidEnvelopedData, version(2), set(agreement),
		sequence(object(oidData), sequence(object(oidAES128CBC), octets(iv[:])), element(primitive(0), text))), nil
}

// ephemeralKey stands in for GenerateKey, which ignores the reader that it is given.
func ephemeralKey(random io.Reader) (key *ecdh.PrivateKey, err error) {
	var scalar [32]byte
	for range 4 { // one draw in 2^32 is out of range
		if _, err = io.ReadFull(random, scalar[:]); err != nil {
			break
		}
		if key, err = ecdh.P256().NewPrivateKey(scalar[:]); err == nil {
			break
		}
	}
	return key, err
}

// agree derives the key-encryption key: one round of ANSI X9.63 over
// ECC-CMS-SharedInfo (RFC 5753 section 7.2). The ukm is the encoded OCTET STRING, or empty.
func agree(ours *ecdh.PrivateKey, theirs *ecdh.PublicKey, ukm []byte) ([keySize]byte, error) {
	secret, err := ours.ECDH(theirs)
	if err != nil {
		return [keySize]byte{}, err
	}
	if len(ukm) > 0 {
		ukm = element(field(0), ukm)
	}
	info := sequence(sequence(object(oidAES128Wrap)), ukm, element(field(2), octets([]byte{0, 0, 0, 8 * keySize})))
	sum := sha256.Sum256(slices.Concat(secret, []byte{0, 0, 0, 1}, info))
	return [keySize]byte(sum[:]), nil
}

type envelope struct {
	recipient, ukm                cryptobyte.String
	originator, wrapped, iv, text []byte
}

func (e *envelope) read(der []byte) bool {
	var recipients, agreement, originator, scheme, keys, encrypted, mode cryptobyte.String
	fields, ok := readContentInfo(der, oidEnvelopedData)
	return ok && fields.SkipOptionalASN1(field(0)) &&
		fields.ReadASN1(&recipients, asn1.SET) && recipients.ReadASN1(&agreement, field(1)) && recipients.Empty() &&
		agreement.SkipASN1(asn1.INTEGER) && agreement.ReadASN1(&originator, field(0)) && originator.ReadASN1(&originator, field(1)) &&
		skipAlgorithm(&originator, oidECPublicKey) && originator.ReadASN1BitStringAsBytes(&e.originator) &&
		agreement.ReadOptionalASN1(&e.ukm, nil, field(1)) &&
		readTyped(&agreement, oidECDHSHA256, &scheme) && skipAlgorithm(&scheme, oidAES128Wrap) &&
		agreement.ReadASN1(&keys, asn1.SEQUENCE) && keys.ReadASN1(&keys, asn1.SEQUENCE) &&
		keys.ReadAnyASN1Element(&e.recipient, new(asn1.Tag)) && keys.ReadASN1Bytes(&e.wrapped, asn1.OCTET_STRING) &&
		fields.ReadASN1(&encrypted, asn1.SEQUENCE) && encrypted.SkipASN1(asn1.OBJECT_IDENTIFIER) &&
		readTyped(&encrypted, oidAES128CBC, &mode) && mode.ReadASN1Bytes(&e.iv, asn1.OCTET_STRING) &&
		encrypted.ReadASN1Bytes(&e.text, primitive(0)) &&
		len(e.wrapped) == wrappedSize && len(e.iv) == aes.BlockSize && len(e.text) > 0 && len(e.text)%aes.BlockSize == 0
}

// Open returns the content of EnvelopedData for cert. CBC does not show
// tampering, so the content must carry a signature of its own.
func Open(der []byte, cert *x509.Certificate, key *ecdsa.PrivateKey) ([]byte, error) {
	var e envelope
	if !e.read(der) {
		return nil, ErrMalformed
	}
	if !identifies(e.recipient, cert) {
		return nil, ErrRecipient
	}
	theirs, err := ecdh.P256().NewPublicKey(e.originator)
	if err != nil {
		return nil, ErrMalformed
	}
	ours, err := key.ECDH()
	if err != nil {
		return nil, err
	}
	kek, err := agree(ours, theirs, e.ukm)
	if err != nil {
		return nil, err
	}
	contentKey, ok := unwrap(kek, [wrappedSize]byte(e.wrapped))
	if !ok {
		return nil, ErrDecrypt
	}
	text := make([]byte, len(e.text))
	cipher.NewCBCDecrypter(newAES(contentKey), e.iv).CryptBlocks(text, e.text)
	padding := text[len(text)-1]
	content, ok := bytes.CutSuffix(text, bytes.Repeat([]byte{padding}, int(padding)))
	if !ok || padding == 0 || padding > aes.BlockSize {
		return nil, ErrDecrypt
	}
	return content, nil
}
