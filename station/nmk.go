package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/nmk"
)

// local tells the NMK exchange what the station is now.
func (s *Station) local() nmk.Local {
	local := nmk.Local{Credentials: s.credentials(), Status: s.avlnStatus(), Roles: s.step.Config.Capabilities()}
	if s.net != nil {
		local.Roles, local.Stations = s.net.Roles(), s.net.Stations()
	}
	return local
}

// runNMKActions carries out what the NMK exchange wants done.
func (s *Station) runNMKActions() {
	for action := s.nmk.Next(); action != nil; action = s.nmk.Next() {
		switch a := action.(type) {
		case nmk.Send:
			s.sendPlain(a.Frames...)
		case nmk.ToHost:
			s.toHost(a.Frames...)
		case nmk.KeepAwake:
			if s.net != nil {
				s.net.KeepAwake(a.Awake)
			}
		case nmk.StoreKey:
			s.setKey(Credentials(a.Credentials), a.Reason, func(err error) {
				s.nmk.Stored(s.local(), a, err)
				s.runNMKActions()
			})
		case nmk.ProvisionDone:
			s.provisionDone(a.Err)
		case nmk.PairingDone:
			s.pairingDone(a.Err)
		}
	}
}

// provision gives credentials to the station that has the DAK. Its address may be given as broadcast.
func (s *Station) provision(to mme.MAC, dak security.DAK, c Credentials, done func(error)) {
	if err := s.nmk.Provision(s.local(), to, dak, message.Credentials(c)); err != nil {
		done(err)
		return
	}
	s.provisionDone = done
	s.runNMKActions()
}

func (s *Station) pair(c Pair, done func(error)) {
	if c.Limit <= 0 {
		c.Limit = s.cfg.Timers.Pairing
	}
	if err := s.nmk.Pair(s.local(), c.Add, c.Limit); err != nil {
		done(err)
		return
	}
	s.pairingDone = done
	s.runNMKActions()
}

func (s *Station) abandonNMKExchange() {
	s.nmk.Abandon(errNotRunning)
	s.runNMKActions()
}
