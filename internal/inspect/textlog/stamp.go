package textlog

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/mme"
)

const (
	day = 24 * time.Hour
	// maxFront is how far into a line a stamp is looked for.
	maxFront = 96
)

// form is a kind of stamp.
type form uint8

const (
	noStamp   form = iota
	number         // without a unit, taken as milliseconds
	elapsed        // with a unit, or seconds with a fraction
	timeOfDay      // without a date that can be read
	dated
)

// A stamp is the time in front of a line.
type stamp struct {
	form  form
	since time.Duration // 1970, midnight or the start of the device
	tick  time.Duration
	bare  bool // not in brackets
	inner bool // behind a tag
	end   int  // in the line
}

// cursor reads the front of a line.
type cursor struct {
	b  []byte
	at int
}

func isDigit(o byte) bool { return o >= '0' && o <= '9' }

// oneOf moves past the next character if it is in set.
func (c *cursor) oneOf(set string) bool {
	found := c.at < len(c.b) && strings.IndexByte(set, c.b[c.at]) >= 0
	if found {
		c.at++
	}
	return found
}

func (c *cursor) word(w string) bool {
	found := bytes.HasPrefix(c.b[c.at:], []byte(w))
	if found {
		c.at += len(w)
	}
	return found
}

func (c *cursor) spaces() {
	for c.oneOf(" \t") {
		continue
	}
}

func (c *cursor) digits() (value int64, n int) {
	for ; c.at < len(c.b) && isDigit(c.b[c.at]); c.at++ {
		value, n = value*10+int64(c.b[c.at]-'0'), n+1
	}
	return value, n
}

// field reads a number of one or two digits that is at most limit.
func (c *cursor) field(to *int64, limit int64) bool {
	value, n := c.digits()
	*to = value
	return n >= 1 && n <= 2 && value <= limit
}

// fraction adds the decimals that follow to s, whose tick is its unit so far. Zephyr and K12 put commas among them.
func (c *cursor) fraction(s *stamp, marks string) bool {
	unit := s.tick
	for c.at+1 < len(c.b) && isDigit(c.b[c.at+1]) && c.oneOf(marks) {
		for ; c.at < len(c.b) && isDigit(c.b[c.at]); c.at++ {
			s.tick /= 10
			s.since += time.Duration(c.b[c.at]-'0') * s.tick
		}
		if marks = ","; s.tick != unit/1000 {
			break
		}
	}
	return s.tick != unit
}

// ended reports whether a stamp may end here. Damage inside one must not pass for a shorter one.
func (c *cursor) ended() bool { return c.at == len(c.b) || c.oneOf(" \t])>:|,;-\"") }

// stampOf reads the stamp of a line. Where a terminal or the journal has put a
// rough time before the device's own, it takes the device's.
func stampOf(line []byte) stamp {
	front := line[:min(len(line), maxFront)]
	s := clockIn(front)
	if s.form == noStamp {
		return counterIn(front)
	}
	c := cursor{front, s.end}
	if c.spaces(); !c.word("->") { // Arduino's monitor
		colon := bytes.Index(front[s.end:], []byte(": "))
		if c.at = s.end + colon + 1; s.tick < time.Second || colon < 0 {
			return s
		}
	}
	if own := counterAt(front, c.at); own.form != noStamp && !own.bare {
		return own
	}
	return s
}

// keys may name a counter.
var keys = []string{"t=", "T=", "ts=", "time=", `{"t":`, `{"ts":`, `{"time":`, `{"timestamp":`}

// tags are what may stand before a counter, besides a word in brackets.
var tags = []string{"TRACE", "DEBUG", "INFO", "WARNING", "WARN", "ERROR", "RX", "TX"}

// tag moves past a level, a direction, the kernel's "<6>", or the file and line that grep puts in front.
func (c *cursor) tag() bool {
	rest, n := c.b[c.at:], 0
	word, _, _ := bytes.Cut(rest, []byte(" "))
	switch {
	case len(rest) > 3 && rest[0] == '<' && isDigit(rest[1]) && rest[2] == '>':
		n = 3
	case len(rest) > 2 && rest[0] == '[' && isLetter(rest[1]):
		n = bytes.IndexByte(rest, ']') + 1
	case bytes.Contains(word, []byte(":[")) && word[0] != '[':
		n = bytes.Index(word, []byte(":[")) + 1
	case slices.ContainsFunc(tags, func(tag string) bool { return bytes.EqualFold(bytes.TrimSuffix(word, []byte(":")), []byte(tag)) }):
		n = len(word)
	}
	c.at += n
	c.spaces()
	return n > 0
}

// counterIn finds a counter at the start of a line, or behind its tags. There it must not be a frame's length or a measurement.
func counterIn(front []byte) stamp {
	first := counterAt(front, 0)
	if first.form != noStamp && !first.bare && front[0] != '<' {
		return first
	}
	for c := (cursor{front, 0}); c.tag(); {
		s := counterAt(front, c.at)
		if s.form == elapsed && s.tick <= time.Millisecond || s.form == number && !s.bare && s.since > mme.MaxFrame*time.Millisecond {
			s.inner = true
			return s
		}
	}
	if first.form == number && bytes.HasPrefix(front[first.end:], []byte("[")) && counterAt(front, first.end).form != noStamp {
		return stamp{} // either of the two numbers may be the time
	}
	return first
}

// counterAt reads such as "[1070]", "[  12.345678]", "[01:40.010]", "[20ms]", "I (1070)", "t=1.5" and "1070:".
func counterAt(front []byte, at int) stamp {
	c := cursor{front, at}
	for c.at < len(front) && (front[c.at] <= ' ' || front[c.at] > '~') {
		c.at++
	}
	if c.at+2 < len(front) && front[c.at+2] == '(' && c.oneOf("EWIDV") {
		c.spaces()
	}
	s := stamp{form: elapsed, bare: !c.oneOf("[(<")}
	if c.at < len(front) && !isDigit(front[c.at]) && !c.oneOf("+@") {
		_ = slices.ContainsFunc(keys, c.word)
	}
	c.spaces()
	value, n := c.digits()
	marks, rest := ".", front[c.at:]
	switch {
	case len(rest) > 4 && rest[0] == ':' && rest[1] < '6' && isDigit(rest[1]) && isDigit(rest[2]) && rest[3] == '.' && isDigit(rest[4]) && n < 8:
		c.at++
		seconds, _ := c.digits()
		value = value*60 + seconds
	case !s.bare && len(rest) > 4 && rest[0] == ',' && rest[4] == ']': // the same time, whether it parts decimals or thousands
		marks = ","
	}
	part := stamp{tick: time.Second}
	fractional := c.fraction(&part, marks)
	unit, after := time.Second, c
	switch after.spaces(); {
	case after.word("ms"):
		unit, c = time.Millisecond, after
	case after.word("us"), after.word("µs"):
		unit, c = time.Microsecond, after
	case after.word("byte"), after.word("octet"):
		return stamp{}
	case c.word("s"), fractional:
	case n == 10 && value >= 15e8 && value < 21e8: // since 1970, as are the next two
	case n == 16:
		unit = time.Microsecond
	case n == 19:
		unit = time.Nanosecond
	default:
		s.form, unit = number, time.Millisecond
	}
	if n == 0 || n > 19 || value < 0 || value > (1<<62)/int64(unit) || !c.ended() {
		return stamp{}
	}
	if c.at < len(front) && isDigit(front[c.at]) && front[c.at-1] != ' ' && (s.bare || strings.IndexByte(":,-", front[c.at-1]) >= 0) {
		return stamp{} // only the first part of something longer
	}
	s.since, s.tick, s.end = time.Duration(value)*unit+part.since/(time.Second/unit), part.tick/(time.Second/unit), c.at
	return s
}

// clockIn finds HH:MM:SS, with any fraction, date and zone.
func clockIn(front []byte) stamp {
	for i := 0; i+7 <= len(front); i++ {
		if !isDigit(front[i]) || i > 0 && (isHex(front[i-1]) || i > 2 && front[i-1] == ':' && isHex(front[i-2]) && isHex(front[i-3]) && (i < 5 || !isDigit(front[i-4]))) {
			continue
		}
		c := cursor{front, i}
		var h, m, sec int64
		if !c.field(&h, 99) || !c.oneOf(":") || !c.field(&m, 59) || !c.oneOf(":") || !c.field(&sec, 60) {
			continue
		}
		s := stamp{form: timeOfDay, since: time.Duration(h*3600+m*60+sec) * time.Second, tick: time.Second}
		if rest := front[c.at:]; len(rest) > 0 && rest[0] == ':' && (len(rest) < 4 || !isDigit(rest[3])) && len(rest) > 2 && isHex(rest[1]) {
			continue // a MAC address
		}
		c.fraction(&s, ".,:")
		if date, ok := dateBefore(front[:i]); ok {
			s.form, s.since = dated, s.since+date-c.zone()
		}
		if c.oneOf("Z"); c.ended() {
			s.end = c.at
			return s
		}
	}
	return stamp{}
}

func (c *cursor) zone() time.Duration {
	z := *c
	if !z.oneOf("+-") {
		return 0
	}
	value, n := z.digits()
	if n == 2 {
		var minutes int64
		_ = z.oneOf(":") && z.field(&minutes, 59)
		value = value*100 + minutes
	} else if n != 4 {
		return 0
	}
	offset := time.Duration(value/100*60+value%100) * time.Minute
	if c.b[c.at] == '-' {
		offset = -offset
	}
	*c = z
	return offset
}

// dateBefore reads "2026-01-02T" or syslog's "Jan  2 " at the end of b. Syslog has no year, and gets the leap year 1972.
func dateBefore(b []byte) (time.Duration, bool) {
	year, month, date := int64(1972), int64(0), int64(0)
	if c := (cursor{b, len(b) - len("2026-01-02T")}); c.at >= 0 {
		if y, n := c.digits(); n == 4 && y >= 1970 && y < 2200 && c.oneOf("-/.") && c.field(&month, 12) && c.oneOf("-/.") && c.field(&date, 31) {
			year = y
		}
	}
	if c := (cursor{b, len(b) - len("Jan  2 ")}); date == 0 && c.at >= 0 {
		if i := strings.Index("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec ", string(b[c.at:c.at+4])); i%4 == 0 {
			c.at += 4
			c.spaces()
			month = int64(i/4 + 1)
			c.field(&date, 31)
		}
	}
	return time.Duration(time.Date(int(year), time.Month(month), int(date), 0, 0, 0, 0, time.UTC).UnixNano()), month > 0 && date > 0
}

// labelOf returns what a line has between its stamp and its hex.
func labelOf(front []byte) []byte { return front[stampOf(front).end:] }

// reading is the time of a line, or zero.
type reading struct {
	time time.Time
	tick time.Duration
}

// A clock turns the stamps of one text into times. Those without a date count from the start of 1970.
type clock struct {
	form, odd form // of the frames' stamps, and of one that differed
	previous  stamp
	days      time.Duration // midnights passed
	finest    time.Duration
	runs      bool // the numbers do not merely count lines
	heading   stamp
	latest    time.Time
}

// ofText takes a line without a frame. Its stamp shows that the recording goes on, and may head a dump.
func (c *clock) ofText(line []byte) {
	s := stampOf(line)
	if s.form == noStamp || (s.inner || s.form == number && s.bare) && c.form != s.form {
		return
	}
	if c.heading = s; s.form == c.form {
		c.read(s)
	}
}

// ofFrame takes the text in front of a frame, and also returns what follows the stamp in it.
func (c *clock) ofFrame(front []byte, octets int) (at reading, label []byte) {
	s := stampOf(front)
	if label = front[s.end:]; s.form == number && !c.runs && s.since == time.Duration(octets)*time.Millisecond {
		s = stamp{} // it is the frame's length
	}
	if s.form == noStamp && !bytes.ContainsFunc(front, func(r rune) bool { return r > '9' && r != '|' }) && (c.heading.form > number || !c.heading.bare) {
		s = c.heading
	}
	c.heading = stamp{}
	// One stamp of another form is damage, and two are a change.
	if s.form != noStamp && (c.form == noStamp || s.form == c.odd) {
		c.form = s.form
	}
	if c.odd = s.form; s.form == noStamp || s.form != c.form {
		return reading{}, label
	}
	return c.read(s), label
}

func (c *clock) read(s stamp) reading {
	step, first := s.since-c.previous.since, c.previous.form != s.form
	c.previous = s
	switch {
	case first:
		c.finest, c.days = s.tick, 0
	case s.form == timeOfDay && step < -day/2:
		c.days += day
	case s.form == timeOfDay && step > day-time.Hour:
		c.days -= day
	case s.form == number && !c.runs:
		if c.runs = step != time.Millisecond; !c.runs {
			return reading{}
		}
	}
	c.finest, c.latest = min(c.finest, s.tick), time.Unix(0, int64(s.since+c.days))
	if c.finest <= time.Millisecond {
		return reading{time: c.latest}
	}
	return reading{c.latest, c.finest}
}
