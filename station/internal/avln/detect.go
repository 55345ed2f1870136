package avln

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/step"
)

// maxDetections is how many CC_DETECT_REPORT.REQ can be under way.
const maxDetections = 8

// detection is the state of the CCo's questions about other transmissions.
type detection struct {
	running []detectionRun
	// due is when the first of those ends.
	due time.Time
	// hp1Since is when the statistics of CC_HP1_DET.CNF were last reset.
	hp1Since time.Time
}

// detectionRun is a CC_DETECT_REPORT.REQ that is answered at due.
type detectionRun struct {
	due   time.Time
	asker *message.Request
	links []mme.LID
	// heard is the count of frames from P1 when it came.
	heard uint64
}

// OnHP1DetReq reports no HomePlug 1.0 or 1.1 transmissions, as an Ethernet segment has none.
func (m *Membership) OnHP1DetReq(r *message.Request, _ *mme.HP1DetReq) {
	m.reply(r, &mme.HP1DetCnf{Periods: m.clock.PeriodsIn(m.step.Since(m.detection.hp1Since))})
	m.detection.hp1Since = m.step.Now
}

// OnDetectReportReq listens for as many beacon periods as are asked for. If too many
// requests are under way, it confirms at once that it has listened to no link.
func (m *Membership) OnDetectReportReq(r *message.Request, req *mme.DetectReportReq) {
	d, due := &m.detection, m.step.After(m.clock.Periods(int(req.Periods)))
	if len(d.running) == maxDetections {
		m.reply(r, &mme.DetectReportCnf{})
		return
	}
	d.running, d.due = append(d.running, detectionRun{due, r.Later(), req.GLIDs, m.step.Traffic.FromPowerline}), step.Earliest(d.due, due)
}

// reportDetection answers the requests that are due.
func (m *Membership) reportDetection() {
	d := &m.detection
	d.due = time.Time{}
	for _, run := range d.running {
		if m.step.Due(run.due) {
			m.reply(run.asker, m.detected(run))
		} else {
			d.due = step.Earliest(d.due, run.due)
		}
	}
	d.running = slices.DeleteFunc(d.running, func(run detectionRun) bool { return m.step.Due(run.due) })
}

// detected has only the CSMA allocations to report on: there are no others.
func (m *Membership) detected(run detectionRun) *mme.DetectReportCnf {
	cnf := &mme.DetectReportCnf{}
	for _, link := range run.links {
		found := mme.Detection{GLID: link}
		if (link == mme.LIDSharedCSMA || link == mme.LIDLocalCSMA) && m.step.Traffic.FromPowerline > run.heard {
			found.CSMA, found.SignalLevel = true, m.config().Attenuation.SignalLevel(m.cco().MAC())
		}
		cnf.Detections = append(cnf.Detections, found)
	}
	return cnf
}
