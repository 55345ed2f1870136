package network

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// complaints returns what tshark finds wrong with HomePlug frames, by frame.
func complaints(t *testing.T, frames []testbed.Frame) map[int]string {
	t.Helper()
	out, err := exec.Command(need.Tool(t, "tshark"), "-n", "-r", testbed.WritePcap(t, frames),
		"-T", "fields", "-e", "frame.protocols", "-e", "_ws.malformed", "-e", "_ws.expert.message").Output()
	must(t, err)
	lines := slices.Collect(strings.Lines(string(out)))
	if len(lines) != len(frames) {
		t.Fatalf("tshark gave %d lines for %d frames", len(lines), len(frames))
	}
	found := map[int]string{}
	for i, line := range lines {
		if frames[i].EtherType() == 0x88e1 && strings.TrimSpace(line) != "eth:ethertype:homeplug-av" {
			found[i] = strings.TrimSpace(line)
		}
	}
	return found
}

// wantWellFormed requires that tshark has nothing against any HomePlug frame.
func wantWellFormed(t *testing.T, frames []testbed.Frame) {
	t.Helper()
	for i, complaint := range complaints(t, frames) {
		t.Errorf("tshark says %q of %x", complaint, frames[i].Data)
	}
}

func TestTsharkNoticesAMalformedFrame(t *testing.T) {
	t.Parallel()
	whole := setKeyRequest(nobody, homeKey)
	if found := complaints(t, []testbed.Frame{{Data: whole}, {Data: whole[:40]}}); len(found) != 1 || !strings.Contains(found[1], "Malformed") {
		t.Errorf("of a whole frame and a cut one tshark says %v", found)
	}
}

// TestTsharkAcceptsEveryFrame records P1 while a network forms and falls apart,
// and H1 while a host asks its own station and another every standard query.
func TestTsharkAcceptsEveryFrame(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	wire := p1.Capture(testbed.Bridge)
	cco, members := startNetwork(p1, testbed.TAP, 3, patient, "host: {dialect: standard}")
	n := members[0]
	// A member has no beacon to give its host until it has heard one. The data follows that beacon.
	joined := len(wire.Frames())
	testbed.Eventually(t, func() error {
		if !slices.ContainsFunc(wire.Frames()[joined:], func(f testbed.Frame) bool { return f.IsMME(carrierBeacon) && bytes.Equal(f.Source(), cco.MAC) }) {
			return errors.New("no beacon since the members joined")
		}
		return nil
	})
	wantCrossing(n, cco)
	host := n.Host.Capture(testbed.HostSide)

	for _, query := range []struct {
		name   string
		mmtype uint16
		body   string
	}{
		{"CC_DISCOVER_LIST", 0x0014, ""},
		{"CC_WHO_RU", 0x002c, homeKey.nid},
		{"CM_GET_KEY", cmGetKeyReq, "0001" + homeKey.nid + "aaaaaaaa" + "04000000"},
		{"CM_BRG_INFO", 0x6020, ""},
		{"CM_STA_CAP", cmStaCapReq, ""},
		{"CM_NW_INFO", 0x6038, ""},
		{"CM_GET_BEACON", 0x603c, homeKey.nid},
		{"CM_HFID", 0x6040, "01"},
		{"CM_NW_STATS", 0x6048, ""},
		{"CM_LINK_STATS", 0x604c, "0107" + homeKey.nid + "000000" + fmt.Sprintf("%x", []byte(cco.MAC))},
		{"CM_STA_IDENTIFY", 0x6060, ""},
	} {
		for _, station := range []*testbed.Node{n, cco} {
			if query.name == "CC_WHO_RU" && station != cco || query.name == "CM_GET_KEY" && station != n {
				continue // only a CCo answers the one, and the other never reaches P1
			}
			n.Host.Send(testbed.HostSide, padded(message(station.MAC, n.HostMAC(), 1, query.mmtype, unhex(query.body)...), 60))
			host.Next(fmt.Sprintf("%s.CNF from %s", query.name, station.MAC), func(f testbed.Frame) bool {
				return f.IsMME(query.mmtype+1) && bytes.Equal(f.Source(), station.MAC)
			})
		}
	}
	n.Host.Send(testbed.HostSide, padded(message(n.MAC, n.HostMAC(), 1, 0x7ff0), 60))
	host.Next("CM_MME_ERROR.IND", func(f testbed.Frame) bool { return f.IsMME(0x6046) })

	n.Host.Send(testbed.HostSide, setKeyRequest(n.HostMAC(), otherKey))
	host.Next("CM_SET_KEY.CNF", func(f testbed.Frame) bool { return f.IsMME(cmSetKeyCnf) })
	testbed.WaitNetwork(cco, members[1])
	cco.Stop()

	for _, mmtype := range []uint16{cmUnassociatedSTAInd, ccAssocReq, ccAssocReq + 1, 0x6006, carrierBeacon, carrierSealed} {
		if !slices.ContainsFunc(wire.Frames(), func(f testbed.Frame) bool { return f.IsMME(mmtype) }) {
			t.Errorf("P1 carried no message of type %#04x", mmtype)
		}
	}
	wantWellFormed(t, slices.Concat(wire.Frames(), host.Frames()))
}
