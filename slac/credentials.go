package slac

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac/internal/cms"
)

// Policy says whether runs are signed, and their key enveloped.
type Policy string

// The policies. The zero value means SecurityOff.
const (
	SecurityOff     Policy = "off"
	SecurityPrefer  Policy = "prefer"  // plain with a peer that offers no security
	SecurityRequire Policy = "require" // never plain
)

func (p Policy) on() bool { return p == SecurityPrefer || p == SecurityRequire }

// Credentials are what secure SLAC needs. They must not change once a machine has them.
type Credentials struct {
	// Chain is this end's certificate, then any intermediates. The common name is
	// its identifier in the messages: a VIN or a charger's number.
	Chain []*x509.Certificate
	// Key is the P-256 key of that certificate.
	Key *ecdsa.PrivateKey
	// Trust holds the anchors, one of which a peer's chain must reach.
	Trust []*x509.Certificate
}

// Check returns why the credentials cannot serve in a role, or nil. Dates and
// issuer are for the peer to judge.
func (c *Credentials) Check(role Role) error {
	if c == nil || len(c.Chain) == 0 || c.Key == nil || len(c.Trust) == 0 {
		return errors.New("secure SLAC needs a certificate, its key and a trust anchor")
	}
	own := c.Chain[0]
	if err := checkCertificate(own, role); err != nil {
		return fmt.Errorf("the certificate %w", err)
	}
	if !c.Key.PublicKey.Equal(own.PublicKey) {
		return errors.New("the key is not that of the certificate")
	}
	if len(c.Chain) > cms.MaxCertificates {
		return fmt.Errorf("the chain has %d certificates, but may have %d (leave out the root)", len(c.Chain), cms.MaxCertificates)
	}
	if size := len(cms.Package(c.Chain)); size > maxPackage {
		return fmt.Errorf("the chain takes %d octets, but a frame holds %d (leave out the root, or use shorter names and fewer extensions)", size, maxPackage)
	}
	if size := signerSize(own); size > maxSignerSize {
		return fmt.Errorf("the certificate is named in %d octets, but a sound has room for %d (give it a subject key identifier)", size, maxSignerSize)
	}
	return nil
}

// signerSize estimates the octets with which a signed message identifies its certificate.
func signerSize(cert *x509.Certificate) int {
	if len(cert.SubjectKeyId) > 0 {
		return len(cert.SubjectKeyId)
	}
	return len(cert.RawIssuer) + len(cert.SerialNumber.Bytes())
}

// checkCertificate checks a certificate's key, name and usages, but not its chain.
// The error's text is meant to follow the words "the certificate".
func checkCertificate(cert *x509.Certificate, role Role) error {
	usage, purpose, usageName, purposeName := x509.KeyUsageDigitalSignature, x509.ExtKeyUsageServerAuth, "digitalSignature", "serverAuth"
	if role == PEV {
		usage, purpose, usageName, purposeName = usage|x509.KeyUsageKeyAgreement, x509.ExtKeyUsageClientAuth, usageName+" and keyAgreement", "clientAuth"
	}
	key, _ := cert.PublicKey.(*ecdsa.PublicKey)
	name := cert.Subject.CommonName
	switch {
	case key == nil || key.Curve != elliptic.P256():
		return errors.New("has a key of another kind, but needs ECDSA P-256")
	case name == "" || len(name) > len(mme.StationID{}):
		return fmt.Errorf("has the common name %.40q, but needs one of 1 to %d octets", name, len(mme.StationID{}))
	case cert.KeyUsage != 0 && cert.KeyUsage&usage != usage:
		return fmt.Errorf("has another key usage, but the role %s needs %s", role, usageName)
	case len(cert.ExtKeyUsage)+len(cert.UnknownExtKeyUsage) > 0 && !slices.Contains(cert.ExtKeyUsage, purpose) && !slices.Contains(cert.ExtKeyUsage, x509.ExtKeyUsageAny):
		return fmt.Errorf("has another extended key usage, but the role %s needs %s", role, purposeName)
	default:
		return nil
	}
}

func stationID(cert *x509.Certificate) (id mme.StationID) {
	copy(id[:], cert.Subject.CommonName)
	return id
}

// fault is why a peer cannot be matched securely. The zero value means none is known.
type fault struct {
	cause  Cause
	detail string
}

// checkChain returns what is wrong with the chain of a peer in a role.
func checkChain(chain []*x509.Certificate, role Role, anchors *x509.CertPool, now time.Time) fault {
	cert := chain[0]
	name := fmt.Sprintf("%.40q", cert.Subject.CommonName)
	if err := checkCertificate(cert, role); err != nil {
		return fault{CauseCertMismatched, fmt.Sprint(name, " ", err)}
	}
	options := x509.VerifyOptions{Roots: anchors, Intermediates: pool(chain[1:]), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}
	if role == PEV {
		options.KeyUsages[0] = x509.ExtKeyUsageClientAuth
	}
	_, err := cert.Verify(options)
	invalid, _ := errors.AsType[x509.CertificateInvalidError](err)
	switch {
	case err == nil:
		return fault{}
	case invalid.Cert != nil && invalid.Reason == x509.Expired:
		date := func(t time.Time) string { return t.UTC().Format(time.RFC3339) }
		return fault{CauseCertExpired, fmt.Sprintf("%.40q is valid from %s to %s, and it is %s",
			invalid.Cert.Subject.CommonName, date(invalid.Cert.NotBefore), date(invalid.Cert.NotAfter), date(now))}
	case invalid.Cert != nil && invalid.Reason == x509.IncompatibleUsage:
		return fault{CauseCertMismatched, fmt.Sprintf("the issuer of %s may not certify the role %s", name, role)}
	default:
		return fault{CauseCertUntrusted, fmt.Sprintf("%s, issued by %.40q: %.160s", name, cert.Issuer.CommonName, err)}
	}
}

func pool(certs []*x509.Certificate) *x509.CertPool {
	p := x509.NewCertPool()
	for _, cert := range certs {
		p.AddCert(cert)
	}
	return p
}
