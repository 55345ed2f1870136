package sim

import (
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

var errRecorded = errors.New("a recording can only be started and stopped")

// played is a running station's recording.
type played struct {
	*player.Player
	// alarm is the latest deadline for which a timer was set.
	alarm time.Duration
}

func (m *member) startPlayer() {
	m.played = &played{Player: player.New(m.Recording, m.Agent, m.run.medium.Random(hostStreams+uint64(m.index), m.boots))}
	if m.boots == 1 {
		m.logPlayer(fmt.Sprintf("plays the %s of run %d in %s", player.Noun(m.Recording.Role), m.Recording.Recorded.Number, m.Recording.Recorded.File))
		for _, note := range m.Recording.Notes {
			m.logPlayer(note)
		}
	}
	if m.Config.SLAC.Start == config.StartAuto {
		m.stepPlayer((*player.Player).PlugIn)
	}
}

func (m *member) logPlayer(text string) {
	m.run.log(m, line{m.Name, text}, repeatKey{who: m.Name, kind: text})
}

// stepPlayer gives the player one input, and reports whether there is a player.
func (m *member) stepPlayer(input func(*player.Player, time.Duration) player.Output) bool {
	p, r := m.played, m.run
	if p == nil {
		return false
	}
	before := p.Status()
	out := input(p.Player, r.Elapsed())
	if status := p.Status(); status != before {
		if r.expectations.evaluateSoon(r); status.State == slac.Matched {
			m.logPlayer(fmt.Sprintf("matched with %v", status.Peer))
		} else if status.State == slac.Failed {
			m.logPlayer(status.Reason)
		}
	}
	if deadline, ok := p.Deadline(); ok && deadline != p.alarm {
		p.alarm = deadline
		r.medium.After(max(deadline-r.Elapsed(), 0), func() {
			if m.played == p && p.alarm == deadline {
				m.stepPlayer((*player.Player).Tick)
			}
		})
	}
	if n := out.Network; n != nil {
		request := &mme.SetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE, NID: n.NID, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: n.NMK.Key}
		if frame, err := mme.Encode(mme.Header{Dst: m.MAC, Src: m.Agent, Version: mme.Version1}, request); err == nil {
			m.fromHost(frame)
		}
	}
	for _, frame := range out.Frames {
		m.fromHost(frame)
	}
	return true
}

// playedStatus calls a recording matched only while it has a link, as gpstad's own role does.
func (m *member) playedStatus() slac.Status {
	s := m.played.Status()
	if s.State == slac.Matched && !m.node.Status().Link {
		s.State = slac.Matching
	}
	return slac.Status{Role: m.Recording.Role, State: s.State, Peer: s.Peer}
}

// withRecordedProfile has the member's modem measure a recorded vehicle as it was
// recorded, unless the scenario gives the channel between them an attenuation.
func (m *member) withRecordedProfile(frame []byte) []byte {
	h, body, err := mme.ParseHeader(frame)
	if err != nil || h.Type != mme.TypeAttenProfileInd || len(body) < len(mme.MAC{}) {
		return frame
	}
	for _, vehicle := range m.run.members {
		if s := vehicle.Recording; s != nil && s.Attenuation != nil && vehicle.Agent == mme.MAC(body) && m.run.between(m, vehicle).Attenuation == nil {
			if changed, err := mme.Encode(h, &mme.AttenProfileInd{PEV: vehicle.Agent, Groups: s.Attenuation}); err == nil {
				return changed
			}
		}
	}
	return frame
}
