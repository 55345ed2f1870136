package link_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

// Ethertypes, alone and behind VLAN tags.
const (
	homePlug     = "\x88\xe1"
	experimental = "\x88\xb5"
	vlan         = "\x81\x00\xa0\x07"
	priorityOnly = "\x81\x00\x00\x00"
	serviceVLAN  = "\x88\xa8\x01\x23"
)

// frame returns size octets for an address that no interface has.
func frame(types string, number, size int) []byte {
	f := []byte("\x02\x00\x00\x00\x00\xdd\x02\x00\x00\x00\x00\x55" + types)
	f = binary.BigEndian.AppendUint32(f, uint32(number))
	for len(f) < size {
		f = append(f, byte(len(f)))
	}
	return f[:size]
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, ns *testbed.Namespace, opener func(string) (link.Port, error), name string) (port link.Port) {
	t.Helper()
	var err error
	ns.Do(func() { port, err = opener(name) })
	must(t, err)
	t.Cleanup(func() { _ = port.Close() })
	return port
}

func openTAP(name string) (link.Port, error) { return link.OpenTAP(name, nil) }

// quietTAP opens a TAP device whose host sends nothing by itself.
func quietTAP(t *testing.T, ns *testbed.Namespace, name string) link.Port {
	t.Helper()
	ns.Sysctl("net/ipv6/conf/default/disable_ipv6", "1")
	port := open(t, ns, openTAP, name)
	ns.WaitRunning(name)
	return port
}

// cabled returns a namespace with the interfaces near and far, on one cable.
func cabled(t *testing.T) *testbed.Namespace {
	t.Helper()
	ns := testbed.NewNamespace(t)
	testbed.Cable(ns, "near", ns, "far")
	return ns
}

// read returns the next frames, at least count of them.
func read(t *testing.T, port link.Port, count int) (frames [][]byte) {
	t.Helper()
	defer time.AfterFunc(testbed.Patience, func() { _ = port.Close() }).Stop()
	for len(frames) < count {
		if err := port.Read(func(f []byte) { frames = append(frames, bytes.Clone(f)) }); err != nil {
			t.Fatalf("after %d of %d frames: %v", len(frames), count, err)
		}
	}
	return frames
}

// readError returns a function that waits for the end of a Read loop begun now.
func readError(t *testing.T, port link.Port) func() error {
	result := make(chan error, 1)
	go func() {
		var err error
		for err == nil {
			err = port.Read(func([]byte) {})
		}
		result <- err
	}()
	return func() error {
		t.Helper()
		select {
		case err := <-result:
			return err
		case <-time.After(testbed.Patience):
			t.Fatal("Read still blocks")
			return nil
		}
	}
}

func write(t *testing.T, port link.Port, wantDropped int, frames ...[]byte) {
	t.Helper()
	if dropped, err := port.Write(frames); err != nil || dropped != wantDropped {
		t.Fatalf("Write dropped %d, want %d; error %v", dropped, wantDropped, err)
	}
}

func sameFrames(t *testing.T, got [][]byte, want ...[]byte) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !bytes.Equal(got[i], want[i]) {
			t.Fatalf("frame %d is\n%x, want\n%x", i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d frames, want %d", len(got), len(want))
	}
}

// wantError requires one line that is of the kind, if any, and has the parts.
func wantError(t *testing.T, err, kind error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error, want %v with %q", kind, parts)
		return
	}
	for _, k := range []error{link.ErrNoInterface, link.ErrDown, link.ErrChanged, link.ErrPermission, link.ErrClosed} {
		if errors.Is(err, k) != errors.Is(kind, k) {
			t.Errorf("%q: Is(%q) = %t", err, k, errors.Is(err, k))
		}
	}
	if strings.Contains(err.Error(), "\n") || slices.ContainsFunc(parts, func(p string) bool { return !strings.Contains(err.Error(), p) }) {
		t.Errorf("%q is not one line with %q", err, parts)
	}
}

// pairs make two ports, each of which reads what the other writes.
var pairs = map[string]func(t *testing.T) (a, b link.Port){
	"memory": func(*testing.T) (a, b link.Port) { return link.Pipe() },
	"powerline": func(t *testing.T) (a, b link.Port) {
		ns := cabled(t)
		return open(t, ns, link.OpenPowerline, "near"), open(t, ns, link.OpenPowerline, "far")
	},
	"host": func(t *testing.T) (a, b link.Port) {
		ns := cabled(t)
		return open(t, ns, link.OpenHost, "near"), open(t, ns, link.OpenHost, "far")
	},
	"tap": func(t *testing.T) (a, b link.Port) {
		ns := testbed.NewNamespace(t)
		return quietTAP(t, ns, "tap0"), open(t, ns, link.OpenHost, "tap0")
	},
}

// eachPair holds the in-memory twins and the real ports to one contract.
func eachPair(t *testing.T, test func(t *testing.T, a, b link.Port)) {
	t.Parallel()
	for name, pair := range pairs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := pair(t)
			test(t, a, b)
		})
	}
}

func TestFramesCrossUnchangedAndInOrder(t *testing.T) {
	frames := [][]byte{
		frame(homePlug, 0, 14),
		frame(homePlug, 0, 1514),
		frame(vlan+homePlug, 0, 1518),
		frame(priorityOnly+homePlug, 0, 64),
		frame(serviceVLAN+homePlug, 0, 64),
		frame(serviceVLAN+vlan+homePlug, 0, 68),
	}
	for i := range 150 { // more than one batch
		frames = append(frames, frame(homePlug, i, 60+i))
	}
	eachPair(t, func(t *testing.T, a, b link.Port) {
		write(t, a, 0, frames...)
		sameFrames(t, read(t, b, len(frames)), frames...)
		// If a heard itself, its own frames would come first, in the other order.
		back := slices.Clone(frames)
		slices.Reverse(back)
		write(t, b, 0, back...)
		sameFrames(t, read(t, a, len(back)), back...)
		if a.Lost()+b.Lost() != 0 {
			t.Errorf("lost %d and %d", a.Lost(), b.Lost())
		}
	})
}

func TestBadSizesAreDroppedAndTheRestGoOn(t *testing.T) {
	first, last := frame(homePlug, 1, 60), frame(homePlug, 2, 60)
	eachPair(t, func(t *testing.T, a, b link.Port) {
		write(t, a, 5, nil, first, frame(homePlug, 0, 13), frame(homePlug, 0, 1515),
			frame(vlan+homePlug, 0, 1519), frame(homePlug, 0, 70000), last)
		sameFrames(t, read(t, b, 2), first, last)
	})
}

func TestAFullQueueIsCountedAndDoesNotBlock(t *testing.T) {
	const sent = 6000
	flood := slices.Repeat([][]byte{frame(homePlug, 0, 1514)}, sent)
	eachPair(t, func(t *testing.T, a, b link.Port) {
		if _, err := b.Write(flood); err != nil {
			t.Fatal(err)
		}
		lost := int(a.Lost())
		if lost == 0 || lost >= sent {
			t.Fatalf("%d of %d frames lost while nobody read", lost, sent)
		}
		// A busy kernel may still be handing over the last frames.
		got := 0
		for got+int(a.Lost()) < sent {
			got += len(read(t, a, 1))
		}
		if got+int(a.Lost()) != sent {
			t.Errorf("%d read and %d lost of %d", got, a.Lost(), sent)
		}
	})
}

func TestConcurrentWritersLoseNothing(t *testing.T) {
	const writers, each = 4, 50
	eachPair(t, func(t *testing.T, a, b link.Port) {
		var want [][]byte
		for i := range writers * each {
			want = append(want, frame(homePlug, i, 100))
		}
		var wg sync.WaitGroup
		for share := range slices.Chunk(want, each) {
			wg.Go(func() {
				for frames := range slices.Chunk(share, 5) {
					if dropped, err := a.Write(frames); dropped != 0 || err != nil {
						t.Errorf("dropped %d, error %v", dropped, err)
					}
				}
			})
		}
		wg.Wait()
		got := read(t, b, len(want))
		slices.SortFunc(got, bytes.Compare)
		sameFrames(t, got, want...)
	})
}

func TestCloseEndsReadAndWrite(t *testing.T) {
	frames := [][]byte{frame(homePlug, 0, 60)}
	eachPair(t, func(t *testing.T, a, b link.Port) {
		write(t, a, 0, frames...)
		must(t, b.Read(func([]byte) {
			write(t, b, 0, frames...)
			must(t, b.Close())
		}))
		wantError(t, b.Read(func([]byte) {}), link.ErrClosed)

		blocked := readError(t, a)
		must(t, a.Close())
		must(t, a.Close())
		wantError(t, blocked(), link.ErrClosed, a.Info().Name)
		dropped, err := a.Write(frames)
		wantError(t, err, link.ErrClosed)
		if dropped != 1 || a.Lost() != 0 {
			t.Errorf("a closed port dropped %d and lost %d", dropped, a.Lost())
		}
	})
}

func TestReadAndWriteDoNotAllocate(t *testing.T) {
	frames := [][]byte{frame(vlan+homePlug, 0, 1000)}
	for name, pair := range pairs {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			delivered := 0
			deliver := func([]byte) { delivered++ }
			const runs = 5000 // so many that what a late link event allocates rounds to none
			allocations := testing.AllocsPerRun(runs, func() {
				_, _ = a.Write(frames)
				_ = b.Read(deliver)
				_, _ = b.Write(frames)
				_ = a.Read(deliver)
			})
			if allocations != 0 || delivered != 2*(runs+1) {
				t.Errorf("%v allocations a run, %d frames delivered", allocations, delivered)
			}
		})
	}
}
