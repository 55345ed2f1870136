package avln

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
)

// detection is the state of the CCo's questions about other transmissions.
type detection struct {
	// A CC_DETECT_REPORT.REQ is answered at due. A new one replaces it.
	due   time.Time
	asker *message.Request
	links []mme.LID
	// heard is the count of frames from P1 when it came.
	heard uint64
	// hp1Since is when the statistics of CC_HP1_DET.CNF were last reset.
	hp1Since time.Time
}

// OnHP1DetReq reports no HomePlug 1.0 or 1.1 transmissions, as an Ethernet segment has none.
func (m *Membership) OnHP1DetReq(r *message.Request, _ *mme.HP1DetReq) {
	m.reply(r, &mme.HP1DetCnf{Periods: m.clock.PeriodsIn(m.step.Since(m.detection.hp1Since))})
	m.detection.hp1Since = m.step.Now
}

// OnDetectReportReq listens for as many beacon periods as are asked for.
func (m *Membership) OnDetectReportReq(r *message.Request, req *mme.DetectReportReq) {
	d := &m.detection
	d.due, d.asker, d.links, d.heard = m.step.After(m.clock.Periods(int(req.Periods))), r.Later(), req.GLIDs, m.step.Traffic.FromPowerline
}

// reportDetection has only the CSMA allocations to report on: there are no others.
func (m *Membership) reportDetection() {
	d, cnf := m.detection, &mme.DetectReportCnf{}
	m.detection = detection{hp1Since: d.hp1Since}
	for _, link := range d.links {
		found := mme.Detection{GLID: link}
		if (link == mme.LIDSharedCSMA || link == mme.LIDLocalCSMA) && m.step.Traffic.FromPowerline > d.heard {
			found.CSMA, found.SignalLevel = true, m.config().Attenuation.SignalLevel(m.cco().MAC())
		}
		cnf.Detections = append(cnf.Detections, found)
	}
	m.reply(d.asker, cnf)
}
