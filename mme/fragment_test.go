package mme_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gpstad/gpstad/mme"
)

var start = time.Unix(1e9, 0)

// teiMap has a body of 2+8n octets.
func teiMap(n int) *mme.SetTEIMapInd {
	m := new(mme.SetTEIMapInd)
	for i := range byte(n) {
		m.Stations = append(m.Stations, mme.TEIMapEntry{TEI: mme.TEI(i + 1), MAC: mme.MAC{2, 0, 0, 0, 0, i}})
	}
	return m
}

func TestFragmentSizes(t *testing.T) {
	tagged := header
	tagged.VLAN.Present = true
	for _, tc := range []struct {
		h               mme.Header
		stations, limit int
		want            []int
	}{
		{header, 1, mme.MaxFrame, []int{60}},
		{header, 186, mme.MaxFrame, []int{1509}},
		{header, 187, mme.MaxFrame, []int{1514, 60}},
		{header, 254, mme.MaxFrame, []int{1514, 558}},
		{tagged, 254, mme.MaxFrame, []int{1518, 562}},
		{header, 254, 9000, []int{1514, 558}},
		{header, 60, 501, []int{501}},
		{header, 61, mme.MaxBroadcastFrame, []int{502, 60}},
		{header, 254, mme.MaxBroadcastFrame, []int{502, 502, 502, 502, 121}},
	} {
		frames, err := new(mme.Fragmenter).Frames(tc.h, teiMap(tc.stations), tc.limit)
		var got []int
		for _, f := range frames {
			got = append(got, len(f))
		}
		if err != nil || !slices.Equal(got, tc.want) {
			t.Errorf("%d stations within %d: %v, %v; want %v", tc.stations, tc.limit, got, err, tc.want)
		}
	}
}

func TestFragmentNumbers(t *testing.T) {
	var f mme.Fragmenter
	var got []byte
	for _, stations := range []int{130, 1, 61} {
		frames, _ := f.Frames(header, teiMap(stations), mme.MaxBroadcastFrame)
		for _, frame := range frames {
			got = append(got, frame[17:19]...)
		}
	}
	// A whole message has FMSN 0, and does not use up a number.
	if want := octets("2001 2101 2201  0000  1002 1102"); !bytes.Equal(got, want) {
		t.Errorf("FMI %x, want %x", got, want)
	}
}

func TestWhatCannotBeFragmented(t *testing.T) {
	var f mme.Fragmenter
	if _, err := f.Frames(header, &mme.AmpMapReq{Reductions: make([]uint8, 1155)}, mme.MaxBroadcastFrame); !errors.Is(err, mme.ErrNotFragmentable) {
		t.Errorf("a type that is not among the nine: %v", err)
	}
	if _, err := f.Frames(mme.Header{}, teiMap(254), mme.MaxFrame); !errors.Is(err, mme.ErrNotFragmentable) {
		t.Errorf("MMV 0: %v", err)
	}
	if frames, err := f.Frames(header, teiMap(81), mme.MinFrame); err != nil || len(frames) != 16 {
		t.Errorf("%d fragments, %v; want 16", len(frames), err)
	}
	if _, err := f.Frames(header, teiMap(82), mme.MinFrame); !errors.Is(err, mme.ErrTooLong) {
		t.Errorf("17 fragments: %v", err)
	}
	if _, err := f.Frames(header, teiMap(1), mme.MinFrame-1); err == nil {
		t.Error("a limit below the shortest frame is accepted")
	}
}

func TestFragmentsJoinAgain(t *testing.T) {
	seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		want := teiMap(rapid.IntRange(1, 254).Draw(t, "stations"))
		frames, err := new(mme.Fragmenter).Frames(header, want, rapid.IntRange(150, mme.MaxFrame).Draw(t, "limit"))
		if err != nil {
			t.Fatal(err)
		}
		var r mme.Reassembler
		for i, frame := range frames {
			h, body, _ := mme.ParseHeader(frame)
			whole, done, err := r.Add(start, h, body)
			if err != nil || done != (i == len(frames)-1) {
				t.Fatalf("fragment %d of %d: %t, %v", i, len(frames), done, err)
			}
			if !done {
				clear(frame) // it must not be retained
				continue
			}
			if got, err := mme.Decode(h, whole); err != nil || !slices.Equal(got.(*mme.SetTEIMapInd).Stations, want.Stations) {
				t.Fatalf("got %v, %v", got, err)
			}
		}
	})
}

func fragment(count, number, sequence uint8) mme.Header {
	h := headerOf(mme.TypeSetTEIMapInd)
	h.Fragment = mme.Fragment{Count: count, Number: number, Sequence: sequence}
	return h
}

// add feeds one fragment, and checks what comes out: nothing if whole is empty.
func add(t *testing.T, r *mme.Reassembler, after time.Duration, h mme.Header, body, whole string, want error) {
	t.Helper()
	got, done, err := r.Add(start.Add(after), h, []byte(body))
	if string(got) != whole || done != (whole != "") || !errors.Is(err, want) {
		t.Fatalf("%+v: got %q, %t, %v; want %q, %v", h.Fragment, got, done, err, whole, want)
	}
}

func lost(t *testing.T, r *mme.Reassembler, want mme.Lost) {
	t.Helper()
	if got := r.TakeLost(); got != want {
		t.Errorf("lost %+v, want %+v", got, want)
	}
}

func TestOutOfOrderDiscardsTheMessage(t *testing.T) {
	for name, wrong := range map[string]mme.Header{
		"skipped": fragment(4, 3, 1), "repeated": fragment(4, 1, 1), "count changed": fragment(3, 2, 1), "no count": fragment(0, 2, 1),
	} {
		t.Run(name, func(t *testing.T) {
			r := new(mme.Reassembler)
			add(t, r, 0, fragment(4, 0, 1), "a", "", nil)
			add(t, r, 0, fragment(4, 1, 1), "b", "", nil)
			add(t, r, 0, wrong, "x", "", mme.ErrOutOfOrder)
			add(t, r, 0, fragment(4, 2, 1), "c", "", mme.ErrOutOfOrder)
		})
	}
}

func TestFirstFragmentStartsAgain(t *testing.T) {
	r := new(mme.Reassembler)
	add(t, r, 0, fragment(2, 0, 1), "old", "", nil)
	add(t, r, 0, fragment(2, 0, 1), "a", "", nil)
	add(t, r, 0, fragment(2, 1, 1), "b", "ab", nil)
	lost(t, r, mme.Lost{Evicted: 1})
	lost(t, r, mme.Lost{})
}

func TestFiveFieldsKeepMessagesApart(t *testing.T) {
	for name, change := range map[string]func(*mme.Header){
		"ODA":    func(h *mme.Header) { h.Dst = mme.Broadcast },
		"OSA":    func(h *mme.Header) { h.Src[5]++ },
		"MMV":    func(h *mme.Header) { h.Version = mme.Version2 },
		"MMTYPE": func(h *mme.Header) { h.Type = mme.TypeNWStatsCnf },
		"FMSN":   func(h *mme.Header) { h.Fragment.Sequence++ },
	} {
		t.Run(name, func(t *testing.T) {
			r, first, second := new(mme.Reassembler), fragment(2, 0, 1), fragment(2, 1, 1)
			change(&first)
			change(&second)
			add(t, r, 0, fragment(2, 0, 1), "a", "", nil)
			add(t, r, 0, first, "x", "", nil)
			add(t, r, 0, fragment(2, 1, 1), "b", "ab", nil)
			add(t, r, 0, second, "y", "xy", nil)
		})
	}
}

func TestReassemblyTimesOut(t *testing.T) {
	const justInTime = time.Second - 1
	r := new(mme.Reassembler)
	add(t, r, 0, fragment(4, 0, 1), "a", "", nil)
	add(t, r, justInTime, fragment(4, 1, 1), "b", "", nil)
	add(t, r, 2*justInTime, fragment(4, 2, 1), "c", "", nil)
	if at, ok := r.Deadline(); !ok || at.Sub(start) != 2*justInTime+time.Second {
		t.Errorf("deadline after %v, %t", at.Sub(start), ok)
	}
	add(t, r, 2*justInTime+time.Second, fragment(4, 3, 1), "d", "", mme.ErrOutOfOrder)
	lost(t, r, mme.Lost{Expired: 1})

	r = &mme.Reassembler{Timeout: time.Minute}
	add(t, r, 0, fragment(2, 0, 1), "a", "", nil)
	r.Expire(start.Add(time.Minute - 1))
	lost(t, r, mme.Lost{})
	r.Expire(start.Add(time.Minute))
	lost(t, r, mme.Lost{Expired: 1})
	if _, ok := r.Deadline(); ok {
		t.Error("a deadline with nothing pending")
	}
}

func TestReassemblyIsBounded(t *testing.T) {
	r := new(mme.Reassembler)
	for sequence := range uint8(33) {
		add(t, r, 0, fragment(2, 0, sequence), "a", "", nil)
	}
	lost(t, r, mme.Lost{Evicted: 1})
	add(t, r, 0, fragment(2, 1, 0), "b", "", mme.ErrOutOfOrder)
	add(t, r, 0, fragment(2, 1, 1), "b", "ab", nil)

	r = &mme.Reassembler{MaxOctets: 5}
	add(t, r, 0, fragment(2, 0, 1), "aaa", "", nil)
	add(t, r, 0, fragment(2, 0, 2), "bbb", "", nil)
	lost(t, r, mme.Lost{Evicted: 1})
	add(t, r, 0, fragment(2, 1, 2), "bbb", "", mme.ErrTooLong)

	r = new(mme.Reassembler)
	add(t, r, 0, fragment(2, 0, 1), string(make([]byte, mme.MaxFrame-headerLen+1)), "", mme.ErrTooLong)
	h := fragment(2, 0, 1)
	h.Type = mme.TypeSetKeyReq
	add(t, r, 0, h, "a", "", mme.ErrNotFragmentable)
}

// Each four octets of the input are a fragment: FMI, FMSN, length and delay.
func FuzzReassembler(f *testing.F) {
	f.Add(octets("10010900 11010900"))
	f.Add(octets("20014000 20024000 21014005 220140ff 0f000000"))
	f.Fuzz(func(t *testing.T, script []byte) {
		r, now := mme.Reassembler{MaxMessages: 3, MaxOctets: 1000}, start
		for ; len(script) >= 4; script = script[4:] {
			h, body, _ := mme.ParseHeader(slices.Concat(octets(hexA+hexB+"88e1 01 3a00"), script[:2], bytes.Repeat(script[1:2], int(script[2]))))
			now = now.Add(time.Duration(script[3]) * 10 * time.Millisecond)
			whole, done, err := r.Add(now, h, body)
			if done && err != nil || len(whole) > r.MaxOctets || bytes.Count(whole, script[1:2]) != len(whole) {
				t.Fatalf("%+v: %x, %t, %v", h.Fragment, whole, done, err)
			}
		}
	})
}
