package metrics

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstad/gpstad/internal/control"
)

// render writes every series whether it is zero or not, so that rates work from
// the start. Only those about runs of SLAC wait for such a run.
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
	if s.Modem != nil {
		p.sample(float64(s.Traffic.FromModem), "side", "modem", "direction", "in")
		p.sample(float64(s.Traffic.ToModem), "side", "modem", "direction", "out")
		p.modem(s.Modem)
	}
	if s.SLAC.Matcher != nil {
		p.slac(s.SLAC.Matcher)
	}
	if s.EVerest != nil {
		p.everest(s.EVerest)
	}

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

func (p *page) modem(m *control.Modem) {
	p.gauge("modem_up", "1 while the modem answers.", truth(m.Present))
	p.oneOf("modem_key", "1 for the state of the modem's key.", "state", string(m.Key), "unmanaged", "pending", "confirmed", "failed")
	p.counter("modem_key_requests_total", "Keys sent to the modem.", m.KeyRequests)
	p.counter("modem_key_refusals_total", "Keys that the modem refused.", m.KeyRefusals)
	p.counter("modem_key_restores_total", "Keys set again because the modem may have lost them.", m.KeyRestores)
	p.counter("modem_losses_total", "Times that the modem stopped answering.", m.Losses)
	p.counter("modem_restarts_total", "Restarts of the modem that no key or reset explains.", m.Restarts)
	p.counter("modem_link_denials_total", "Times that the modem denied its link for a moment.", m.LinkDenials)
	p.counter("modem_resets_total", "Resets of the modem after a session.", m.Resets)
}

func (p *page) slac(m *control.Matcher) {
	p.gauge("slac_link_ready", "1 while the matched link is ready for the charging stack.", truth(m.Ready))
	p.counter("slac_matches_total", "Runs that ended in a link.", m.Counters.Matches)
	p.counter("slac_refused_frames_total", "SLAC frames that broke a rule.", m.Counters.Refused)
	if len(m.Counters.Failures) > 0 {
		p.family("slac_failures_total", "counter", "Runs that failed, by cause.")
	}
	for _, cause := range slices.Sorted(maps.Keys(m.Counters.Failures)) {
		p.sample(float64(m.Counters.Failures[cause]), "cause", string(cause))
	}
	if run := m.LastRun; run != nil {
		p.gauge("slac_last_run_seconds", "Time that the last run took.", float64(run.Duration))
		if run.Attenuation != nil {
			p.gauge("slac_last_attenuation_decibels", "Mean attenuation in the last run.", float64(*run.Attenuation))
		}
	}
}

func (p *page) everest(e *control.EVerest) {
	p.gauge("everest_connected", "1 while the daemon is connected to EVerest's MQTT broker.", truth(e.Connected))
	p.gauge("everest_listening", "1 while the broker has a subscriber for the daemon's messages.", truth(e.Listening))
	p.counter("everest_connections_total", "Connections made to the broker.", e.Connections)
	p.counter("everest_commands_total", "Commands from EVerest.", e.Commands)
	p.counter("everest_ignored_messages_total", "Retained or malformed messages from the broker.", e.Ignored)
	p.counter("everest_error_routines_total", "Requests for EVerest's error routine.", e.ErrorRoutines)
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

func (p *page) counter(name, help string, value uint64) {
	p.family(name, "counter", help)
	p.sample(float64(value))
}

func (p *page) oneOf(name, help, label, current string, values ...string) {
	p.family(name, "gauge", help)
	for _, value := range values {
		p.sample(truth(value == current), label, value)
	}
}
