package slac

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac/internal/cms"
)

// suite is the one cipher suite that is defined.
const suite mme.CipherSuite = 0

// identity is this end's credentials, ready for use.
type identity struct {
	cert    *x509.Certificate
	bundle  []byte // the chain as CM_PKCS_CERT carries it
	anchors *x509.CertPool
}

func newIdentity(c *Credentials) identity {
	return identity{c.Chain[0], cms.Package(c.Chain), pool(c.Trust)}
}

// peerAuth is the state of one peer's authentication in one secure run.
type peerAuth struct {
	cert *x509.Certificate // trusted; nil until one has come
	asks int               // at most maxCertAsks
	// nonce is the charger's, sent with its report and returned by the vehicle.
	// The vehicle chooses the run ID, so the charger needs this to detect a replay.
	nonce []byte
	// fault is reported only when the run ends, since anyone can forge the frame
	// that caused it. A good certificate or signature clears it.
	fault fault
}

// cryptoWork counts the signature checks and certificate transfers that other hosts
// have caused in the current second, so that a flood cannot use up the processor.
type cryptoWork struct {
	until time.Time
	spent int
}

func (m *Machine) allowWork(f frame, cost int) bool {
	b := &m.cryptoWork
	if !m.now.Before(b.until) {
		b.until, b.spent = m.after(time.Second), 0
	}
	if b.spent+cost > workPerSecond {
		return m.accept(f, &mismatch{"security", "unchecked", "since this second's limit of work is reached"})
	}
	b.spent += cost
	return true
}

func (m *Machine) askForCertificate(host mme.MAC, p *peerAuth) {
	if p.cert == nil && p.fault.cause == "" && p.asks < maxCertAsks {
		p.asks++
		m.send(host, &mme.PKCSCertReq{Target: host, CipherSuites: []mme.CipherSuite{suite}})
	}
}

func (m *Machine) offerCertificate(host mme.MAC) {
	m.send(host, &mme.PKCSCertInd{Target: m.cfg.Host, CipherSuite: suite, Certificate: m.own.bundle})
}

func (m *Machine) onCertRequest(f frame, req *mme.PKCSCertReq) {
	if req.Target != m.cfg.Host {
		m.ignore()
		return
	}
	cnf := &mme.PKCSCertCnf{Target: m.cfg.Host, CipherSuite: suite}
	switch {
	case !m.allowWork(f, certificateWork):
		return
	case !m.cfg.Security.on():
		cnf.Status = mme.CertNotSupported
	case !slices.Contains(req.CipherSuites, suite):
		cnf.Status = mme.CertUnsupportedSuite
	default:
		cnf.Certificate = m.own.bundle
	}
	m.send(f.Src, cnf)
}

func (m *Machine) onCertConfirm(f frame, cnf *mme.PKCSCertCnf) {
	switch p := m.matcher.authOf(f.Src); {
	case p == nil || p.cert != nil || cnf.Target != f.Src:
		m.ignore()
	case cnf.Status != mme.CertSuccess:
		m.refuseWithFault(f, p, "status", fault{CauseInsecure, "it gives no certificate: " + cnf.Status.String()})
	default:
		m.takeCertificate(f, p, cnf.CipherSuite, cnf.Certificate)
	}
}

func (m *Machine) onCertIndication(f frame, ind *mme.PKCSCertInd) {
	rsp := &mme.PKCSCertRsp{Target: ind.Target}
	switch p := m.matcher.authOf(f.Src); {
	case !m.cfg.Security.on():
		rsp.Status = mme.CertNotSupported
	case p == nil || ind.Target != f.Src:
		m.ignore()
		return
	case p.cert == nil && !m.takeCertificate(f, p, ind.CipherSuite, ind.Certificate):
		return
	case p.cert == nil || !bytes.Contains(ind.Certificate, p.cert.Raw):
		// HomePlug Green PHY defines no status for a certificate that is out of date or untrusted.
		rsp.Status, rsp.CipherSuites = mme.CertUnsupportedSuite, []mme.CipherSuite{suite}
	}
	if f.Dst == m.cfg.Host {
		m.send(f.Src, rsp)
	}
}

func (m *Machine) onCertResponse(f frame, rsp *mme.PKCSCertRsp) {
	switch p := m.matcher.authOf(f.Src); {
	case p == nil || rsp.Target != m.cfg.Host:
		m.ignore()
	case rsp.Status != mme.CertSuccess && p.fault.cause == "":
		m.refuseWithFault(f, p, "status", fault{CauseCertRefused, "its log says why"})
	}
}

// takeCertificate checks a peer's certificate and keeps it for the run if it is good.
// It returns false only if workPerSecond prevented the check.
func (m *Machine) takeCertificate(f frame, p *peerAuth, offered mme.CipherSuite, bundle []byte) bool {
	chain, err := cms.ParsePackage(bundle)
	if !m.allowWork(f, certificateWork*max(len(chain), 1)) {
		return false
	}
	var wrong fault
	switch {
	case offered != suite:
		wrong = fault{CauseCertMismatched, fmt.Sprint("it is for cipher suite ", offered)}
	case err != nil:
		wrong = fault{CauseCertUntrusted, fmt.Sprintf("it is unreadable: %.160s", err)}
	default:
		wrong = checkChain(chain, m.cfg.Role.other(), m.own.anchors, m.now)
	}
	if wrong.cause != "" {
		m.refuseWithFault(f, p, "certificate", wrong)
		return true
	}
	p.cert = chain[0]
	if p.fault.cause != CauseCertRefused { // that fault concerns our certificate, not the peer's
		p.fault = fault{}
	}
	return true
}

// refuseWithFault refuses a frame, and keeps the reason to report if the run fails.
func (m *Machine) refuseWithFault(f frame, p *peerAuth, field string, wrong fault) bool {
	p.fault = wrong
	return m.accept(f, &mismatch{field, "not acceptable", Event{Cause: wrong.cause, Detail: wrong.detail}.why()})
}
