package explain

import (
	"encoding/asn1"

	"github.com/gpstad/gpstad/mme"
)

// signedData is a CMS message as far as its content (RFC 5652 section 5.1).
type signedData struct {
	Type asn1.ObjectIdentifier
	Data struct {
		Version int
		Digests asn1.RawValue
		Inner   struct {
			Type    asn1.ObjectIdentifier
			Content []byte `asn1:"explicit,tag:0"`
		}
	} `asn1:"explicit,tag:0"`
}

// readSignedContent fills in a signed message from its content, unverified. That of a match
// confirmation is enveloped, and stays opaque.
func readSignedContent(msg mme.Message) (signed, opaque bool) {
	var security mme.SLACSecurity
	var der []byte
	switch m := msg.(type) {
	case *mme.StartAttenCharInd:
		security, der = m.Security, m.Signed
	case *mme.MNBCSoundInd:
		security, der = m.Security, m.Signed
	case *mme.AttenCharInd:
		security, der = m.Security, m.Signed
	case *mme.AttenCharRsp:
		security, der = m.Security, m.Signed
	case *mme.SLACMatchReq:
		security, der = m.Security, m.Signed
	case *mme.SLACMatchCnf:
		security = m.Security
	}
	if security != mme.SLACSigned {
		return false, false
	}
	var cms signedData
	_, err := asn1.Unmarshal(der, &cms)
	return true, err != nil || mme.DecodeContent(msg.(mme.Signable), cms.Data.Inner.Content) != nil
}
