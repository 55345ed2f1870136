package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// A Signable is a SLAC message whose variable field secure SLAC wraps in CMS.
// With SLACSigned, only its Signed octets are read and written. The fields
// between Security and Signed are then the content inside them, which
// [AppendContent] and [DecodeContent] handle. This package does not parse CMS.
type Signable interface {
	Message
	content(c *wire.Codec)
}

// AppendContent appends the octets that secure SLAC signs.
func AppendContent(dst []byte, m Signable) ([]byte, error) {
	return wire.Write(dst, m, Signable.content)
}

// DecodeContent fills in m from content taken out of its Signed octets.
func DecodeContent(m Signable, content []byte) error {
	return wire.Read(content, 0, m, Signable.content)
}

func signable(c *wire.Codec, m Signable, security SLACSecurity, signed *[]byte) {
	if security != SLACSigned {
		m.content(c)
	}
	c.If(security == SLACSigned, func() { c.Rest("signed", signed) })
}

// matchField is signable behind MVFLength. Unsigned content has one length, so
// reading does not depend on the sender getting it right.
func matchField(c *wire.Codec, m Signable, security SLACSecurity, signed *[]byte, plainLen uint64) {
	if security != SLACSigned {
		c.Fixed("length", plainLen, 16)
		m.content(c)
	}
	c.If(security == SLACSigned, func() { c.Blob("signed", signed, 16) })
}

// PKCSCertReq (CM_PKCS_CERT.REQ) asks for a station's certificate (section
// 11.5.50).
type PKCSCertReq struct {
	Target       MAC
	CipherSuites []CipherSuite
}

// Type returns TypePKCSCertReq.
func (*PKCSCertReq) Type() Type { return TypePKCSCertReq }

func (m *PKCSCertReq) layout(c *wire.Codec) {
	c.Address("target", m.Target[:])
	wire.List(c, "cipher_suites", &m.CipherSuites, 8, wire.WordItem)
}

// CertStatus is the outcome of asking for or offering a certificate.
type CertStatus uint8

// The values of CertStatus.
const (
	CertSuccess          CertStatus = 0
	CertUnsupportedSuite CertStatus = 1
	CertNotSupported     CertStatus = 2
)

func (v CertStatus) String() string {
	return wire.Name(v, "success", "unsupported cipher suite", "not supported")
}

// PKCSCertCnf (CM_PKCS_CERT.CNF) answers a PKCSCertReq (section 11.5.51).
type PKCSCertCnf struct {
	Target      MAC
	Status      CertStatus
	CipherSuite CipherSuite
	Certificate []byte
}

// Type returns TypePKCSCertCnf.
func (*PKCSCertCnf) Type() Type { return TypePKCSCertCnf }

func (m *PKCSCertCnf) layout(c *wire.Codec) {
	c.Address("target", m.Target[:])
	wire.Code(c, "status", &m.Status)
	wire.U16(c, "cipher_suite", &m.CipherSuite)
	c.Blob("certificate", &m.Certificate, 16)
}

// PKCSCertInd (CM_PKCS_CERT.IND) offers a certificate (section 11.5.52).
type PKCSCertInd struct {
	Target      MAC
	CipherSuite CipherSuite
	Certificate []byte
}

// Type returns TypePKCSCertInd.
func (*PKCSCertInd) Type() Type { return TypePKCSCertInd }

func (m *PKCSCertInd) layout(c *wire.Codec) {
	c.Address("target", m.Target[:])
	wire.U16(c, "cipher_suite", &m.CipherSuite)
	c.Blob("certificate", &m.Certificate, 16)
}

// PKCSCertRsp (CM_PKCS_CERT.RSP) answers a PKCSCertInd (section 11.5.53).
type PKCSCertRsp struct {
	Target       MAC
	Status       CertStatus
	CipherSuites []CipherSuite // may be left out
}

// Type returns TypePKCSCertRsp.
func (*PKCSCertRsp) Type() Type { return TypePKCSCertRsp }

func (m *PKCSCertRsp) layout(c *wire.Codec) {
	c.Address("target", m.Target[:])
	wire.Code(c, "status", &m.Status)
	if c.Trailing(len(m.CipherSuites) > 0) {
		wire.List(c, "cipher_suites", &m.CipherSuites, 8, wire.WordItem)
	}
}
