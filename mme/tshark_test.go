package mme_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/bits"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
)

// A dissection is tshark's values for one frame, under the last part of each
// field's name. Numbers are decimal, and octets are hex with colons.
type dissection map[string][]string

func dissect(t *testing.T, frames [][]byte) (all []dissection) {
	t.Helper()
	var pcap bytes.Buffer
	w := pcapgo.NewWriter(&pcap)
	_ = w.WriteFileHeader(mme.MaxFrame, layers.LinkTypeEthernet) // a buffer does not fail
	for _, f := range frames {
		_ = w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(f), Length: len(f)}, f)
	}
	cmd := exec.Command(need.Tool(t, "tshark"), "-n", "-r", "-", "-T", "json", "-J", "homeplug-av _ws.malformed")
	cmd.Stdin = &pcap
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	// Keys repeat and their order matters, so the JSON is read as a stream.
	tokens, key := json.NewDecoder(bytes.NewReader(out)), ""
	for token, err := tokens.Token(); err == nil; token, err = tokens.Token() {
		text, _ := token.(string)
		switch {
		case strings.HasPrefix(key, "homeplug_av.") && text != "":
			all[len(all)-1].add(key, text)
			text = ""
		case text == "_source":
			all = append(all, dissection{})
		case text == "_ws.malformed":
			all[len(all)-1].add(text, "yes")
		}
		key = text
	}
	if len(all) != len(frames) {
		t.Fatalf("tshark shows %d frames of %d", len(all), len(frames))
	}
	return all
}

func (d dissection) add(field, value string) {
	if n, err := strconv.ParseUint(value, 0, 64); err == nil {
		value = strconv.FormatUint(n, 10)
	}
	name := field[strings.LastIndexByte(field, '.')+1:]
	d[name] = append(d[name], value)
}

// sameField gives our names for the last part of each of tshark's. "#" marks a
// count of items.
var sameField = map[string]string{
	"sta_cnt": "#stations", "net_cnt": "#networks", "num": "#stations", "num_avlns": "#networks",
	"num_stas": "#stations #addresses", "cipher_size": "#cipher_suites", "groups_count": "#groups",

	"mac": "mac addresses", "da": "mac", "tei": "tei", "btei": "tei", "nid": "nid", "snid": "snid",
	"same_net": "same_network", "cco_cap": "cco_capability", "sig_level": "signal_level", "avg_ble": "ble",
	"hyb_mode": "hybrid_mode", "bcn_slots": "last_slot", "cco_status": "coordination", "bcn_ofs": "offset",
	"reqtype": "request", "proxy_cap": "proxy_capable", "result": "result", "lease_time": "lease_minutes",
	"mode": "mode", "status": "status", "brd": "bridging", "sta_role": "role", "cco_mac": "cco",
	"access": "access", "num_coord": "coordinating", "phy_dr_tx": "tx_mbps", "phy_dr_rx": "rx_mbps",

	"peks": "peks eks new_eks", "avlns": "avln_status", "pid": "pid", "prn": "prn", "pmn": "pmn", "len": "len #payload",
	"key_type": "key_type", "rtype": "key_type", "type": "relayed", "my_nonce": "my_nonce", "your_nonce": "your_nonce",
	"iv": "iv", "uuid": "uuid", "nw_key": "new_key", "hash_key": "hash_key", "key": "key hash_key",

	"apptype": "application", "sectype": "security", "runid": "run_id", "cipher": "cipher_suite cipher_suites",
	"sound_target": "target", "sound_count": "sounds", "sounds_count": "sounds", "time_out": "timeout",
	"resptype": "response", "forwarding_sta": "forward_to", "sound_forwarding_sta": "forward_to",
	"sender_id": "sender_id", "countdown": "remaining", "rnd": "random", "aag": "groups",
	"pev_mac": "pev", "source_mac": "pev", "source_id": "source_id", "resp_id": "responder_id",
	"pev_id": "pev_id", "evse_id": "evse_id", "evse_mac": "evse", "nmk": "nmk",
	"signaltype": "signal", "timer": "timer", "togglenum": "toggles", "broadcast": "delivery",
}

// flatten gives the values under each name, in the form of a dissection.
func flatten(into map[string][]string, name string, f mme.Field) {
	add := func(name string, v any) { into[name] = append(into[name], fmt.Sprint(v)) }
	if f.Name != "" {
		name = f.Name
	}
	switch f.Kind {
	case mme.KindList, mme.KindGroup:
		if f.Kind == mme.KindList {
			add("#"+name, len(f.Fields))
		}
		for _, inner := range f.Fields {
			flatten(into, name, inner)
		}
	case mme.KindNumbers:
		add("#"+name, len(f.Octets))
		for _, n := range f.Octets {
			add(name, n)
		}
	case mme.KindAddress, mme.KindOctets, mme.KindSecret:
		if f.Name != "" {
			add("#"+name, len(f.Octets))
		}
		add(name, strings.ReplaceAll(fmt.Sprintf("% x", f.Octets), " ", ":"))
	default:
		add(name, f.Number)
	}
}

// misread returns what tshark 4.0 shows where it departs from the chapter. Later
// versions may show our value instead.
func misread(m mme.Message, name string, theirs []string) (want []string) {
	number := func(n int) { want = append(want, strconv.Itoa(n)) }
	switch m := m.(type) {
	case *mme.DiscoverListCnf:
		for _, s := range m.Stations {
			switch name {
			case "snid": // with the access nibble
				number(int(s.SNID) | bit(s.Access)<<4)
			case "cco_cap": // from bits 0 and 1, not 1 and 2
				number(int(s.CCoCapability)&1<<1 | bit(s.Updated))
			}
		}
		for _, n := range m.Networks {
			switch name {
			case "snid":
				number(int(n.SNID) | bit(n.Access)<<4)
			case "bcn_slots": // masked with 8, not 7
				number(int(n.LastSlot) >> 3 & 1)
			case "bcn_ofs": // big-endian, which puts recorded offsets beyond the beacon period
				number(int(bits.ReverseBytes16(uint16(n.Offset))))
			}
		}
	case *mme.EncryptedPayloadInd: // an IV is shown as a UUID, and a UUID as an IV
		if name == "iv" && m.PID == mme.PIDHLE || name == "uuid" && m.PID != mme.PIDHLE {
			return theirs
		}
	case *mme.SetKeyReq: // padding is shown as a key
		if name == "nw_key" && m.KeyType == mme.KeyNonceOnly {
			return []string{strings.Repeat("00:", 15) + "00"}
		}
	case *mme.GetKeyCnf: // padding is shown as part of the key
		if key := fmt.Sprintf("% x", m.Key[:]); name == "key" {
			return []string{strings.ReplaceAll(key, " ", ":") + strings.Repeat(":00", len(theirs[0])/3-15)}
		}
	}
	return want
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

func agreeWithTshark(t *testing.T, frames [][]byte) {
	t.Helper()
	compared := 0
	for i, packet := range dissect(t, frames) {
		_, m, err := decodeFrame(frames[i])
		if err != nil {
			t.Fatal(err)
		}
		if _, standard := mme.Lookup(m.Type()); !standard {
			continue
		}
		// tshark 4.0 takes in a TLV's header, and then gives up whatever follows.
		if packet["malformed"] != nil && !slices.Contains(packet["tlv"], "127") {
			t.Errorf("tshark calls %v malformed: %x", m.Type(), frames[i])
		}
		ours := map[string][]string{}
		flatten(ours, "", mme.Field{Kind: mme.KindGroup, Fields: mme.Fields(m)})
		for name, aliases := range sameField {
			theirs := packet[name]
			if len(theirs) == 0 {
				continue
			}
			compared += len(theirs)
			same := func(alias string) bool { return slices.Equal(ours[alias], theirs) }
			if !slices.ContainsFunc(strings.Fields(aliases), same) && !slices.Equal(misread(m, name, theirs), theirs) {
				t.Errorf("%v: tshark has %s=%v, and we have %v", m.Type(), name, theirs, mme.Fields(m))
			}
		}
	}
	if compared < len(frames) {
		t.Errorf("only %d values in %d frames could be compared", compared, len(frames))
	}
	t.Logf("%d values compared", compared)
}

func TestTsharkReadsWhatWeWrite(t *testing.T) {
	t.Parallel()
	var frames [][]byte
	for _, v := range vectors() {
		frame, err := mme.Encode(header, v.message)
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, frame)
	}
	agreeWithTshark(t, frames)
}

func TestWeReadRecordingsAsTsharkDoes(t *testing.T) {
	t.Parallel()
	var frames [][]byte
	for _, r := range recordings(t) {
		frames = append(frames, r.frame)
	}
	agreeWithTshark(t, frames)
}

func TestTsharkReadsOurHeaders(t *testing.T) {
	t.Parallel()
	h := headerOf(mme.TypeWhoRUReq)
	h.VLAN = mme.VLAN{Present: true, Tag: 0x6123}
	h.Fragment = mme.Fragment{Count: 5, Number: 2, Sequence: 0x77}
	packet := dissect(t, [][]byte{append(h.Append(nil), make([]byte, 40)...)})[0]
	for name, want := range map[string]string{"mmver": "1", "mmtype": "44", "frag_count": "4", "frag_index": "2", "frag_seqnum": "119"} {
		if got := packet[name]; !slices.Equal(got, []string{want}) {
			t.Errorf("%s is %v, want %s", name, got, want)
		}
	}
}
