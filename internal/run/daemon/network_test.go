package daemon

import (
	"bytes"
	"context"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

func TestTwoDaemonsCarryDataAndPartProperly(t *testing.T) {
	t.Parallel()
	hub := link.NewHub(1500)
	a := startRig(t, hub, 1, "network: {password: HomePlugAV, coordinator: always}")
	b := startRig(t, hub, 2, "network: {password: other, coordinator: never}")
	a.plug()
	b.plug()
	until(t, "the station to start", func() bool { return !b.status().MAC.IsZero() })
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	if s, err := b.Do(ctx, control.SetKey, control.KeyRequest{Password: "HomePlugAV"}); err != nil || s.NID.String() != homePlugAV {
		t.Fatalf("setting the key gives network %v, %v", s.NID, err)
	}
	until(t, "a link", func() bool { return a.status().Link && b.status().Link })
	if s := b.status(); s.Role != "sta" || s.CCo == nil || *s.CCo != a.status().MAC || len(s.Peers) != 1 || !s.Peers[0].Authenticated {
		t.Errorf("the member's status is %+v", s)
	}
	until(t, "the status line", func() bool { return strings.Contains(b.notified.String(), "STATUS=member of network "+homePlugAV) })

	frame := append([]byte("\xff\xff\xff\xff\xff\xff\x02\x00\x00\x00\x02\x01\x88\xb5"), bytes.Repeat([]byte{7}, 1500)...)
	arrived := make(chan struct{}, 1000)
	go func() {
		deliver := func(got []byte) {
			if bytes.Equal(got, frame) && len(arrived) == 0 {
				arrived <- struct{}{}
			}
		}
		for err := error(nil); err == nil; {
			err = b.host.Read(deliver)
		}
	}()
	until(t, "a full frame to cross", func() bool {
		_, _ = a.host.Write([][]byte{frame})
		return len(arrived) > 0
	})

	b.stop()
	if log := b.log.String(); !strings.Contains(log, "event=left") || strings.Contains(log, eventStopTimedOut) {
		t.Error("the member did not leave properly")
	}
	until(t, "the CCo to be alone", func() bool { return len(a.status().Peers) == 0 })
}

func TestStatusShowsWhatAMemberHears(t *testing.T) {
	t.Parallel()
	hub := link.NewHub(1500)
	cco := startRig(t, hub, 1, "network: {password: other, coordinator: always}")
	cco.plug()
	startRig(t, hub, 2, "network: {password: other, coordinator: never}").plug()
	startRig(t, hub, 3, "network: {password: HomePlugAV, coordinator: always}").plug()
	until(t, "the member to report the neighbour", func() bool {
		peers := cco.status().Peers
		return len(peers) == 1 && peers[0].Hears != nil && len(peers[0].Hears.Networks) == 1 && peers[0].Hears.Networks[0].String() == homePlugAV
	})
}
