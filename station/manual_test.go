package station_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

const messagesIntroduction = `# Messages

What a station does with each of the 151 standard types, and why it drops frames. This page is generated from the
catalogue and the dispatcher: ` + "`go test ./station -update`" + ` rewrites it, and CI checks it.

- **Green PHY**: mandatory (M), optional (O) or excluded (X), for any role.
- **H1**: whether a host may send the message (from) and receive it (to). A host's message for another station is passed on if
  it may be sent, in clear if it is never encrypted and otherwise sealed.
- **NEK**: whether it travels sealed: always, never, or both ways.
- **Taken from**: whom the station acts for: its own *host*, anyone in *clear*, a *remote* host, any *member*, or the *CCo*.

A message that the station's present role does not receive, or that is excluded or unknown, is answered with
CM_MME_ERROR.IND "not supported"; one with a bad field is answered with that field's offset. No error answers a broadcast,
another error, or a message that came in clear where it must be sealed. Errors on P1 are limited to 10 a second.

Rates, signal levels and attenuation are modelled. Every other value comes from live state.

| Type | Message | Green PHY | H1 | NEK | Taken from | What gpstad does |
|---|---|---|---|---|---|---|
`

const vendorMessages = `
## Vendor messages

With ` + "`host.dialect: qualcomm`" + ` a station answers these, from its own host or sealed from a member's, in the version of the
request. With ` + "`standard`" + `, and for any other vendor, the answer is "not supported". Vendor messages in clear are never obeyed.

| Message | Answer |
|---|---|
| VS_SW_VER, VS_OP_ATTRIBUTES | gpstad's name and version, under the chip class of a QCA7000 so that tools choose its layouts |
| VS_NW_INFO | The network and up to 60 members, which is what one frame holds; no network without a link |
| VS_PL_LINK_STATUS | 1 once data can flow to a peer |
| VS_LNK_STATS | Carrier frames sent and received, each counted as one MPDU and one block |
| VS_MODULE_OPERATION | Reads of the parameter block. It holds the NMK and DAK only for the station's own host |
| VS_SET_KEY | From its own host only: sets its NMK or, given a DAK, another station's |
| VS_RS_DEV | Confirms, leaves the network, stays silent for ` + "`timers.reset`" + `, and joins again |

That dialect also reports CM_SET_KEY's success as 1 and failure as 0, gives the host the members' refusals of a broadcast
CM_GET_KEY.REQ without sending it, lets CM_AMP_MAP pass from host to host as ISO 15118-3 has it, and passes the host no
management broadcasts but SLAC and protocol 4.

## Dropped frames

` + "`gpstad status`" + ` and the metrics count each under one of these reasons.

| Reason | Meaning |
|---|---|
`

const (
	carried     = "Carried between hosts, across networks"
	unpublished = "Counted; its layout is unpublished"
)

// behaviour is keyed by the start of a name. The longest match applies.
var behaviour = map[string]string{
	"CC_CCO_APPOINT.REQ":        "Passed to the CCo, which hands over or refuses",
	"CC_CCO_APPOINT.CNF":        "Sent by the CCo, with any of the nine results",
	"CC_BACKUP_APPOINT":         "Appoints and releases the backup CCo",
	"CC_HANDOVER.":              "Soft or hard handover: on appointment, selection or a stop",
	"CC_HANDOVER_INFO":          "Gives the next CCo or the backup the map and the proxies",
	"CC_DISCOVER_LIST.REQ":      "Answered",
	"CC_DISCOVER_LIST.CNF":      "The stations and networks whose beacons are heard",
	"CC_DISCOVER_LIST.IND":      "Sent to the CCo on hearing a new network",
	"CC_DETECT_REPORT.REQ":      "Answered after the periods asked for",
	"CC_DETECT_REPORT.CNF":      "Reports traffic in the CSMA allocations; there are no others",
	"CC_WHO_RU.REQ":             "Answered by the CCo, and by a member for its own host",
	"CC_WHO_RU.CNF":             "Gives members the network's name",
	"CC_ASSOC":                  "Leases a TEI in clear, and renews it sealed",
	"CC_LEAVE.REQ":              "Sent on a stop, a reset or a new key",
	"CC_LEAVE.CNF":              "Confirms it",
	"CC_LEAVE.IND":              "Dismisses a member: removal, expiry, a merge, or the end of the network",
	"CC_LEAVE.RSP":              "Acknowledges it",
	"CC_SET_TEI_MAP.REQ":        "Sent when the beacon shows that a change was missed",
	"CC_SET_TEI_MAP.IND":        "All three modes. The one sent in clear to a joiner is not trusted",
	"CC_RELAY":                  "Relays any unencrypted message but another CC_RELAY. The final station trusts it no more than one in clear",
	"CC_BEACON_RELIABILITY.REQ": "Sent to a silent member, to see that it lives",
	"CC_BEACON_RELIABILITY.CNF": "Beacon periods, and beacons missed",
	"CC_DCPPC.IND":              "Acknowledged",
	"CC_DCPPC.RSP":              "Acknowledges it",
	"CC_HP1_DET.REQ":            "Answered",
	"CC_HP1_DET.CNF":            "No detections, as Ethernet has none",
	"CC_BCAST_REPEAT":           "Has a proxy repeat broadcasts",
	"CC_ISP":                    unpublished,
	"CC_POWERSAVE.":             "Enters power save",
	"CC_POWERSAVE_EXIT":         "Leaves power save",
	"CC_POWERSAVE_LIST.REQ":     "Sent when the beacon's PSSI has moved",
	"CC_POWERSAVE_LIST.CNF":     "Answers it, and is broadcast on every change",
	"CC_STOP_POWERSAVE":         "The CCo wakes a member",
	"CP_PROXY_APPOINT":          "Adds, deletes or updates a proxy's hidden stations, or shuts it down",
	"PH_PROXY_APPOINT":          "Tells a hidden station who its proxy is",
	"CP_PROXY_WAKE":             "A sleeper that a hidden station needs has the CCo wake it",
	"CM_UNASSOCIATED_STA":       "Sent while searching; decides the election",
	"CM_ENCRYPTED_PAYLOAD.IND":  "Carries the four key protocols. Protocol 4 passes between hosts untouched",
	"CM_ENCRYPTED_PAYLOAD.RSP":  "The one answer to every failure. Passed on for protocol 4, and otherwise not believed",
	"CM_SET_KEY":                "The host sets the NMK, confirmed once stored; the CCo changes the NEK. Never bridged",
	"CM_GET_KEY":                "The host reads the NMK; a joiner gets the NEK; pairing agrees on a TEK. Never bridged",
	"CM_SC_JOIN":                "Push-button pairing",
	"CM_CHAN_EST":               "Sent, naming a ROBO map, to a member that says it is not Green PHY",
	"CM_AMP_MAP.REQ":            "Kept until a reset, and applied to the model of the station's sounds",
	"CM_AMP_MAP.CNF":            "Confirms it",
	"CM_BRG_INFO.REQ":           "Answered; the CCo sends it to a newcomer",
	"CM_BRG_INFO.CNF":           "The hosts behind the station; also broadcast periodically",
	"CM_STA_CAP.REQ":            "Answered",
	"CM_STA_CAP.CNF":            "Level 0; proxy, backup and soft handover as configured",
	"CM_NW_INFO.REQ":            "Answered",
	"CM_NW_INFO.CNF":            "The network, or none without a link",
	"CM_GET_BEACON.REQ":         "Answered",
	"CM_GET_BEACON.CNF":         "The latest central or proxy beacon",
	"CM_HFID.REQ":               "All five requests; setting is refused in clear, and a network is named at its CCo",
	"CM_HFID.CNF":               "The name, once stored",
	"CM_MME_ERROR":              "Sent as described above; never answered",
	"CM_NW_STATS.REQ":           "Answered",
	"CM_NW_STATS.CNF":           "9 Mb/s to each member, shared among the hops of a route",
	"CM_LINK_STATS.REQ":         "Get, reset or both, for data or management, by station or host address",
	"CM_LINK_STATS.CNF":         "Frames, octets and carrier frames. All data is priority 1; sent counts as delivered",
	"CM_ROUTE_INFO.REQ":         "Answered while routing is on",
	"CM_ROUTE_INFO.CNF":         "The routing table, with poison reverse",
	"CM_ROUTE_INFO.IND":         "Exchanged while some stations do not hear each other",
	"CM_UNREACHABLE":            "Holds down a lost route",
	"CM_STA_IDENTIFY.REQ":       "Answered",
	"CM_STA_IDENTIFY.CNF":       "Green PHY 1.0, power save, and routing if it is on",
	"CM_STA_IDENTIFY.IND":       "Sent to the CCo after authenticating",
	"CM_STA_IDENTIFY.RSP":       "Acknowledges it",
	"CM_SLAC_":                  carried,
	"CM_START_ATTEN_CHAR":       carried,
	"CM_ATTEN_CHAR":             carried,
	"CM_PKCS_CERT":              carried,
	"CM_VALIDATE":               carried,
	"CM_MNBC_SOUND":             carried + ", and followed by a profile",
	"CM_SLAC_USER_DATA":         "Carried between hosts, as its first TLV asks",
	"CM_ATTEN_PROFILE":          "Given to the host for each sound, with 58 groups",
}

func describe(info mme.Info) (text string) {
	if info.Excluded() {
		return `"Not supported"`
	}
	longest := 0
	for start, does := range behaviour {
		if strings.HasPrefix(info.Name, start) && len(start) > longest {
			text, longest = does, len(start)
		}
	}
	return text
}

func words(names []string, present ...bool) string {
	var list []string
	for i, name := range names {
		if present[i] {
			list = append(list, name)
		}
	}
	return strings.Join(list, ", ")
}

func TestMessagesPage(t *testing.T) {
	var page strings.Builder
	page.WriteString(messagesIntroduction)
	for info := range mme.Catalogue() {
		host, inClear, remote, member, cco := station.Handles(info.Type)
		if describe(info) == "" || host && !info.FromH1 || inClear && info.NEK == mme.NEKAlways || (member || cco) && info.NEK == mme.NEKNever {
			t.Errorf("%v has no behaviour, or a handler on a path that the catalogue forbids", info.Type)
		}
		fmt.Fprintf(&page, "| 0x%04X | %s | %c | %s | %v | %s | %s |\n", uint16(info.Type), info.Name, "XOM"[info.Support()],
			words([]string{"from", "to"}, info.FromH1, info.ToH1), info.NEK,
			words([]string{"host", "clear", "remote", "member", "CCo"}, host, inClear, remote, member, cco && !member), describe(info))
	}
	page.WriteString(vendorMessages)
	for _, reason := range station.Drops() {
		fmt.Fprintf(&page, "| `%v` | %s |\n", reason, reason.Meaning())
	}
	checkFile(t, "../docs/messages.md", page.String())
}
