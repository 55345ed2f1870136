package station

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
)

// This file alone starts and ends a search or a membership. The parts only say that it is time to.

// linked reports whether data can flow to a peer.
func (s *Station) linked() bool { return s.net != nil && s.net.Linked() }

func (s *Station) credentials() message.Credentials {
	return message.Credentials(s.settings.Credentials)
}

func (s *Station) startSearch(reason event.Reason) {
	if s.running() && !s.withdrawn {
		s.search = join.Start(s.step, s.codec, s.credentials(), s.tagger, reason, s.settings.WasCCo)
	}
}

func (s *Station) tickSearch() {
	handingOver := s.leaving != nil && s.leaving.HandingOver() && s.leaving.Credentials() == s.credentials()
	reason, failure := s.search.Tick(handingOver)
	s.reportFailure(failure)
	if reason != "" {
		s.enter(avln.Found(s.setup(), s.settings.NetworkName, reason))
	}
}

// onWelcome reports whether an authentic Welcome has ended the search.
func (s *Station) onWelcome(w *carrier.Welcome) bool {
	admission, admitted := s.search.OnWelcome(w)
	if admitted {
		s.enter(avln.Join(s.setup(), admission))
	}
	return admitted
}

// reportFailure reports a failure to join, unless it is none or the one reported last.
func (s *Station) reportFailure(f join.Failure) {
	if f != (join.Failure{}) && f != s.lastFailure {
		s.lastFailure = f
		s.step.Report(event.Event{Kind: event.JoinFailed, Peer: f.CCo, Reason: f.Reason})
	}
}

func (s *Station) setup() avln.Setup {
	return avln.Setup{
		Step: s.step, Codec: s.codec, Limits: s.limits, Bridge: s.bridge, Neighbours: s.neighbours,
		Credentials: s.credentials(), Tagger: s.tagger, Schedule: s.schedule, KeepAwake: s.nmk.KeepsAwake(),
	}
}

func (s *Station) enter(net *avln.Membership) {
	if s.leaving != nil && s.leaving.ID() == net.ID() {
		s.endLeaving()
	}
	s.search, s.net = nil, net
}

// leave ends any search or membership at once. Telling the others goes on in the background.
func (s *Station) leave(reason event.Reason) {
	s.search = nil
	if s.net != nil {
		s.net.Leave(reason)
		s.releaseMembership()
	}
}

// releaseMembership lets go of one that has ended. If it has nobody to tell, an earlier one may go on leaving.
func (s *Station) releaseMembership() {
	if s.net.Leaving() {
		s.endLeaving()
		s.leaving = s.net
	} else {
		s.net.Close()
	}
	s.schedule, s.net = s.net.WantedSchedule(), nil
}

// endLeaving lets go of the membership that the station has left, if there is one.
func (s *Station) endLeaving() {
	if s.leaving != nil {
		s.leaving.Close()
		s.leaving = nil
	}
}

// followExit searches again if the membership has ended by itself.
func (s *Station) followExit() {
	if s.net != nil && s.net.Exit() != nil {
		s.searchAfter(s.net.Exit())
	}
}

func (s *Station) searchAfter(exit *avln.Exit) {
	s.releaseMembership()
	s.startSearch(exit.Reason)
	if exit.Winner != nil {
		s.search.Move(exit.Loser, *exit.Winner)
	}
}

// avlnStatus returns what the station's encrypted payloads say of it.
func (s *Station) avlnStatus() mme.AVLNStatus {
	switch {
	case s.net != nil:
		return s.net.Status()
	case s.search != nil && s.search.Joining():
		return s.codec.AssociatedStatus()
	default:
		return mme.AVLNUnassociatedLevel0
	}
}
