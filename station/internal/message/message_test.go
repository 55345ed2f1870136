package message_test

import (
	"reflect"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/parttest"
)

func TestAcceptAppliesTheCatalogueBeforeTheHandlersPaths(t *testing.T) {
	own, anyPath := parttest.MAC(1), message.Host|message.Plain|message.Sealed
	for name, c := range map[string]struct {
		m             mme.Message
		to            mme.MAC
		path, trusted message.Path
		dropped       drop.Reason
		refused       bool
	}{
		"must be sealed":           {&mme.HandoverReq{}, own, message.Plain, anyPath, drop.NotSealed, false},
		"must not be sealed":       {&mme.UnassociatedSTAInd{}, own, message.Member, anyPath, drop.WronglySealed, false},
		"only from the CCo":        {&mme.LeaveInd{}, own, message.Member, message.CCo, drop.Unexpected, false},
		"not from a host":          {&mme.LeaveInd{}, own, message.Host, anyPath, drop.NotFromHost, true},
		"only to a CCo":            {&mme.LeaveReq{}, own, message.Member, anyPath, drop.Unsupported, true},
		"no error for a broadcast": {&mme.LeaveReq{}, mme.Broadcast, message.Member, anyPath, drop.Unsupported, false},
	} {
		b := parttest.New(1)
		r, _ := parttest.Plain(parttest.New(2).Codec.EncodePlain(c.to, c.m)[0])
		r.Path = c.path
		if m, refusal := b.Codec.Accept(r, c.trusted, false); m != nil || (refusal != nil) != c.refused || b.Dropped(c.dropped) != 1 {
			t.Errorf("%s: message %v, refusal %+v, %d dropped as %v", name, m, refusal, b.Dropped(c.dropped), c.dropped)
		}
	}
}

func TestFragmentsOfOnePathDoNotCompleteAnother(t *testing.T) {
	b := parttest.New(1)
	whole := &mme.SetTEIMapInd{}
	for tei := mme.TEI(1); tei < 250; tei++ {
		whole.Stations = append(whole.Stations, mme.TEIMapEntry{TEI: tei, MAC: parttest.MAC(tei)})
	}
	sender := parttest.New(2).Codec
	frames := sender.Encode(sender.Header(b.Config.MAC), whole)
	accept := func(frame []byte, path message.Path) mme.Message {
		h, body, _ := mme.ParseHeader(frame)
		m, _ := b.Codec.Accept(&message.Request{Header: h, Path: path, Frame: frame, Body: body}, path, false)
		return m
	}
	if len(frames) != 2 || accept(frames[0], message.CCo) != nil || accept(frames[1], message.Plain) != nil {
		t.Fatalf("%d frames, or a message from two paths", len(frames))
	}
	if m := accept(frames[1], message.CCo); !reflect.DeepEqual(m, whole) {
		t.Errorf("got %v", m)
	}
}

func TestUnwrapChecksWhatWasSaidInClear(t *testing.T) {
	key, inner := message.UnderNMK(parttest.Key.NMK), &mme.SetKeyCnf{MyNonce: 7, PID: mme.PIDNewNEK, PRN: 9, PMN: 2}
	for name, spoil := range map[string]func(*message.Request, *mme.EncryptedPayloadInd){
		"":       func(*message.Request, *mme.EncryptedPayloadInd) {},
		"source": func(r *message.Request, _ *mme.EncryptedPayloadInd) { r.Src = parttest.MAC(3) },
		"run":    func(_ *message.Request, p *mme.EncryptedPayloadInd) { p.PRN++ },
	} {
		codec, to := parttest.New(2).Codec, parttest.MAC(1)
		r, payload := &message.Request{Header: codec.Header(to)}, codec.Wrap(to, key, mme.AVLNCCo, inner)
		spoil(r, payload)
		if got := message.Unwrap(r, payload, key.Key); reflect.DeepEqual(got, inner) != (name == "") {
			t.Errorf("with a wrong %q: %+v", name, got)
		}
	}
}
