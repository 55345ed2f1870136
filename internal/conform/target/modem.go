package target

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/security"
)

const (
	// LinkPoll is the time between two questions about the link, and so the error of its times.
	LinkPoll = 25 * time.Millisecond
	// modemPatience is how long the tester's modem gets to confirm a key. A hardware modem may take 1 s.
	modemPatience = 2 * time.Second
)

// modem is what is known of the tester's modem. Every kind of target asks it by the same frames.
type modem struct {
	mac mme.MAC
	// keyed is true from the first SetKey, and confirmed once the last has been answered.
	keyed, confirmed bool
	link             bool
	nextPoll         time.Duration
}

// SetKey puts the tester's modem into a network, and waits for its confirmation.
func (t *Target) SetKey(nmk security.NMK, nid mme.NID) error {
	frame, err := t.forModem(&mme.SetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE, NID: nid, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: nmk.Key})
	if err != nil {
		return err
	}
	t.locked(func() {
		t.modem.keyed, t.modem.confirmed = true, false
		t.record(OwnModem, frame)
	})
	if err := t.world.send(frame); err != nil {
		return err
	}
	// Modems disagree on the code for success, so any answer counts.
	if err = t.wait(t.Now()+modemPatience, func() bool { return t.modem.confirmed }); errors.Is(err, ErrTimeout) {
		return errors.New("the tester's modem does not confirm its key (check it with gpstad doctor -i)")
	}
	return err
}

// Link reports whether the tester's modem lists another station. It is asked
// every LinkPoll while the caller waits, from the first SetKey on.
func (t *Target) Link() (up bool) {
	t.locked(func() { up = t.modem.link })
	return up
}

func (t *Target) forModem(msg mme.Message) ([]byte, error) {
	return mme.Encode(mme.Header{Dst: qualcomm.LocalAddress, Src: t.host, Version: mme.Version1}, msg)
}

// pollLink asks the modem if that is due, and returns when to look again.
func (t *Target) pollLink(now, until time.Duration) (time.Duration, error) {
	m := &t.modem // the fields used here are the caller's alone
	if !m.keyed {
		return until, nil
	}
	if now < m.nextPoll {
		return min(until, m.nextPoll), nil
	}
	m.nextPoll = now + LinkPoll
	frame, err := t.forModem(&mme.NWStatsReq{})
	if err == nil {
		err = t.world.send(frame)
	}
	return now, err
}

// fromModem takes the answers to SetKey and pollLink, and reports whether the frame was one.
func (t *Target) fromModem(h mme.Header, body, frame []byte) bool {
	if h.Dst != t.host || h.Type != mme.TypeSetKeyCnf && h.Type != mme.TypeNWStatsCnf {
		return false
	}
	m := &t.modem
	msg, _ := mme.Decode(h, body) // nil if it is malformed
	switch cnf := msg.(type) {
	case *mme.SetKeyCnf:
		m.mac, m.confirmed = h.Src, true
		t.record(OwnModem, frame)
	case *mme.NWStatsCnf:
		up := false
		for _, s := range cnf.Stations {
			up = up || !s.MAC.IsGroup() // modems list a station that is not yet authenticated under the broadcast address
		}
		if r := &t.recording; up != m.link && len(r.Link) < maxRecorded {
			r.Link = append(r.Link, LinkChange{t.Now(), up})
			t.record(OwnModem, frame)
		}
		m.link = up
	}
	return true
}
