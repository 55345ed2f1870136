package agent

import (
	"errors"
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

// Vendor is the set of messages that a modem answers.
type Vendor string

// The vendors.
const (
	Qualcomm  Vendor = "qualcomm"
	Lumissil  Vendor = "lumissil"
	Vertexcom Vendor = "vertexcom"
	Standard  Vendor = "standard"
)

// keySuccess is the result with which a vendor confirms a key. Qualcomm's and
// Lumissil's were recorded from modems; Vertexcom's is taken to be the standard's.
func (v Vendor) keySuccess() mme.Result {
	if v == Qualcomm || v == Lumissil {
		return 1
	}
	return mme.Success
}

func (a *Agent) askVersions(to mme.MAC) {
	a.transmit(qualcomm.Encode(a.header(to, mme.Version0), &qualcomm.VersionReq{}))
	a.transmit(lumissil.Encode(a.header(to, mme.Version0), &lumissil.VersionReq{}))
	a.transmit(vertexcom.Encode(a.header(to, mme.Version1), &vertexcom.VersionReq{}))
}

// askLink asks in the standard's messages too until the vendor's has been answered.
func (a *Agent) askLink() {
	to, vendor := a.modem.mac, a.modem.vendor
	switch vendor {
	case Qualcomm:
		a.transmit(qualcomm.Encode(a.header(to, mme.Version1), &qualcomm.NetworkInfoReq{}))
	case Vertexcom:
		a.transmit(vertexcom.Encode(a.header(to, mme.Version1), &vertexcom.NetworkReq{}))
	}
	if !a.watch.vendorAnswers || vendor == Lumissil {
		a.send(to, &mme.NWStatsReq{})
		a.send(to, &mme.NWInfoReq{})
	}
	// Lumissil's answer is a flag that completes those two, so it comes last.
	if vendor == Lumissil {
		a.transmit(lumissil.Encode(a.header(to, mme.Version0), &lumissil.LinkStatusReq{}))
	}
}

// askReset reports whether the vendor has a way to.
func (a *Agent) askReset() bool {
	switch to := a.modem.mac; a.modem.vendor {
	case Qualcomm:
		a.transmit(qualcomm.Encode(a.header(to, mme.Version0), &qualcomm.ResetReq{}))
	case Lumissil:
		a.transmit(lumissil.Encode(a.header(to, mme.Version0), &lumissil.ResetReq{}))
	case Vertexcom:
		a.transmit(vertexcom.Encode(a.header(to, mme.Version1), &vertexcom.ResetReq{}))
	default:
		return false
	}
	return true
}

func (a *Agent) fromVendor(h mme.Header, body []byte) error {
	err := qualcomm.ErrUnknown
	switch {
	case qualcomm.Is(h, body):
		err = a.fromQualcomm(h, body)
	case lumissil.Is(h, body):
		err = a.fromLumissil(h, body)
	case vertexcom.Is(h, body):
		err = a.fromVertexcom(h, body)
	}
	if errors.Is(err, qualcomm.ErrUnknown) { // the same error in all three
		a.counters.Ignored++
		return nil
	}
	return err
}

func (a *Agent) fromQualcomm(h mme.Header, body []byte) error {
	msg, err := qualcomm.Decode(h, body)
	switch cnf := msg.(type) {
	case *qualcomm.VersionCnf:
		a.onVersion(h.Src, Qualcomm, cnf.Version)
	case *qualcomm.NetworkInfoCnf:
		var v view
		if len(cnf.Networks) > 0 {
			n := cnf.Networks[0]
			v = view{role: roleOf(n.Role == qualcomm.RoleCCo), tei: n.TEI, nid: n.NID, cco: n.CCo}
			for _, s := range n.Stations {
				a.addPeer(&v, Peer{MAC: s.MAC, TEI: s.TEI})
			}
		}
		a.onVendorView(v, len(v.peers) > 0)
	}
	return err
}

func (a *Agent) fromLumissil(h mme.Header, body []byte) error {
	msg, err := lumissil.Decode(h, body)
	switch cnf := msg.(type) {
	case *lumissil.VersionCnf:
		a.onVersion(h.Src, Lumissil, fmt.Sprintf("%d.%d.%d.%d", cnf.Major, cnf.Minor, cnf.Patch, cnf.Build))
	case *lumissil.LinkStatusCnf:
		a.onVendorView(a.watch.standard, cnf.Link == 1)
	}
	return err
}

func (a *Agent) fromVertexcom(h mme.Header, body []byte) error {
	msg, err := vertexcom.Decode(h, body)
	switch cnf := msg.(type) {
	case *vertexcom.VersionCnf:
		a.onVersion(h.Src, Vertexcom, cnf.Stack)
	case *vertexcom.NetworkCnf:
		var v view
		if !cnf.NID.IsZero() {
			v = view{role: roleOf(cnf.CCo == h.Src), nid: cnf.NID, cco: cnf.CCo}
			if v.role == RoleCCo {
				v.tei = cnf.CCoTEI
			}
			for _, s := range cnf.Stations {
				a.addPeer(&v, Peer{MAC: s.MAC, TEI: s.TEI})
			}
		}
		a.onVendorView(v, len(v.peers) > 0)
	}
	return err
}
