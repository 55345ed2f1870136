package beacon_test

import (
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

func Example() {
	sent := beacon.Payload{
		Header:   beacon.Header{TEI: 1, Type: beacon.Central, NetworkMode: beacon.CSMAOnly},
		Regions:  []beacon.Region{{Type: mme.RegionLocalCSMA, End: 3906}},
		Handover: &beacon.Handover{Countdown: 5, NewCCo: 2},
	}
	var octets [beacon.Len]byte
	if err := sent.Encode(&octets); err != nil {
		fmt.Println(err)
	}

	if heard, err := beacon.Decode(&octets); err == nil && heard.Handover != nil {
		fmt.Printf("TEI %d hands over to TEI %d in %d periods\n", heard.TEI, heard.Handover.NewCCo, heard.Handover.Countdown)
	}
	// Output: TEI 1 hands over to TEI 2 in 5 periods
}
