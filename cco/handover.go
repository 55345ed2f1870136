package cco

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// succession is who will be the CCo after this one.
type succession struct {
	appointed bool
	handover  *handover
	backup    backup
	// resigning is set while the station looks for any successor in order to leave.
	resigning bool
	dissolved bool
	// pause puts off automatic selection after a handover has failed.
	pause time.Time
}

type handover struct {
	successor *member
	step      handoverStep
	kind      mme.HandoverKind
	reason    mme.HandoverReason
	giveUp    time.Time
	count     uint8
	// waited counts the beacons by which the countdown has been put off.
	waited int
}

type handoverStep uint8

const (
	asking handoverStep = iota
	informing
	counting
)

// Resign hands the role to the best member that takes it, or else dissolves the
// network. With fewer than two members there is no network to keep.
func (c *Coordinator) Resign(now time.Time) {
	c.succession.resigning = true
	if c.succession.handover != nil {
		return
	}
	successor := c.succession.backup.member
	if successor == nil || successor.declined {
		successor = c.best(func(*member) bool { return true })
	}
	if successor == nil || c.authenticatedMembers() < 2 {
		c.Dissolve(now, mme.DismissUserRequest)
		return
	}
	c.handOver(now, successor, mme.HandoverLeaving)
}

// closed reports whether the map must not grow, because it is being passed on or given up.
func (c *Coordinator) closed() bool {
	s := &c.succession
	return s.resigning || s.dissolved || s.handover != nil && s.handover.step != asking
}

// handOver asks for a soft handover first. Green PHY has no global links, so it
// differs from a hard one in name only.
func (c *Coordinator) handOver(now time.Time, successor *member, reason mme.HandoverReason) {
	patience := attempts * c.interval(successor)
	if reason == mme.HandoverLeaving {
		patience /= 2 // there are others to ask, and a stop cannot wait
	}
	c.succession.handover = &handover{successor: successor, kind: mme.HandoverSoft, reason: reason, giveUp: now.Add(patience), count: countdown}
	c.sendRequestNow(now, successor)
}

func (c *Coordinator) handoverRequest(m *member) mme.Message {
	switch h := c.succession.handover; {
	case h == nil || h.successor != m || h.step == counting:
		return nil
	case h.step == asking:
		return &mme.HandoverReq{Kind: h.kind, Reason: h.reason}
	default:
		return c.info(mme.HandoverInProgress)
	}
}

func (c *Coordinator) handoverAnswered(m *member, result mme.HandoverResult) {
	switch h := c.succession.handover; {
	case h == nil || h.successor != m || h.step != asking:
	case result == mme.HandoverAccepted:
		h.step, h.giveUp = informing, c.ticked.Add(attempts*c.interval(m))
		if h.reason == mme.HandoverUserAppointed {
			c.queue(Appointment{Accepted: true})
		}
	case result == mme.HandoverSoftRejected && h.kind == mme.HandoverSoft:
		h.kind = mme.HandoverHard
	default:
		m.declined = true
		c.abandonHandover()
	}
}

func (c *Coordinator) handoverInfoConfirmed(m *member, reason mme.HandoverInfoReason) {
	if b := &c.succession.backup; reason == mme.HandoverBackupUpdate && b.member == m {
		b.knows = b.sent
	}
	if h := c.succession.handover; reason == mme.HandoverInProgress && h != nil && h.successor == m {
		h.step = counting
	}
}

func (c *Coordinator) abandonHandover() {
	s := &c.succession
	if h := s.handover; h != nil && h.step == asking && h.reason == mme.HandoverUserAppointed {
		c.queue(Appointment{Accepted: false})
	}
	s.handover, s.pause = nil, c.ticked.Add(c.cfg.Timers.Discover)
}

func (c *Coordinator) tickSuccession(now time.Time, heard int, b *beacon.Payload) {
	s := &c.succession
	switch h := s.handover; {
	case s.dissolved:
	case h == nil && s.resigning:
		c.Resign(now)
	case h == nil:
		c.chooseBackup()
		c.selectCCo(now, heard)
	case h.step != counting && now.After(h.giveUp):
		h.successor.declined = h.successor.declined || s.resigning
		c.abandonHandover()
	case h.step != counting:
		b.HandoverInProgress = h.step == informing
	case !s.resigning && h.waited < len(c.barred)-countdown:
		// The successor may have slept until now, and has yet to hear every bar.
		b.HandoverInProgress = true
		h.waited++
	default:
		// The beacon that counts zero is this coordinator's last.
		b.HandoverInProgress, b.Handover = true, &beacon.Handover{Countdown: h.count, NewCCo: h.successor.tei}
		if h.count == 0 {
			c.queue(HandedOver{h.successor.tei})
		}
		h.count = max(h.count, 1) - 1
	}
}

func (c *Coordinator) info(reason mme.HandoverInfoReason) *mme.HandoverInfoInd {
	info := &mme.HandoverInfoInd{Reason: reason, Stations: []mme.HandoverStation{{TEI: c.tei, MAC: c.cfg.MAC, Status: mme.StatusAuthenticated}}}
	if b := c.succession.backup; b.accepted {
		info.Backup = b.member.tei
	}
	for _, m := range c.members {
		station := mme.HandoverStation{TEI: m.tei, MAC: m.mac, Status: m.entry().Status}
		if m.proxying.proxy != nil {
			station.Proxy = m.proxying.proxy.tei
		}
		info.Stations = append(info.Stations, station)
	}
	return info
}
