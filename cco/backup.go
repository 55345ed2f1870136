package cco

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// backup is the member that takes over if the beacons stop.
type backup struct {
	member   *member
	accepted bool
	// sent and knows are revisions of the table: the latest sent, and the latest confirmed.
	sent, knows uint64
}

// canBackUp is false for a sleeper, which would not notice the silence in time,
// and for a hidden station, which could not tell it from its proxy's.
func canBackUp(m *member) bool { return m.schedule == mme.Awake && m.proxying.proxy == nil }

func (c *Coordinator) chooseBackup() {
	if b := &c.succession.backup; b.member == nil {
		b.member = c.best(canBackUp)
	}
}

func (c *Coordinator) backupRequest(m *member) mme.Message {
	switch b := &c.succession.backup; {
	case c.closed() || b.member != m && !m.claimsBackup:
		return nil
	case b.member != m:
		return &mme.BackupAppointReq{Request: mme.BackupRelease}
	case !canBackUp(m):
		b.accepted = false // it may take the release even if no answer comes
		return &mme.BackupAppointReq{Request: mme.BackupRelease}
	case !b.accepted:
		return &mme.BackupAppointReq{Request: mme.BackupAppoint}
	case b.knows != c.revision:
		b.sent = c.revision
		return c.info(mme.HandoverBackupUpdate)
	default:
		return nil
	}
}

// reviewBackup corrects what late or reordered requests have left, by what a member's discover beacon says.
func (c *Coordinator) reviewBackup(m *member, info *beacon.DiscoveredInfo) {
	switch b := &c.succession.backup; {
	case b.member != m:
		m.claimsBackup = info.IsBackup
	case !info.BackupCapable:
		*b, m.declined = backup{}, true
	case !info.IsBackup:
		b.accepted = false
	}
}

func (c *Coordinator) backupAnswered(m *member, request mme.BackupRequest, result mme.BackupResult) {
	m.claimsBackup = false
	switch b := &c.succession.backup; {
	case b.member != m:
	case request == mme.BackupAppoint && result == mme.BackupAccepted:
		b.accepted = true
	default:
		m.declined = m.declined || request == mme.BackupAppoint
		*b = backup{}
	}
}
