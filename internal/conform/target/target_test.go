package target

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

func TestTheModemReportsTheAttenuationOfEachGroup(t *testing.T) {
	charger, err := Start(t.Context(), Spec{Role: slac.EVSE, Tolerant: true})
	if err != nil {
		t.Fatal(err)
	}
	defer charger.Close()
	profile := slices.Repeat([]uint8{12, 40}, 29)
	err = errors.Join(charger.PlugIn(), charger.SetAttenuation(profile...))
	for _, msg := range []mme.Message{&mme.StartAttenCharInd{Sounding: mme.Sounding{Sounds: 1}}, &mme.MNBCSoundInd{}} {
		frame, _ := mme.Encode(mme.Header{Dst: mme.Broadcast, Src: charger.Host(), Version: mme.Version1}, msg)
		err = errors.Join(err, charger.Send(frame))
	}
	f, receiveErr := charger.Receive(charger.Now() + time.Second)
	if err != nil || receiveErr != nil {
		t.Fatal(err, receiveErr)
	}
	h, body, _ := mme.ParseHeader(f.Data)
	msg, _ := mme.Decode(h, body)
	if report, ok := msg.(*mme.AttenCharInd); !ok || !slices.Equal(report.Groups, profile) {
		t.Errorf("got %+v", msg)
	}
	until := charger.Now() + 100*time.Millisecond
	if _, err := charger.Receive(until); !errors.Is(err, ErrTimeout) || charger.Now() != until {
		t.Errorf("at %v: %v", charger.Now(), err)
	}
}

func TestOnlyTheEndOfALongOutputIsKept(t *testing.T) {
	var o output
	for range 1000 {
		_, _ = o.Write(make([]byte, 1000))
	}
	_, _ = o.Write([]byte("last words"))
	if text := o.String(); len(text) > maxOutput+100 || !strings.HasSuffix(text, "last words") || !strings.Contains(text, "left out") {
		t.Errorf("kept %d octets", len(text))
	}
}
