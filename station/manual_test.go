package station_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

const messagesIntroduction = `# Messages

Use this page to look up what a station does with each of the 151 standard message types, or why it dropped a frame.
[How a network works](network.md) defines the terms. This page is generated from the catalogue and the dispatcher:
` + "`go test ./station -update`" + ` rewrites it, and CI checks it.

- **Green PHY**: mandatory (M), optional (O) or excluded (X), for any role.
- **H1**: whether a host may send the message (from) and receive it (to). If a host may send it and addresses another station,
  its own station passes it on. It goes sealed, unless its type is never encrypted. SLAC user data and protocol 4 may also go in clear,
  and protocol 2 always does.
- **NEK**: whether the message is sealed under the NEK: always, never, or in some cases (both).
- **Taken from**: the senders whose message the station acts on. These are its own *host*, anyone who sends in *clear*, the
  *remote* host of another member, any *member*, or the *CCo*.

A station answers with CM_MME_ERROR.IND "not supported" if a message is unknown, excluded, or not meant for its present role. If a
field is bad, the error gives that field's offset. [Departures](departures.md) lists the cases in which it sends no error, and all
else in which gpstad differs from the specification.

Rates, signal levels and attenuation are modelled. Every other value comes from live state.

| Type | Message | Green PHY | H1 | NEK | Taken from | What gpstad does |
|---|---|---|---|---|---|---|
`

const vendorMessages = `
## Vendor messages

With ` + "`host.dialect: qualcomm`" + ` a station answers the messages below, in the version (MMV) of the request. They must come from its
own host, or sealed from another member's host. With ` + "`standard`" + `, and for any other vendor, the answer is "not supported".
A station never obeys a vendor message that comes in clear on P1.

| Message | Answer |
|---|---|
| VS_SW_VER, VS_OP_ATTRIBUTES | gpstad's name and version, with the chip class of a QCA7000, so that tools use that chip's message layouts |
| VS_NW_INFO | The network and up to 60 members, which is what one frame holds. Without a link, it lists no network |
| VS_PL_LINK_STATUS | 1 once data can flow to a peer |
| VS_LNK_STATS | Carrier frames sent and received, each counted as one MPDU and one block |
| VS_MODULE_OPERATION | The parameter block, for reading. It includes the NMK and DAK only for the station's own host |
| VS_SET_KEY | From its own host only: sets its NMK or, given a DAK, another station's |
| VS_RS_DEV | Confirms, leaves the network, stays silent for ` + "`timers.reset`" + `, and joins again |

In that dialect a station also behaves like a Qualcomm modem in these ways:

- It [departs from the specification](departures.md) in the result of CM_SET_KEY.CNF, and in passing on CM_AMP_MAP.
- If the host broadcasts CM_GET_KEY.REQ, it gets one refusal in the name of each other member. Some software counts those to detect
  a link. The request itself never reaches P1.
- The host gets no management broadcasts, except those of SLAC and protocol 4 (the hosts' own encrypted payloads).

## Dropped frames

` + "`gpstad status`" + ` and the metrics count each dropped frame under one of these reasons.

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
	"CC_HANDOVER.":              "Hands over the CCo role, soft or hard, when another CCo is appointed or selected, or the CCo stops",
	"CC_HANDOVER_INFO":          "Gives the TEI map and the proxies to the next CCo or the backup",
	"CC_DISCOVER_LIST.REQ":      "Answered. The CCo sends it when a member's discover beacon shows a change, and at every 30th such beacon",
	"CC_DISCOVER_LIST.CNF":      "The stations and networks whose beacons are heard. The CCo's status shows each member's, in `hears`",
	"CC_DISCOVER_LIST.IND":      "Sent to the CCo on hearing a new network, once a second at most",
	"CC_DETECT_REPORT.REQ":      "Answered after the number of beacon periods that it asks for. With eight under way, at once and for no link",
	"CC_DETECT_REPORT.CNF":      "Reports traffic in the CSMA allocations, which are the only kind",
	"CC_WHO_RU.REQ":             "Answered by the CCo, and by a member for its own host",
	"CC_WHO_RU.CNF":             "Gives members the network's name",
	"CC_ASSOC":                  "Leases a TEI. The first request goes in clear, and renewals go sealed",
	"CC_LEAVE.REQ":              "A member sends it when it stops, is reset or gets a new key",
	"CC_LEAVE.CNF":              "Confirms it",
	"CC_LEAVE.IND":              "Tells a member to leave: it is removed, its lease has expired, or the network merges or ends",
	"CC_LEAVE.RSP":              "Acknowledges it",
	"CC_SET_TEI_MAP.REQ":        "A member sends it when the beacon shows that its TEI map is out of date",
	"CC_SET_TEI_MAP.IND":        "Replaces the TEI map, or adds or deletes entries. A joining station does not trust the copy that it gets in clear",
	"CC_RELAY":                  "Relays any unencrypted message but another CC_RELAY. The final station trusts it no more than one in clear",
	"CC_BEACON_RELIABILITY.REQ": "Sent to a silent member, to check that it is still there",
	"CC_BEACON_RELIABILITY.CNF": "Counts of beacon periods and of missed beacons",
	"CC_DCPPC.IND":              "Acknowledged",
	"CC_DCPPC.RSP":              "Acknowledges it",
	"CC_HP1_DET.REQ":            "Answered. The CCo sends it at every 30th discover beacon of a member",
	"CC_HP1_DET.CNF":            "No detections, as Ethernet has none. The CCo's status sums each member's, in `hears`",
	"CC_BCAST_REPEAT":           "Tells a proxy to repeat broadcasts",
	"CC_ISP":                    unpublished,
	"CC_POWERSAVE.":             "Enters power save",
	"CC_POWERSAVE_EXIT":         "Leaves power save",
	"CC_POWERSAVE_LIST.REQ":     "A member sends it when the beacon's PSSI shows that the list of sleepers has changed",
	"CC_POWERSAVE_LIST.CNF":     "Answers it, and is broadcast on every change",
	"CC_STOP_POWERSAVE":         "The CCo wakes a member",
	"CP_PROXY_APPOINT":          "Adds, deletes or updates a proxy's hidden stations, or shuts it down",
	"PH_PROXY_APPOINT":          "Tells a hidden station who its proxy is",
	"CP_PROXY_WAKE":             "A sleeping member asks the CCo to wake it, because a hidden station needs it as a proxy",
	"CM_UNASSOCIATED_STA":       "Sent while looking for a network. It decides which station becomes the CCo",
	"CM_ENCRYPTED_PAYLOAD.IND":  "Carries the four key protocols. A host can run protocol 2, which goes in clear. Protocol 4 passes between hosts untouched",
	"CM_ENCRYPTED_PAYLOAD.RSP":  "The same answer to every failure, or an abort, which ends the run at the other end. Passed on for a host's protocol",
	"CM_SET_KEY":                "The host sets the NMK, confirmed once stored; the CCo changes the NEK. Never bridged",
	"CM_GET_KEY":                "The host reads the NMK; a joiner gets the NEK; pairing agrees on a TEK. Never bridged",
	"CM_SC_JOIN":                "Push-button pairing",
	"CM_CHAN_EST":               "Sent, naming a ROBO map, to a member that says it is not Green PHY",
	"CM_AMP_MAP.REQ":            "The map is kept until a reset. With `standard`, a station also takes and confirms one sent to its host, and keeps that until its key changes",
	"CM_AMP_MAP.CNF":            "Confirms it",
	"CM_BRG_INFO.REQ":           "Answered; the CCo sends it to a newcomer",
	"CM_BRG_INFO.CNF":           "The hosts behind the station; also broadcast periodically",
	"CM_STA_CAP.REQ":            "Answered",
	"CM_STA_CAP.CNF":            "CCo capability level 0; proxy, backup and soft handover as configured",
	"CM_NW_INFO.REQ":            "Answered",
	"CM_NW_INFO.CNF":            "The network, or none without a link",
	"CM_GET_BEACON.REQ":         "Answered",
	"CM_GET_BEACON.CNF":         "The latest central or proxy beacon",
	"CM_HFID.REQ":               "All five request types. A name cannot be set in clear, and the network's name is set at its CCo",
	"CM_HFID.CNF":               "The name. A new one is confirmed once it is stored",
	"CM_MME_ERROR":              "Sent as described above; never answered. A sealed one ends the request that it names, except just around a change of CCo",
	"CM_NW_STATS.REQ":           "Answered",
	"CM_NW_STATS.CNF":           "A modelled 9 Mb/s to each member, shared among the hops of its route",
	"CM_LINK_STATS.REQ":         "Reads or resets the counters, or both, for data or management. The peer is named by its own or its host's address",
	"CM_LINK_STATS.CNF":         "Counts of frames, octets and carrier frames. All data has priority 1, and every frame sent counts as delivered",
	"CM_ROUTE_INFO.REQ":         "Answered while routing is on",
	"CM_ROUTE_INFO.CNF":         "The routing table, with poison reverse",
	"CM_ROUTE_INFO.IND":         "Exchanged while some stations do not hear each other",
	"CM_UNREACHABLE":            "Reports a lost route, so that members which used it drop it and ignore offers of it for `timers.hold_down`",
	"CM_STA_IDENTIFY.REQ":       "Answered",
	"CM_STA_IDENTIFY.CNF":       "Green PHY 1.0, power save, and routing if it is on",
	"CM_STA_IDENTIFY.IND":       "Sent to the CCo after authenticating",
	"CM_STA_IDENTIFY.RSP":       "Acknowledges it",
	"CM_SLAC_":                  carried,
	"CM_START_ATTEN_CHAR":       carried,
	"CM_ATTEN_CHAR":             carried,
	"CM_PKCS_CERT":              carried,
	"CM_VALIDATE":               carried,
	"CM_MNBC_SOUND":             carried + ". The receiving host also gets CM_ATTEN_PROFILE.IND",
	"CM_SLAC_USER_DATA":         "Carried between hosts, sealed or in clear as its first TLV asks",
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
		if (host || inClear || member || cco) && "XOM"[info.Support()] == 'X' {
			t.Errorf("%v has a handler, which never runs while the catalogue excludes the type", info.Type)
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
