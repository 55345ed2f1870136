package link_test

import (
	"fmt"
	"net"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/link"
)

func TestHubReachesEveryOtherOpenPort(t *testing.T) {
	hub, mac := link.NewHub(1600), net.HardwareAddr{2, 0, 0, 0, 0, 9}
	a, b, c := hub.Attach("a", mac), hub.Attach("b", nil), hub.Attach("c", nil)
	if diff := cmp.Diff(link.Info{Name: "a", MAC: mac, MTU: 1600}, a.Info()); diff != "" {
		t.Error(diff)
	}

	sent := frame(homePlug, 1, 1614)
	write(t, a, 1, sent, frame(homePlug, 1, 1615))
	clear(sent)
	must(t, b.Read(func(f []byte) { clear(f) }))
	sameFrames(t, read(t, c, 1), frame(homePlug, 1, 1614))

	// A closed port's queue would fill, and count against the writer.
	must(t, b.Close())
	for i := range 2000 {
		write(t, a, 0, frame(homePlug, i, 60))
		sameFrames(t, read(t, c, 1), frame(homePlug, i, 60))
	}
}

func ExamplePipe() {
	host, station := link.Pipe()
	defer host.Close()
	defer station.Close()

	if _, err := host.Write([][]byte{make([]byte, 60), make([]byte, 1514)}); err != nil {
		fmt.Println(err)
	}
	if err := station.Read(func(frame []byte) { fmt.Println(len(frame), "octets") }); err != nil {
		fmt.Println(err)
	}
	// Output:
	// 60 octets
	// 1514 octets
}
