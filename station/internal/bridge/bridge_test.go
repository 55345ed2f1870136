package bridge_test

import (
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/bridge"
	"github.com/gpstad/gpstad/station/internal/parttest"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

func TestWhereAHostIs(t *testing.T) {
	b, host := parttest.New(1), mme.MAC{2, 0xee}
	_, stations := b.AVLN(3)
	table, second, third := bridge.New(b.Step), stations.ByTEI(2), stations.ByTEI(3)
	table.SetAVLN(stations)
	for _, c := range []struct {
		after  string
		change func()
		local  bool
		behind *teimap.Entry
	}{
		{"a member's list", func() { table.LearnList([]mme.MAC{host}, second) }, false, second},
		{"its frame through another", func() { table.LearnRemote(host, third) }, false, third},
		{"the list again", func() { table.LearnList([]mme.MAC{host}, second) }, false, third},
		{"that member has left", func() { table.RemoveHostsOf(third) }, false, nil},
		{"its frame through the first", func() { table.LearnRemote(host, second) }, false, second},
		{"its frame on H1", func() { table.LearnLocal(host) }, true, nil},
		{"its frame in clear", func() { table.LearnForeign(host) }, true, nil},
		{"a long silence", func() { b.Pass(b.Config.Timers.BridgeAge) }, false, nil},
	} {
		if c.change(); table.IsLocal(host) != c.local || table.StationFor(host) != c.behind {
			t.Fatalf("after %s: local %v, behind %v", c.after, table.IsLocal(host), table.StationFor(host))
		}
	}
}
