package query

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

// A station is one that is being asked. What several topics need is asked once.
type station struct {
	client *client
	report Report
	silent []string // questions that it ignores, which are not asked again

	firmware func() firmware
	network  func() network
}

func newStation(c *client, mac mme.MAC) *station {
	s := &station{client: c, report: Report{MAC: mac}}
	s.firmware, s.network = sync.OnceValue(s.askFirmware), sync.OnceValue(s.askNetwork)
	return s
}

// get is ask that notes a failure in the report, and then returns nil.
func get[C, M any](s *station, q question[M], fits func(*C) bool) *C {
	if slices.Contains(s.silent, q.name) {
		return nil
	}
	answer, err := ask(s.client, s.report.MAC, q, fits)
	if errors.Is(err, errSilent) {
		s.silent = append(s.silent, q.name)
	}
	if err != nil {
		s.report.addUnanswered(q.name, err.Error())
	}
	return answer
}

func (s *station) askTopic(topic Topic) {
	switch topic {
	case Capabilities:
		s.report.add("firmware", s.firmware().fields)
		s.askStandard("capabilities", &mme.STACapReq{})
		s.askStandard("identity", &mme.STAIdentifyReq{})
	case Network:
		s.report.add("network", s.network().fields)
	case Statistics:
		s.statistics()
	case Names:
		s.names()
	case Neighbours:
		s.askStandard("neighbours", &mme.DiscoverListReq{})
	case Bridge:
		s.askStandard("bridge", &mme.BrgInfoReq{})
	}
}

// askStandard makes a section of the answer to a standard request.
func (s *station) askStandard(section string, m mme.Message) {
	q := standard(m)
	if answer, err := ask[mme.Message](s.client, s.report.MAC, q, nil); err != nil {
		s.report.addUnanswered(q.name, err.Error())
	} else {
		s.report.add(section, withSource(answer.Type().String(), mme.Fields(answer)...))
	}
}

type dialect int

const (
	noDialect dialect = iota
	qualcommDialect
	lumissilDialect
	vertexcomDialect
)

// firmware is a station's version, and the dialect in which it gave that.
type firmware struct {
	dialect dialect
	fields  []mme.Field
}

// askFirmware notes no failure, since a station need speak no vendor's dialect.
func (s *station) askFirmware() firmware {
	c, to := s.client, s.report.MAC
	if m, err := ask[*qualcomm.VersionCnf](c, to, ofQualcomm(mme.Version0, &qualcomm.VersionReq{}), nil); err == nil {
		return firmware{qualcommDialect, withSource(qualcomm.Name(m.Type()), text("version", m.Version))}
	}
	if m, err := ask[*lumissil.VersionCnf](c, to, ofLumissil(&lumissil.VersionReq{Opening: lumissilOpening}), nil); err == nil {
		version := fmt.Sprintf("%d.%d.%d.%d", m.Major, m.Minor, m.Patch, m.Build)
		return firmware{lumissilDialect, withSource(lumissil.Name(m.Type()), text("version", version))}
	}
	if m, err := ask[*vertexcom.VersionCnf](c, to, ofVertexcom(&vertexcom.VersionReq{}), nil); err == nil {
		return firmware{vertexcomDialect, withSource(vertexcom.Name(m.Type()), text("version", m.Application))}
	}
	return firmware{}
}

func (s *station) names() {
	var fields []mme.Field
	name := func(label string, req *mme.HFIDReq) {
		fits := func(m *mme.HFIDCnf) bool {
			return m.Result == mme.HFIDResult(req.Request) || m.Result == mme.HFIDFailed
		}
		q := standard(req)
		switch m := get(s, q, fits); {
		case m == nil:
		case m.Result == mme.HFIDFailed:
			s.report.addUnanswered(q.name, "refused: "+req.Request.String())
		default:
			fields = append(fields, text(label, string(m.HFID)))
		}
	}
	name("manufacturer", &mme.HFIDReq{Request: mme.HFIDGetManufacturer})
	name("user", &mme.HFIDReq{Request: mme.HFIDGetUser})
	if n := s.network(); n.member {
		name("network", &mme.HFIDReq{Request: mme.HFIDGetNetwork, NID: n.nid})
	}
	if fields != nil {
		s.report.add("names", withSource(mme.TypeHFIDCnf.String(), fields...))
	}
}
