package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// SealAnything has the station seal any frame to a member, as a faulty or foreign implementation might.
func (s *Station) SealAnything(now time.Time, to mme.MAC, frame []byte) [][]byte {
	var out Output
	s.begin(now, &out)
	if s.net != nil {
		s.net.Seal(s.net.Stations().ByMAC(to), frame, transport.Management)
	}
	s.end()
	return out.Powerline
}

// Handles returns the paths on which the station has a handler for a type.
func Handles(t mme.Type) (fromHost, inClear, fromRemoteHost, fromMember, fromCCo bool) {
	from := handlers[t].from
	return from&message.Host != 0, from&message.Plain != 0, from&message.Remote != 0, from&message.Member != 0, from&message.CCo != 0
}

// CheckBounds returns an error if a table has outgrown its bound or disagrees with its own count.
func (s *Station) CheckBounds() error {
	err := errors.Join(
		bound.Check(bound.Of("changes", len(s.store.queue), maxChanges), bound.Of("commands", len(s.commands), maxCommands)),
		s.bridge.CheckBounds(), s.sounding.CheckBounds(), s.neighbours.CheckBounds(), s.nmk.CheckBounds(),
	)
	if s.search != nil {
		err = errors.Join(err, s.search.CheckBounds())
	}
	for _, net := range []*avln.Membership{s.net, s.leaving} {
		if net != nil {
			err = errors.Join(err, net.CheckBounds())
		}
	}
	return err
}
