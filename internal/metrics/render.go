package metrics

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstad/gpstad/internal/control"
)

// render writes every series whether it is zero or not, so that rates work from the start.
func render(s control.Status) []byte {
	var p page
	p.family("info", "gauge", "Always 1; the labels describe the daemon.")
	p.sample(1, "version", s.Version, "mode", s.Mode, "mac", s.MAC.String())
	p.gauge("uptime_seconds", "Time since the daemon started.", float64(s.Uptime))

	p.oneOf("role", "1 for the station's part in its network.", "role", s.Role, "none", "sta", "cco")
	p.gauge("link_up", "1 once data can flow to a peer.", truth(s.Link))
	p.gauge("backup", "1 while the station is the backup CCo.", truth(s.Backup))
	p.gauge("pco", "1 while the station is the proxy of a hidden one.", truth(s.PCo))
	p.gauge("hidden", "1 while the station reaches the CCo through a proxy.", truth(s.Proxy != nil))
	p.gauge("power_save", "1 while the station keeps a power save schedule.", truth(s.PowerSave != nil))
	p.oneOf("slac_state", "1 for the state of the daemon's own matching.", "state", s.SLAC.State,
		"idle", "waiting", "matching", "matched", "failed")

	var authenticated float64
	for _, peer := range s.Peers {
		authenticated += truth(peer.Authenticated)
	}
	p.family("peers", "gauge", "Other stations in the network.")
	p.sample(authenticated, "state", "authenticated")
	p.sample(float64(len(s.Peers))-authenticated, "state", "associated")

	p.family("interface_up", "gauge", "1 while the interface is in use.")
	for _, i := range s.Interfaces {
		p.sample(truth(i.State == control.InterfaceUp), "side", i.Side, "interface", i.Name)
	}

	p.family("frames_total", "counter", "Frames into and out of the station.")
	p.sample(float64(s.Traffic.FromPowerline), "side", "powerline", "direction", "in")
	p.sample(float64(s.Traffic.ToPowerline), "side", "powerline", "direction", "out")
	p.sample(float64(s.Traffic.FromHost), "side", "host", "direction", "in")
	p.sample(float64(s.Traffic.ToHost), "side", "host", "direction", "out")

	p.family("repeated_frames_total", "counter", "Frames passed on for other stations.")
	p.sample(float64(s.Traffic.Repeated))
	p.family("isp_messages_total", "counter", "ISP messages accepted and not acted on.")
	p.sample(float64(s.Traffic.ISP))

	p.family("dropped_frames_total", "counter", "Frames dropped, by reason.")
	for _, reason := range slices.Sorted(maps.Keys(control.DropReasons())) {
		p.sample(float64(s.Drops[reason]), "reason", reason)
	}
	return p.text
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// A page is text in Prometheus's exposition format, version 0.0.4.
type page struct {
	text []byte
	name string // of the latest family
}

func (p *page) family(name, kind, help string) {
	p.name = "gpstad_" + name
	p.text = fmt.Appendf(p.text, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", p.name, help, kind)
}

// sample adds a value to the latest family. Labels are names and values in turn.
func (p *page) sample(value float64, labels ...string) {
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		pairs = append(pairs, pair[0]+`="`+escapes.Replace(strings.ToValidUTF8(pair[1], "?"))+`"`)
	}
	p.text = append(p.text, p.name...)
	if pairs != nil {
		p.text = fmt.Appendf(p.text, "{%s}", strings.Join(pairs, ","))
	}
	p.text = fmt.Appendf(p.text, " %s\n", strconv.FormatFloat(value, 'f', -1, 64))
}

var escapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (p *page) gauge(name, help string, value float64) {
	p.family(name, "gauge", help)
	p.sample(value)
}

func (p *page) oneOf(name, help, label, current string, values ...string) {
	p.family(name, "gauge", help)
	for _, value := range values {
		p.sample(truth(value == current), label, value)
	}
}
