package agent_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
)

// beside returns another modem on the node's Ethernet.
func beside(b *bench, n *node) *agenttest.Modem {
	other := b.Script("neighbour").Modem
	n.Modem.Beside = append(n.Modem.Beside, other)
	return other
}

func TestTwoModemsOnOneEthernet(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, n := member(t, agent.Config{})
		other := beside(b, n)
		other.Vendor, other.AnswerTime = vendor, 150*ms
		b.Run(time.Minute)
		n.Modem.Reset(8 * second) // which leaves the neighbour's as the only one
		b.Run(time.Minute)
		want(t, "keys", keysSent(n), 0)
		want(t, "warnings", fmt.Sprint(warnings(n)), "[modem_ambiguous]")
		wantFault(t, n, agent.FaultAmbiguous, "modem.mac")
		wantFault(t, n, agent.FaultAmbiguous, other.MAC.String())
		n.Modem.Beside = nil
		b.Run(31 * second)
		want(t, "the key once the other has gone", n.Modem.NID, home.NID)
	})
}

func TestTheSettingSettlesWhichModemIsTheHosts(t *testing.T) {
	b, n := member(t, agent.Config{Modem: mme.MAC{2, 0, 0, 0, 1, 1}})
	other := beside(b, n)
	b.Run(second)
	n.Modem.Reset(time.Minute)
	b.Run(30 * second)
	wantFault(t, n, agent.FaultNoModem, "modem.mac is 02:00:00:00:01:01, but only 02:00:00:00:01:02 answers")
	b.Run(31 * second)
	want(t, "keys", [2]mme.NID{n.Modem.NID, other.NID}, [2]mme.NID{home.NID, {}})
}

func TestASecondModemThatStartsLaterIsNoticed(t *testing.T) {
	b, n := member(t, agent.Config{})
	other := beside(b, n)
	other.Sleep(time.Minute)
	b.Run(time.Minute + 6*second)
	wantFault(t, n, agent.FaultAmbiguous, "modem.mac")
	want(t, "the other's key", other.NID, mme.NID{})
}

func TestANeighbourIsNotTakenForAModemInItsBootLoader(t *testing.T) {
	b, n := member(t, agent.Config{})
	beside(b, n)
	n.Modem.BootTime = time.Hour
	n.Modem.Reset(0)
	b.Run(time.Minute)
	want(t, "keys", keysSent(n), 0)
	wantFault(t, n, agent.FaultAmbiguous, "modem.mac")
}

func TestAModemAcrossThePowerlineIsNeverTaken(t *testing.T) {
	for name, deaf := range map[string][]agenttest.Request{"both answer": nil, "only the far one answers": append(agenttest.LinkQueries[:5:5], agenttest.VendorVersion)} {
		t.Run(name, func(t *testing.T) {
			b, n := member(t, agent.Config{})
			far := b.Script("far").Modem
			n.Modem.NoAlias, n.Modem.Deaf, n.Modem.NID, far.NID = true, deaf, mme.NID{9}, mme.NID{9}
			b.Run(time.Minute)
			want(t, "keys", keysSent(n), 0)
			wantFault(t, n, agent.FaultAmbiguous, "modem.mac")
		})
	}
	t.Run("the alias settles it", func(t *testing.T) {
		b, n := member(t, agent.Config{})
		far := b.Script("far").Modem
		n.Modem.NID, far.NID = mme.NID{9}, mme.NID{9}
		n.Modem.Sleep(2 * second) // so that broadcasts have begun
		n.Modem.JoinTime = 0
		b.Run(3 * second)
		want(t, "keys", [2]mme.NID{n.Modem.NID, far.NID}, [2]mme.NID{home.NID, {9}})
	})
}

func TestAModemWithTheHostsAddress(t *testing.T) {
	b, n := member(t, agent.Config{})
	n.Modem.MAC = n.Host
	b.Run(time.Minute)
	want(t, "keys", keysSent(n), 0)
	wantFault(t, n, agent.FaultAmbiguous, "also the address of the host's interface")
}
