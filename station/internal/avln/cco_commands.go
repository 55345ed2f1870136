package avln

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// RotateKey has the CCo replace the NEK. It succeeds once the new one is in use.
func (m *Membership) RotateKey() step.Wait {
	defer m.runCCoActions()
	_, _, old := m.session.Key()
	m.role.RotateKey(m.step.Now)
	return m.until(func() (bool, error) {
		_, _, check := m.session.Key()
		return check != old, nil
	})
}

// Remove has the CCo dismiss a member.
func (m *Membership) Remove(mac mme.MAC) error {
	if mac == m.self().MAC() {
		return errors.New("the CCo cannot remove itself; have it leave")
	}
	if !m.role.Remove(m.step.Now, mac) {
		return notAMember(mac)
	}
	m.runCCoActions()
	m.role.sentExtra = false
	m.sendExtraBeacon() // it names the removed member
	return nil
}

// StopPowerSave has the CCo wake a member, or all if mac is zero. It succeeds once they are listed as awake.
func (m *Membership) StopPowerSave(mac mme.MAC) step.Wait {
	defer m.runCCoActions()
	sleepers, tei := slices.Clone(m.stations.All()), mme.BroadcastTEI
	if !mac.IsZero() {
		e := m.stations.ByMAC(mac)
		if e == nil {
			return step.Ended(notAMember(mac))
		}
		sleepers, tei = []*teimap.Entry{e}, e.TEI()
	}
	m.role.Wake(m.step.Now, tei)
	return m.until(func() (bool, error) {
		return !slices.ContainsFunc(sleepers, func(e *teimap.Entry) bool { return m.sleep.Of(e) != mme.Awake }), nil
	})
}

func notAMember(mac mme.MAC) error { return fmt.Errorf("%v is not one of this CCo's members", mac) }
