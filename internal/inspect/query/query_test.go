package query_test

import (
	"encoding/json"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/inspect/query"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/lumissil"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/mme/vertexcom"
)

var (
	local, remote = mme.MAC{2, 5: 1}, mme.MAC{2, 5: 2}
	nid           = mme.NID{1, 2, 3, 4, 5, 6, 7}
)

// A mock answers a request with frames that have the header back.
type mock func(h mme.Header, body []byte, back mme.Header) [][]byte

func must(frame []byte, err error) [][]byte {
	if err != nil {
		panic(err)
	}
	return [][]byte{frame}
}

func standardStation(h mme.Header, body []byte, back mme.Header) [][]byte {
	var cnf mme.Message
	switch req, _ := mme.Decode(h, body); req := req.(type) {
	case *mme.STACapReq:
		cnf = &mme.STACapCnf{MAC: back.Src, ProxyCapable: true}
	case *mme.STAIdentifyReq:
		cnf = &mme.STAIdentifyCnf{Identity: mme.Identity{GreenPHY: mme.GreenPHY10}}
	case *mme.NWInfoReq:
		cnf = &mme.NWInfoCnf{Networks: []mme.NetworkInfo{{NID: nid, SNID: 3, TEI: 1, Role: mme.RoleCCo, CCo: local}}}
	case *mme.NWStatsReq:
		cnf = &mme.NWStatsCnf{Stations: []mme.StationRates{{MAC: remote, TxMbps: 9, RxMbps: 4}}}
	case *mme.LinkStatsReq:
		stats := &mme.LinkStatsCnf{RequestID: req.RequestID, Tx: &mme.TxStats{Periods: 5}}
		switch {
		case req.Request != mme.StatsGet || req.NID != nid || req.Peer != remote || req.LID == 3:
			stats.Result, stats.Tx = mme.Failure, nil
		case req.LID == 1 && req.Direction == mme.LinkReceive:
			stats.Tx, stats.Rx = nil, &mme.RxStats{Periods: 5, MSDUs: 7, Octets: 700}
		}
		cnf = stats
	case *mme.HFIDReq:
		cnf = &mme.HFIDCnf{Result: mme.HFIDResult(req.Request), HFID: []mme.HFID{"maker", "left\x1b[2J", "garage"}[req.Request]}
	case *mme.DiscoverListReq:
		cnf = &mme.DiscoverListCnf{Stations: make([]mme.DiscoveredStation, 200)} // needs two fragments
	case *mme.BrgInfoReq:
		cnf = &mme.BrgInfoCnf{Bridging: true, TEI: 1, Addresses: []mme.MAC{{2, 5: 9}}}
	default:
		cnf = &mme.ErrorInd{RxVersion: h.Version, RxType: h.Type}
	}
	back.Version = mme.Version1
	frames, err := new(mme.Fragmenter).Frames(back, cnf, mme.MaxFrame)
	if err != nil {
		panic(err)
	}
	return frames
}

// oldQualcomm knows no standard query and no MMV 1.
func oldQualcomm(h mme.Header, body []byte, back mme.Header) [][]byte {
	req, _ := qualcomm.Decode(h, body)
	if h.Version != mme.Version0 {
		return nil
	}
	switch req := req.(type) {
	case *qualcomm.VersionReq:
		return must(qualcomm.Encode(back, &qualcomm.VersionCnf{Version: "MAC-1"}))
	case *qualcomm.NetworkInfoReq:
		peers := []qualcomm.Station{{MAC: remote, TEI: 2, TxRate: 9, RxRate: 4}}
		return must(qualcomm.Encode(back, &qualcomm.NetworkInfoCnf{Networks: []qualcomm.Network{{NID: nid, TEI: 1, Stations: peers}}}))
	case *qualcomm.LinkStatsReq:
		if !req.Clear {
			return must(qualcomm.Encode(back, &qualcomm.LinkStatsCnf{Direction: req.Direction, Tx: &qualcomm.TxStats{Acknowledged: 7}, Rx: &qualcomm.RxStats{}}))
		}
	}
	return nil
}

func lumissilModem(h mme.Header, body []byte, back mme.Header) [][]byte {
	if h.Version != mme.Version1 || !strings.HasPrefix(string(body), "\x00\x16\xe8\x01\x00") {
		return nil // not the documented form
	}
	switch req, _ := lumissil.Decode(h, body); req.(type) {
	case *lumissil.VersionReq:
		return must(lumissil.Encode(back, &lumissil.VersionCnf{Major: 1, Minor: 2, Patch: 3, Build: 4}))
	case *lumissil.LinkStatusReq:
		return must(lumissil.Encode(back, &lumissil.LinkStatusCnf{Link: 1}))
	}
	return nil
}

// vertexcomModem ignores Qualcomm's local address.
func vertexcomModem(h mme.Header, body []byte, back mme.Header) [][]byte {
	req, _ := vertexcom.Decode(h, body)
	if h.Dst == qualcomm.LocalAddress {
		return nil
	}
	switch req.(type) {
	case *vertexcom.VersionReq:
		return must(vertexcom.Encode(back, &vertexcom.VersionCnf{Application: "v2"}))
	case *vertexcom.NetworkReq:
		return must(vertexcom.Encode(back, &vertexcom.NetworkCnf{NID: nid, Stations: []vertexcom.Station{{MAC: remote, TxCoded: 9, RxCoded: 4}}}))
	}
	return nil
}

// run queries mocks at the addresses local and remote, in virtual time.
func run(t *testing.T, o query.Options, mocks ...mock) (reports []*query.Report, err error) {
	synctest.Test(t, func(*testing.T) {
		hub := link.NewHub(1500)
		var group sync.WaitGroup
		defer group.Wait()
		for i, answer := range mocks {
			mac := []mme.MAC{local, remote}[i]
			port := hub.Attach("modem", mac[:])
			defer port.Close()
			deliver := func(frame []byte) {
				h, body, _ := mme.ParseHeader(frame)
				if h.Dst == mac || h.Dst == mme.Broadcast || h.Dst == qualcomm.LocalAddress && mac == local {
					_, _ = port.Write(answer(h, body, mme.Header{Dst: h.Src, Src: mac, Version: h.Version}))
				}
			}
			group.Go(func() {
				for port.Read(deliver) == nil {
				}
			})
		}
		o.Timeout = 200 * time.Millisecond
		err = query.Run(hub.Attach("plc0", net.HardwareAddr{2, 0, 0, 0, 0, 9}), o, func(r *query.Report) error {
			reports = append(reports, r)
			return nil
		})
	})
	return reports, err
}

func one(t *testing.T, station mock, topics ...query.Topic) *query.Report {
	t.Helper()
	reports, err := run(t, query.Options{Topics: topics}, station, standardStation)
	if err != nil || len(reports) == 0 || reports[0].MAC != local {
		t.Fatalf("%d reports, error %v", len(reports), err)
	}
	return reports[0]
}

func TestText(t *testing.T) {
	want := `station 02:00:00:00:00:01
    network, from CM_NW_INFO.CNF
        networks:
            nid=01020304050607 snid=3 tei=1 role=CCo cco=02:00:00:00:00:01 access=false coordinating=0
    rates, from CM_NW_STATS.CNF
        stations:
            mac=02:00:00:00:00:02 tx_mbps=9 rx_mbps=4
    counters, from CM_LINK_STATS.CNF
        links:
            peer=02:00:00:00:00:02 link=priority1 direction=rx periods=5 msdus=7 octets=700 segments=0 segments_missed=0 pbs=0 bursts=0 mpdus=0 icv_failures=0
    names, from CM_HFID.CNF
        manufacturer: "maker"
        user: "left\x1b[2J"
        network: "garage"
    bridge, from CM_BRG_INFO.CNF
        bridging: true
        tei: 1
        addresses:
            02:00:00:00:00:09
`
	got := one(t, standardStation, query.Bridge, query.Network, query.Statistics, query.Names).Text()
	if diff := cmp.Diff(want, string(got)); diff != "" {
		t.Error(diff)
	}
}

func TestJSON(t *testing.T) {
	var got struct {
		MAC          string
		Capabilities struct {
			Proxy bool `json:"proxy_capable"`
		}
		Neighbours struct{ Stations []struct{} }
		Names      struct{ User string }
		Unanswered []struct{}
	}
	line := one(t, standardStation, query.Topics...).JSON()
	err := json.Unmarshal(line, &got)
	if err != nil || got.MAC != local.String() || !got.Capabilities.Proxy || len(got.Neighbours.Stations) != 200 ||
		got.Names.User != "left\x1b[2J" || got.Unanswered == nil || len(got.Unanswered) > 0 {
		t.Errorf("%v: %s", err, line)
	}
}

func TestStations(t *testing.T) {
	const rates = `"stations":[{"mac":"02:00:00:00:00:02","tx_mbps":9,"rx_mbps":4}]`
	asked := map[mme.Type]int{}
	for name, test := range map[string]struct {
		station mock
		want    []string
	}{
		"Qualcomm": {oldQualcomm, []string{
			`"version":"MAC-1"`, `"network":{"source":"VS_NW_INFO.CNF","networks":[{"nid":"01020304050607"`, rates,
			`"counters":{"source":"VS_LNK_STATS.CNF","tx":{"acknowledged":7`, `{"request":"CM_HFID.REQ","reason":"no answer"}`,
		}},
		"Lumissil":  {lumissilModem, []string{`"version":"1.2.3.4"`, `"network":{"source":"LUMISSIL_LINK_STATUS.CNF","link":1}`}},
		"Vertexcom": {vertexcomModem, []string{`"version":"v2"`, `"networks":[{"nid":"01020304050607"`, rates}},
		"refusing": {func(h mme.Header, _ []byte, back mme.Header) [][]byte {
			return must(mme.Encode(back, &mme.ErrorInd{RxVersion: h.Version, RxType: h.Type}))
		}, []string{`01","unanswered":[{"request":"CM_STA_CAP.REQ","reason":"refused: not supported"}`}},
		"malformed": {func(h mme.Header, _ []byte, back mme.Header) [][]byte {
			return must(mme.Encode(back, &mme.Raw{Code: h.Type | 1, Data: []byte{0xff}}))
		}, []string{`"request":"CM_NW_INFO.REQ","reason":"malformed answer: networks[`}},
		"losing every other request": {func(h mme.Header, body []byte, back mme.Header) [][]byte {
			if asked[h.Type]++; asked[h.Type]%2 == 1 {
				return nil
			}
			return standardStation(h, body, back)
		}, []string{`"network":"garage"`, `"unanswered":[]`}},
		"answering twice": {func(h mme.Header, body []byte, back mme.Header) [][]byte {
			return append(standardStation(h, body, back), standardStation(h, body, back)...)
		}, []string{`"manufacturer":"maker","user":"left\u001b[2J","network":"garage"`, `"link":"priority1","direction":"rx"`}},
	} {
		got := string(one(t, test.station, query.Topics...).JSON())
		for _, want := range test.want {
			if !strings.Contains(got, want) {
				t.Errorf("%s: no %s in\n%s", name, want, got)
			}
		}
	}
}

func TestWhoIsAsked(t *testing.T) {
	for to, want := range map[mme.MAC][]mme.MAC{{}: {local}, remote: {remote}, mme.Broadcast: {local, remote}, {2, 5: 7}: nil} {
		reports, err := run(t, query.Options{To: to, Topics: query.Topics[:1]}, standardStation, standardStation)
		var got []mme.MAC
		for _, r := range reports {
			got = append(got, r.MAC)
		}
		if !cmp.Equal(got, want) || errors.Is(err, query.ErrNoStation) != (want == nil) {
			t.Errorf("to %v: %v, error %v", to, got, err)
		}
	}
}

func TestPortFailure(t *testing.T) {
	port, _ := link.Pipe()
	port.Close()
	if err := query.Run(port, query.Options{Timeout: time.Hour}, nil); !errors.Is(err, link.ErrClosed) {
		t.Errorf("error %v", err)
	}
}
