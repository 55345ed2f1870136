package avln

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/neighbours"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// The CCo asks a member what it hears at one in surveyTurns of its turns to send a discover
// beacon, beginning once a newcomer's quick turns are over. Those turns come at a fixed
// rate for the whole AVLN, so the CCo's work does not grow with the number of members.
const surveyTurns, firstSurveyTurn = 30, 4

// Survey is what a member has told its CCo that it hears. Its fields are those of station.Survey.
type Survey struct {
	Stations  int
	Networks  []mme.NID
	HomePlug1 uint64
}

// survey is the CCo's record of one member. No request is sent again: the next turn makes up for a loss.
type survey struct {
	Survey
	answered bool
	turns    int
	// updated is the flag of the member's latest discover beacon.
	updated bool
}

// SurveyOf returns what a member has reported, if the station is the CCo and has had its lists.
func (m *Membership) SurveyOf(e *teimap.Entry) (s Survey, known bool) {
	record := &m.peers.Of(e).survey
	s = record.Survey
	s.Networks = slices.Clone(s.Networks)
	return s, m.IsCCo() && record.answered
}

// surveyInTurn takes the TEI that a central beacon names for a discover beacon.
func (m *Membership) surveyInTurn(named mme.TEI) {
	e := m.stations.ByTEI(named)
	if e == nil || m.left {
		return
	}
	s := &m.peers.Of(e).survey
	if s.turns++; s.turns%surveyTurns == firstSurveyTurn {
		m.transport.Send(e, &mme.DiscoverListReq{})
		m.transport.Send(e, &mme.HP1DetReq{})
	}
}

// reviewSurvey asks for a member's lists if its discover beacon shows that they have changed.
// Only a rise of the flag counts, as some stations leave it set after they have answered.
func (m *Membership) reviewSurvey(e *teimap.Entry, info *beacon.DiscoveredInfo) {
	s := &m.peers.Of(e).survey
	if !m.left && (info.Updated && !s.updated || min(int(info.Networks), neighbours.MaxNetworks) != len(s.Networks)) {
		m.transport.Send(e, &mme.DiscoverListReq{})
	}
	s.updated = info.Updated
}

// OnDiscoverListCnf keeps a member's lists. The networks are bounded as the station's own list is.
func (m *Membership) OnDiscoverListCnf(r *message.Request, cnf *mme.DiscoverListCnf) {
	if !m.IsCCo() {
		m.codec.Discard(r, drop.Unexpected)
		return
	}
	s := &m.peers.Of(r.Peer).survey
	s.answered, s.Stations, s.Networks = true, len(cnf.Stations), nil
	for _, network := range cnf.Networks[:min(len(cnf.Networks), neighbours.MaxNetworks)] {
		s.Networks = append(s.Networks, network.NID)
	}
}

// OnDiscoverListInd keeps the lists that a member sends unasked.
func (m *Membership) OnDiscoverListInd(r *message.Request, ind *mme.DiscoverListInd) {
	m.OnDiscoverListCnf(r, (*mme.DiscoverListCnf)(ind))
}

// OnHP1DetCnf sums a member's detections, which it resets each time that it is asked.
func (m *Membership) OnHP1DetCnf(r *message.Request, cnf *mme.HP1DetCnf) {
	m.peers.Of(r.Peer).survey.HomePlug1 += uint64(cnf.HomePlug10) + uint64(cnf.HomePlug11)
}
