package player

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

// Script is what one end did in a recorded run. It holds no key, and any number of players may share it.
type Script struct {
	Role slac.Role
	// Recorded is the account of the run. Its frames are cut off behind the header.
	Recorded explain.Run
	// Attenuation is the dB of each group of carriers as the charger's modem measured them, or
	// else as the charger reported them. It is nil if the recording has neither.
	Attenuation []uint8
	// Notes say where the script departs from the recording.
	Notes []string

	names names
	// turns holds the takes of each turn. The nth cue gets the nth take, and any further cue the last.
	turns map[turn][]take
	// waited is how long the other end took to answer a turn.
	waited map[turn]time.Duration
	// early counts the sounds that came after the charger's report.
	early int
	// freeNID is true if the charger's NID did not derive from its key, and nidTop is its last octet.
	freeNID bool
	nidTop  byte
}

// A recorded frame is one of the run, between the vehicle and the one charger.
type recorded struct {
	line
	turn turn
	at   time.Duration
	// epoch changes wherever the time since the frame before is not known.
	epoch int
	// own is true if the played end sent it, and valid if it names the run.
	own, valid bool
}

func newScript(run explain.Run, as slac.Role, rough, lossy bool) (*Script, error) {
	s := &Script{Role: as, Recorded: run, names: names{run.Vehicle, ChargerOf(run), run.RunID}, turns: map[turn][]take{}, waited: map[turn]time.Duration{}}
	frames, err := s.sift(run.Frames, rough, lossy)
	if err != nil {
		return nil, err
	}
	s.measure(run)
	s.Recorded.Frames = slices.Clone(run.Frames)
	for i, f := range run.Frames {
		h, _, _ := mme.ParseHeader(f.Data) // it has been read before
		s.Recorded.Frames[i].Data = h.Append(nil)
	}
	for i := range frames {
		if frames[i].own {
			s.add(frames[:i], frames[i])
		} else if t := frames[i].turn; frames[i].valid && find(frames[:i], t, false) == nil {
			s.waited[t-1], _ = between(find(frames[:i], t-1, t != report), &frames[i])
		}
	}
	s.complete(frames)
	return s, nil
}

// ChargerOf returns the charger that a run is about: the chosen one, or else the one with the lowest report, or else the first.
func ChargerOf(run explain.Run) mme.MAC {
	var best explain.Charger
	for _, c := range run.Chargers {
		if best.MAC.IsZero() || c.Report != nil && (best.Report == nil || c.Report.Mean < best.Report.Mean) {
			best = c
		}
	}
	return cmp.Or(run.Chosen, best.MAC)
}

// sift returns the frames that the script is made from.
func (s *Script) sift(all []explain.Frame, rough, lossy bool) (frames []recorded, err error) {
	epoch, confirmed := 0, false
	for _, f := range all {
		if !f.Timed || rough {
			epoch++
		}
		h, body, _ := mme.ParseHeader(f.Data) // it has been read before
		_, malformed := mme.Decode(h, body)
		t, own := turnOf(h.Type), f.From == s.Role
		switch {
		case f.From == "":
		case f.From == slac.EVSE && h.Src != s.names.charger, f.From == slac.PEV && !h.Dst.IsGroup() && !h.Dst.IsZero() && h.Dst != s.names.charger:
			s.note("only the frames to and from one charger, %v, are played", s.names.charger)
		case t == noTurn || layouts[h.Type].from != f.From || confirmed && t < matchRequest:
			if own {
				s.note("%v in frame %d is not played", h.Type, f.Number)
			}
		case malformed != nil && lossy:
			s.note("frame %d is damaged, and is left out", f.Number)
		case malformed == nil && t >= sounding && mme.SLACSecurity(body[1]) == mme.SLACSigned:
			return nil, errors.New("it is of secure SLAC, whose signatures cannot be made anew without the private key")
		default:
			h.VLAN = mme.VLAN{} // a tag is the recorder's
			if end := max(layouts[h.Type].length, mme.MinFrame-h.Len()); lossy && own && len(bytes.TrimRight(body, "\x00")) > end+longestTrailer {
				s.note("frame %d seems to run on into a damaged line, so its padding is left out", f.Number)
				body = body[:end]
			}
			valid := malformed == nil && runIn(h.Type, body) == s.names.run
			frames = append(frames, recorded{line{Header: h, body: bytes.Clone(body)}, t, f.At, epoch, own, valid})
			confirmed = confirmed || t == confirmation && valid
		}
	}
	if !slices.ContainsFunc(frames, func(f recorded) bool { return f.own }) {
		return nil, fmt.Errorf("the recording has no frame of the %s", Noun(s.Role))
	}
	return frames, nil
}

// Noun is the word for a role.
func Noun(role slac.Role) string {
	if role == slac.PEV {
		return "vehicle"
	}
	return "charger"
}

func (s *Script) note(format string, args ...any) {
	const maxNotes = 16
	if text := fmt.Sprintf(format, args...); len(s.Notes) < maxNotes && !slices.Contains(s.Notes, text) {
		s.Notes = append(s.Notes, text)
	}
}

// find returns the first or the last valid frame of a turn, or nil.
func find(frames []recorded, t turn, last bool) (found *recorded) {
	for i := range frames {
		if frames[i].turn == t && frames[i].valid && (last || found == nil) {
			found = &frames[i]
		}
	}
	return found
}

func between(from, to *recorded) (time.Duration, bool) {
	if from == nil || from.epoch != to.epoch {
		return 0, false
	}
	return to.at - from.at, true
}

// add makes a line of one of the played end's frames.
func (s *Script) add(before []recorded, f recorded) {
	t, takes := f.turn, s.turns[f.turn]
	var previous *recorded // of this turn
	cued := false          // since then
	for i := range before {
		if b := &before[i]; b.turn == t {
			previous, cued = b, false
		} else if b.turn == t.cue() && b.valid {
			cued = true
		}
	}
	if t == confirmation {
		s.takeKey(f.body)
	}
	cue := find(before, t.cue(), t.isAnswer() || t == report)
	if previous != nil && (!t.isAnswer() || !cued && cue != nil) {
		f.repeat = t.awaitsAnswer() && find(before, t+1, false) == nil
		if f.repeat {
			f.after = s.pace(previous, &f, repeatGap)
		} else {
			f.after = s.pace(previous, &f, soundGap)
		}
		takes[len(takes)-1] = append(takes[len(takes)-1], f.line)
		return
	}
	switch {
	case t == request:
	case cue == nil && t == sounding: // the recording lacks the answer, which is usually prompt
		f.after = s.pace(find(before, request, true), &f, usualDelay[t])
	case cue == nil && t == matchRequest:
		f.after = usualDelay[acknowledgement] + s.pace(find(before, acknowledgement, false), &f, usualDelay[t])
	default:
		f.after = s.pace(cue, &f, usualDelay[t])
	}
	s.turns[t] = append(takes, take{f.line})
}

// pace returns the recorded time between two frames, or else the usual one.
func (s *Script) pace(from, to *recorded, usual time.Duration) time.Duration {
	if d, known := between(from, to); known {
		return d
	}
	s.note("where the recording does not show the %s's pace, it is within the standard's limits", Noun(s.Role))
	return usual
}

// takeKey removes the network and its key from a confirmation.
func (s *Script) takeKey(body []byte) {
	var nid mme.NID
	var nmk security.NMK
	copy(nid[:], body[min(nidOffset, len(body)):])
	copy(nmk.Key[:], body[min(nmkOffset, len(body)):])
	s.freeNID, s.nidTop = nid != nmk.NID(security.SimpleConnect), nid[len(nid)-1]
	put(body, nidOffset, make([]byte, len(nid)))
	put(body, nmkOffset, make([]byte, len(nmk.Key)))
}

// measure finds the attenuation. The profiles come first, since a charger may report less than its modem measured, or a constant.
func (s *Script) measure(run explain.Run) {
	var sums [carrierGroups]int
	count := 0
	for _, f := range run.Frames {
		h, body, _ := mme.ParseHeader(f.Data) // it has been read before
		msg, _ := mme.Decode(h, body)
		// With two chargers, nothing says whose modem a profile is from.
		if profile, ok := msg.(*mme.AttenProfileInd); ok && len(profile.Groups) == carrierGroups && len(run.Chargers) < 2 {
			count++
			for i, dB := range profile.Groups {
				sums[i] += int(dB)
			}
		}
	}
	for _, c := range run.Chargers {
		if count == 0 && c.MAC == s.names.charger && c.Report != nil && len(c.Report.Groups) == carrierGroups {
			count, sums = 1, [carrierGroups]int(c.Report.Groups)
		}
	}
	for i := 0; count > 0 && i < carrierGroups; i++ {
		s.Attenuation = append(s.Attenuation, uint8((sums[i]+count/2)/count))
	}
}
