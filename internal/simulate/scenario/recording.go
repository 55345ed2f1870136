package scenario

import (
	"math"
	"path/filepath"

	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/slac"
)

// recording reads the file that a station names, if it names one. Its slac.role says which end is played.
func (p *parser) recording(station fields, cfg *config.Config) *player.Script {
	n, before := station.get("recording"), len(p.mistakes.List)
	if n == nil {
		if run := station.get("run"); run != nil {
			p.at(run, "chooses a run of a recording; add recording, or remove it")
		}
		return nil
	}
	path, run := p.line(n), optional(station, "run", p.count(1, math.MaxInt32), 0)
	if cfg.SLAC.Role == config.RoleNone {
		p.at(n, "say which end of it to play: set slac.role to evse or pev")
	}
	if len(p.mistakes.List) > before {
		return nil
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.s.Source), path)
	}
	var said []string
	script, err := player.Load(recording.Input{Name: path}, player.Choice{As: slac.Role(cfg.SLAC.Role), Run: run}, func(text string) { said = append(said, text) })
	switch {
	case err == nil:
		p.s.damage = append(p.s.damage, said...)
	case said != nil:
		p.at(n, "%v (%s)", err, said[len(said)-1])
	default:
		p.at(n, "%v", err)
	}
	return script
}
