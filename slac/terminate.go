package slac

import "time"

// Terminate is Unplug for a cable that stays in, as D-LINK_TERMINATE and
// D-LINK_ERROR of ISO 15118-3 ask. The machine is idle until PlugIn.
func (m *Machine) Terminate(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.matcher.stop(CauseTerminated)
	m.endSession(CauseTerminated, "")
	m.cable = unplugged
}
