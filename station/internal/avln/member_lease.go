package avln

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/event"
)

// renewalLead is how long before a lease ends it is renewed, unless that is over half of it.
const renewalLead = 10 * time.Minute

// renewAndIdentify takes the long lease from a new CCo, and tells it what the station is.
func (m *Membership) renewAndIdentify() {
	m.renewLease()
	m.requestFromCCo(&mme.STAIdentifyInd{Identity: m.config().Identity()})
}

func (m *Membership) renewLease() {
	m.renewAt = time.Time{}
	m.requestFromCCo(m.renewal())
}

func (m *Membership) renewal() *mme.AssocReq {
	return m.codec.AssocReq(mme.AssocRenew, m.credentials.NID)
}

// OnAssocCnf takes the CCo's sealed answer to a renewal.
func (m *Membership) OnAssocCnf(cnf *mme.AssocCnf) {
	m.endRequest(mme.TypeAssocReq)
	if cnf.Result != mme.AssocSuccess || cnf.TEI != m.self().TEI() {
		m.expelled(event.ReasonExpired)
		return
	}
	lease := time.Duration(max(cnf.LeaseMinutes, 1)) * time.Minute
	m.renewAt = m.step.After(lease - min(lease/2, renewalLead))
}
