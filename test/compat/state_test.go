package compat

import (
	"errors"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/mme"
)

func TestStoredState(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		// A stored key wins only under the configured key that it was set under.
		for name, configured := range map[string]string{"no key configured": "", "a key configured": "network: {password: configured-password}"} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				p1 := testbed.NewSegment(t, 1500)
				n := startNode(p1, old, configured)
				tour{T: t, cli: old}.do(n.Daemon, "key set <run-time-password")
				nid, err := mme.ParseNID(n.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" }).NID)
				must(t, err)
				askName(t, n, &mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "Garage"})
				askName(t, n, &mme.HFIDReq{Request: mme.HFIDSetNetwork, NID: nid, HFID: "Straße 1"})
				peer := startNode(p1, old, "network: {password: run-time-password}")
				testbed.Eventually(t, func() error { // it stores the role that it has among others
					if !strings.Contains(read(t, n.StateDir, "state.json"), `"was_cco": true`) {
						return errors.New("the release has not stored its role")
					}
					return nil
				})
				n.Kill()
				peer.Kill()

				// Only a former CCo's scan ends within the test's patience.
				n.Program = today.binary
				n.Start(patient, configured, "timers: {scan_min: 59s, scan_max: 1m}")
				n.WaitStatus("a CCo", func(s testbed.Status) bool { return s.Role == "cco" })
				for request, name := range map[mme.HFIDReq]string{{Request: mme.HFIDGetUser}: "Garage", {Request: mme.HFIDGetNetwork, NID: nid}: "Straße 1"} {
					if answer := askName(t, n, &request); !strings.Contains(answer, name) {
						t.Errorf("%v gives %q, want %q", request.Request, answer, name)
					}
				}
				peer.Start(patient, "network: {password: run-time-password}")
				testbed.WaitNetwork(n, peer)
				cross(t, n, peer)
			})
		}
	})
}

// askName gets or sets a name, and returns the answering frame.
func askName(t *testing.T, n *testbed.Node, request *mme.HFIDReq) string {
	frame, err := mme.Encode(mme.Header{Dst: mme.MAC(n.MAC), Src: mme.MAC(n.HostMAC()), Version: mme.Version1}, request)
	must(t, err)
	capture := n.Host.Capture(testbed.HostSide)
	n.Host.Send(testbed.HostSide, frame)
	return string(capture.Next("CM_HFID.CNF", func(f testbed.Frame) bool { return f.IsMME(uint16(mme.TypeHFIDCnf)) }).Data)
}
