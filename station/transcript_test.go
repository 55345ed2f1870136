package station_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

var update = flag.Bool("update", false, "rewrite the transcripts and docs/messages.md")

// spy reads all that is sent, as a holder of the NMK and the DAK can.
type spy struct {
	b     *bench
	neks  []security.NEK
	lines []line
}

type line struct {
	at   time.Duration
	from *medium.Node
	to   mme.MAC
	text string
	// message is the outermost standard message, if there is one.
	message mme.Message
}

func newSpy(b *bench) *spy {
	s := &spy{b: b}
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		if text, message := s.read(frame); text != "" && from != nil {
			s.lines = append(s.lines, line{b.Elapsed(), from, mme.MAC(frame), text, message})
		}
		return true
	}
	return s
}

func (s *spy) read(frame []byte) (string, mme.Message) {
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil:
		return "data", nil
	case !carrier.Is(h, body):
		m, _ := mme.Decode(h, body)
		return h.Type.String() + s.detail(m), m
	case !carrier.IsSealed(h):
		tagged, _ := carrier.ParseSignal(h, body)
		return describeSignal(tagged.Signal), nil
	}
	sealed, _ := carrier.ParseSealed(body)
	for _, nek := range s.neks {
		if inner, ok := sealed.Decrypt(nil, nek); ok {
			text, m := s.read(inner)
			if h.Src != sealed.Origin {
				return "repeats " + text, nil
			}
			return "sealed " + text, m
		}
	}
	return "sealed", nil
}

// describeSignal leaves out the beacons that announce nothing.
func describeSignal(signal carrier.Signal) string {
	b, isBeacon := signal.(*carrier.Beacon)
	if !isBeacon {
		return strings.TrimPrefix(fmt.Sprintf("%T", signal), "*carrier.")
	}
	switch p, _ := beacon.Decode(&b.Payload); {
	case p.Type != beacon.Central:
		return ""
	case p.KeyChange != nil:
		return fmt.Sprintf("beacon: EKS %d in %d", p.KeyChange.NewEKS, p.KeyChange.Countdown)
	case p.Handover != nil:
		return fmt.Sprintf("beacon: CCo %d in %d", p.Handover.NewCCo, p.Handover.Countdown)
	default:
		return ""
	}
}

func (s *spy) detail(m mme.Message) string {
	var inner []byte
	switch m := m.(type) {
	case *mme.EncryptedPayloadInd:
		for _, key := range []mme.Key{home.NMK.Key, dak.Key} {
			if frame, err := security.Unwrap(m, key); err == nil {
				text, _ := s.read(frame)
				return fmt.Sprintf(" under %v [%s]", m.PEKS, text)
			}
		}
		return fmt.Sprintf(" under %v, PMN %d", m.PEKS, m.PMN)
	case *mme.RelayReq:
		inner = m.Payload
	case *mme.RelayInd:
		inner = m.Payload
	case *mme.GetKeyReq:
		return fmt.Sprintf(" %v, PMN %d", m.KeyType, m.PMN)
	case *mme.GetKeyCnf:
		s.neks = append(s.neks, security.NEK{Key: m.Key})
		return fmt.Sprintf(" %v, PMN %d", m.KeyType, m.PMN)
	case *mme.SetKeyReq:
		s.neks = append(s.neks, security.NEK{Key: m.NewKey})
		return fmt.Sprintf(" %v, PMN %d", m.KeyType, m.PMN)
	case *mme.SetKeyCnf:
		return fmt.Sprintf(" PMN %d", m.PMN)
	case *mme.AssocCnf:
		return fmt.Sprintf(" TEI %d for %d min", m.TEI, m.LeaseMinutes)
	case *mme.SetTEIMapInd:
		return fmt.Sprintf(" %v, %d", m.Mode, len(m.Stations))
	default:
		return ""
	}
	text, _ := s.read(inner)
	return " [" + text + "]"
}

func (s *spy) transcript() string {
	var text strings.Builder
	for _, l := range s.lines {
		to := "all"
		for _, n := range s.b.nodes {
			if n.mac == l.to {
				to = n.Name
			}
		}
		fmt.Fprintf(&text, "%7.1f ms  %s > %-3s  %s\n", float64(l.at-s.lines[0].at)/float64(ms), l.from.Name, to, l.text)
	}
	return text.String()
}

func checkFile(t *testing.T, path, got string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if diff := cmp.Diff(string(want), got); err != nil || diff != "" {
		t.Errorf("%s is out of date; run go test ./station -update (%v)\n%s", path, err, diff)
	}
}

// TestTranscripts keeps each procedure's exchange as text, so that a change to it shows as a diff.
func TestTranscripts(t *testing.T) {
	for name, procedure := range map[string]func(b *bench, cco, member *node){
		"join": func(b *bench, _, _ *node) {
			b.start(home)
			b.Run(10 * ms)
		},
		"leave":    func(_ *bench, _, member *node) { member.must(station.Leave{}) },
		"rotate":   func(_ *bench, cco, _ *node) { cco.must(station.RotateKey{}) },
		"handover": func(_ *bench, _, member *node) { member.must(station.Appoint{MAC: member.mac}) },
		"provision": func(b *bench, cco, _ *node) {
			b.start(away, withDAK)
			cco.must(station.Provision{DAK: dak})
		},
		"pair": func(b *bench, cco, _ *node) {
			cco.Do(station.Pair{Add: true})
			b.start(away).must(station.Pair{})
		},
		"powersave": func(b *bench, cco, member *node) {
			member.sleeps(oneIn8)
			cco.send(member.host)
			b.Run(period(oneIn8))
			cco.must(station.StopPowerSave{MAC: member.mac})
		},
		"hidden": func(b *bench, cco, _ *node) {
			hidden := b.add(home, never)
			b.cut([]*node{cco}, []*node{hidden})
			hidden.Start()
			b.wait(5*second, "a link", func() bool { return hidden.Status().Link })
			b.Run(ms)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			spy := newSpy(b)
			nodes := b.network(2, func(c *station.Config) { c.Timers.MemberLost = time.Hour })
			spy.lines = nil
			procedure(b, nodes[0], nodes[1])
			checkFile(t, filepath.Join("testdata", name+".txt"), spy.transcript())
		})
	}
}
