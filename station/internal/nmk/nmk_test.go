package nmk_test

import (
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/nmk"
	"github.com/gpstad/gpstad/station/internal/parttest"
)

var dak = security.DAK{Key: mme.Key{3}}

// end is one station's exchange, with what it has asked of that station other than to send.
type end struct {
	*parttest.Bench
	*nmk.Exchange
	local   nmk.Local
	actions []nmk.Action
}

func newEnd(number mme.TEI) *end {
	b := parttest.New(number)
	return &end{Bench: b, Exchange: nmk.New(b.Step, b.Codec, b.Limits), local: nmk.Local{Credentials: parttest.Key}}
}

// run takes the actions. Keys are stored with the outcome given, and frames go to the other end, if any.
func (e *end) run(other *end, stored error) {
	for action := e.Next(); action != nil; action = e.Next() {
		switch a := action.(type) {
		case nmk.Send:
			if other != nil {
				other.receive(a.Frames[0])
				other.run(e, stored)
			}
		case nmk.StoreKey:
			e.actions = append(e.actions, nmk.StoreKey{Credentials: a.Credentials, Reason: a.Reason})
			e.Stored(e.local, a, stored)
		default:
			e.actions = append(e.actions, a)
		}
	}
}

func (e *end) receive(frame []byte) {
	r, m := parttest.Plain(frame)
	var under message.PayloadKey
	if payload, ok := m.(*mme.EncryptedPayloadInd); ok {
		under, _ = e.KeyFor(r.Src, message.StepOf(payload), &dak)
		m = message.Unwrap(r, payload, under.Key)
	}
	switch m := m.(type) {
	case *mme.SetKeyReq:
		e.OnSetKeyReq(e.local, r, under.PEKS, m)
	case *mme.SetKeyCnf:
		e.OnSetKeyCnf(e.local, r.Src, m)
	case *mme.GetKeyReq:
		e.OnGetKeyReq(r, m)
	case *mme.GetKeyCnf:
		e.OnGetKeyCnf(e.local, r, m)
	case *mme.SCJoinReq:
		e.OnSCJoinReq(e.local, r, m)
	case *mme.SCJoinCnf:
		e.OnSCJoinCnf(e.local, r, m)
	}
}

func (e *end) expect(t *testing.T, want ...nmk.Action) {
	t.Helper()
	if !reflect.DeepEqual(e.actions, want) {
		t.Errorf("%v did %+v, want %+v", e.Config.MAC, e.actions, want)
	}
}

var awake, asleep = nmk.KeepAwake{Awake: true}, nmk.KeepAwake{}

func TestProvision(t *testing.T) {
	for stored, outcome := range map[error]error{nil: nil, errors.New("disk full"): errors.New("the other station could not store the key")} {
		provider, recipient := newEnd(1), newEnd(2)
		provision := func() error { return provider.Provision(provider.local, mme.Broadcast, dak, parttest.Key) }
		if first, second := provision(), provision(); first != nil || second == nil {
			t.Fatalf("two runs at once gave %v and %v", first, second)
		}
		provider.run(recipient, stored)
		recipient.expect(t, awake, nmk.StoreKey{Credentials: parttest.Key, Reason: event.ReasonDAK}, asleep)
		provider.expect(t, awake, asleep, nmk.ProvisionDone{Err: outcome})
	}
}

func TestPushButton(t *testing.T) {
	adder, joiner := newEnd(1), newEnd(2)
	_, adder.local.Stations = adder.AVLN(2) // the joiner has associated
	if err := errors.Join(adder.Pair(adder.local, true, time.Minute), joiner.Pair(joiner.local, false, time.Minute)); err != nil {
		t.Fatal(err)
	}
	joiner.run(adder, nil)
	adder.Now = adder.Deadline()
	adder.Tick(adder.local)
	adder.run(joiner, nil)
	joiner.expect(t, awake, nmk.StoreKey{Credentials: parttest.Key, Reason: event.ReasonUKE}, asleep, nmk.PairingDone{})
	adder.expect(t, awake, asleep, nmk.PairingDone{})
}

func TestPairingEndsAtItsLimit(t *testing.T) {
	e := newEnd(1)
	if err := e.Pair(e.local, true, time.Minute); err != nil {
		t.Fatal(err)
	}
	e.run(nil, nil)
	e.Pass(time.Minute)
	e.Tick(e.local)
	e.run(nil, nil)
	e.expect(t, awake, asleep, nmk.PairingDone{Err: errors.New("no station paired within the time limit")})
}
