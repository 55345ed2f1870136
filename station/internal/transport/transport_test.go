package transport_test

import (
	"bytes"
	"testing"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/parttest"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/route"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// oneIn8 is awake for the first beacon period of every eight.
const oneIn8 = mme.PSS(0x83)

// node is one of three members.
type node struct {
	*parttest.Bench
	*transport.Transport
	stations *teimap.Map
	sleep    *powersave.Schedules
	routes   *route.Table
}

func newNode(tei mme.TEI) *node {
	n := &node{Bench: parttest.New(tei)}
	clock, stations := n.AVLN(3)
	n.stations, n.sleep = stations, powersave.New(n.Step, clock, stations)
	n.routes = route.New(n.Step, clock, stations, n.sleep)
	session := carrier.NewSession(1, carrier.Stream{Origin: n.Config.MAC}, tei, 0, security.NEK{Key: mme.Key{2}})
	n.Transport = transport.New(n.Step, n.Codec, stations, n.sleep, n.routes, session)
	return n
}

// open returns what the last of the segments held.
func (n *node) open(t *testing.T, segments [][]byte) (opened transport.Opened) {
	t.Helper()
	for _, segment := range segments {
		h, body, _ := mme.ParseHeader(segment)
		sealed, err := carrier.ParseSealed(body)
		if err != nil {
			t.Fatal(err)
		}
		opened = transport.Opened{}
		n.Open(&h, &sealed, true, &opened)
	}
	return opened
}

func datagram(size int) []byte {
	return append([]byte{2, 0xee, 0, 0, 0, 1, 2, 0xee, 0, 0, 0, 2, 0x88, 0xb5}, make([]byte, size-14)...)
}

func TestFullFrameIsSplitAndOpenedOnce(t *testing.T) {
	from, to, frame := newNode(2), newNode(3), datagram(1514)
	from.Seal(from.stations.ByTEI(3), frame, transport.Data)
	sent := from.Sent()
	if got := to.open(t, sent); len(sent) != 2 || !bytes.Equal(got.Frame, frame) || !got.Data || !got.Direct || got.Peer.TEI() != 2 {
		t.Fatalf("%d segments opened as %+v", len(sent), got)
	}
	if got := to.open(t, sent); got.Peer != nil || to.Dropped(drop.Replayed) != 2 {
		t.Errorf("the replay opened as %+v", got)
	}
}

func TestMessageIsRepeatedOnItsRoute(t *testing.T) {
	from, relay, to := newNode(1), newNode(2), newNode(3)
	from.routes.CameThrough(from.stations.ByTEI(3), from.stations.ByTEI(2))
	from.Send(from.stations.ByTEI(3), &mme.LeaveInd{})
	if got := relay.open(t, from.Sent()); got.Peer != nil || relay.Traffic.Repeated != 1 {
		t.Fatalf("the relay repeated %d, and kept %+v", relay.Traffic.Repeated, got)
	}
	if got := to.open(t, relay.Sent()); got.Type != mme.TypeLeaveInd || got.Path != message.CCo || got.Direct {
		t.Errorf("opened as %+v", got)
	}
}

func TestFormerMemberIsAStranger(t *testing.T) {
	from, to := newNode(2), newNode(1)
	for _, stranger := range []bool{false, true} {
		from.Send(from.stations.CCo(), &mme.LeaveReq{})
		if got := to.open(t, from.Sent()); got.Frame == nil || got.Stranger != stranger {
			t.Fatalf("opened as %+v", got)
		}
		if !stranger {
			to.stations.Remove(to.stations.ByTEI(2))
		}
	}
}

func TestSleepersQueue(t *testing.T) {
	const roomForData = 64
	n := newNode(1)
	sleeper := n.stations.ByTEI(3)
	n.sleep.SetList(mme.PowerSaveList{PSSI: 1, Stations: []mme.Sleeper{{TEI: 3, Schedule: oneIn8}}})
	n.Pass(2 * parttest.Period)
	for range roomForData + 1 {
		n.Seal(sleeper, datagram(60), transport.Data)
	}
	n.Send(nil, &mme.BrgInfoReq{})
	n.SendAs(nil, &mme.BrgInfoReq{}, transport.Transient)
	if sent := n.Sent(); len(sent) != 2 || n.Dropped(drop.HoldFull) != 1 || !n.Deadline().Equal(n.After(6*parttest.Period)) {
		t.Fatalf("%d frames sent, %d dropped, release at %v", len(sent), n.Dropped(drop.HoldFull), n.Deadline())
	}
	n.Now = n.Deadline()
	n.ReleaseHeld()
	// The data has not taken the room of the management broadcast's copy.
	if sent := n.Sent(); len(sent) != roomForData+1 || mme.MAC(sent[roomForData]) != sleeper.MAC() || n.CheckBounds() != nil {
		t.Errorf("%d frames released; %v", len(sent), n.CheckBounds())
	}
}
