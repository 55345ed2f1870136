package slac

import (
	"fmt"

	"github.com/gpstad/gpstad/mme"
)

// encode is the one place where a message becomes a frame.
func (m *Machine) encode(to mme.MAC, msg mme.Message) ([]byte, error) {
	return mme.Encode(mme.Header{Dst: to, Src: m.cfg.Host, Version: mme.Version1}, msg)
}

// send sends a message that the machine built from checked values.
func (m *Machine) send(to mme.MAC, msg mme.Message) {
	frame, err := m.encode(to, msg)
	if err != nil {
		panic(fmt.Sprintf("slac: cannot encode its own %v: %v", msg.Type(), err))
	}
	m.out.Frames = append(m.out.Frames, frame)
}

// standardSounding is the only form that every vehicle and charger accepts.
func standardSounding(vehicle mme.MAC) mme.Sounding {
	return mme.Sounding{Sounds: soundsPerRun, Timeout: soundingTimeout, Response: mme.RespondToStation, ForwardTo: vehicle}
}
