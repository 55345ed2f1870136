package charging

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const homePassword = "network: {password: HomePlugAV}"

func inNetwork(nid string) func(testbed.Status) bool {
	return func(s testbed.Status) bool { return s.NID == nid }
}

func TestAnAgentKeepsItsModemInTheNetwork(t *testing.T) {
	t.Parallel()
	for _, dialect := range []string{"qualcomm", "standard"} {
		t.Run(dialect, func(t *testing.T) {
			t.Parallel()
			p1 := testbed.NewSegment(t, 1500)
			modem, peer := p1.AddNode(testbed.Veth), p1.AddNode(testbed.TAP)
			startModem := func() { modem.Start(patient, "host: {dialect: "+dialect+"}") }
			startModem()
			agent := modem.Host.StartDaemon(agentMode, homePassword)
			peer.Start(patient, homePassword)
			s := agent.WaitStatus("the link", func(s testbed.Status) bool { return s.Link })
			want(t, "mode", s.Mode, "agent")
			want(t, "tei", s.TEI, modem.Status().TEI)
			want(t, "vendor", parse[status](t, s.JSON).Modem.Vendor, dialect)
			agent.WaitOutput("peer_joined peer=" + peer.MAC.String())

			// The modem restarts and has forgotten its key.
			modem.Stop()
			must(t, os.RemoveAll(modem.StateDir))
			agent.WaitOutput("modem_lost")
			wantFailure(t, agent.Command("another-password\n", "key", "set"), 1, "no modem answers")
			startModem()
			modem.WaitStatus("the restored key", inNetwork(homeNID))
			wantCrossing(t, modem, peer)

			agent.WaitStatus("the link again", func(s testbed.Status) bool { return s.Link })
			left := strings.Count(agent.Output(), "peer_left")
			peer.Stop()
			agent.WaitStatus("no peer", func(s testbed.Status) bool { return !s.Link && len(s.Peers) == 0 })
			agent.Stop()
			want(t, "lines about the peer leaving", strings.Count(agent.Output(), "peer_left")-left, 1)
		})
	}
}

func TestAnAgentSetsOnlyTheKeysThatItIsGiven(t *testing.T) {
	t.Parallel()
	const otherNID = "026bcba5354e08" // of the password HomePlugAV0123
	modem := testbed.NewSegment(t, 1500).AddNode(testbed.Veth)
	modem.Start(homePassword)
	agent := modem.Host.NewDaemon(agentMode, patientAgent)
	for range 2 { // the second start would find a key that the first had stored
		agent.Start()
		agent.WaitOutput("modem_found")
		want(t, "the key", parse[status](t, agent.Status().JSON).Modem.Key, "unmanaged")
		agent.Stop()
	}
	want(t, "the modem's own NID", modem.Status().NID, homeNID)

	agent.Start()
	agent.WaitOutput("modem_found")
	wantFailure(t, agent.Command("", "leave"), 1, "needs station mode")
	wantFailure(t, agent.Command("", "slac", "start"), 1, "no SLAC role")
	wantFailure(t, modem.Command("", "slac", "start"), 1, "no SLAC role")
	agent.Command("HomePlugAV0123\n", "key", "set").Succeed()
	want(t, "the NID after key set", modem.Status().NID, otherNID)

	agent.Stop()
	modem.Command("a-third-password\n", "key", "set").Succeed()
	agent.Start()
	modem.WaitStatus("the stored key", inNetwork(otherNID))

	agent.Configure(agentMode, patientAgent, homePassword)
	agent.Signal(syscall.SIGHUP)
	modem.WaitStatus("the reloaded key", inNetwork(homeNID))
}

func TestAnAgentWaitsForItsInterface(t *testing.T) {
	t.Parallel()
	modem := testbed.NewSegment(t, 1500).AddNode(testbed.TAP)
	agent := modem.Host.StartDaemon(agentMode, homePassword)
	wantFault(t, agent.Command("", "doctor", "--json"), "no_interface")
	modem.Start()
	modem.WaitStatus("the key", inNetwork(homeNID))
}
