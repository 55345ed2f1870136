package textlog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/inspect/textlog"
)

// BenchmarkLine reads stamped lines that each hold a sound of 71 octets.
func BenchmarkLine(b *testing.B) {
	frame := append([]byte("\xff\xff\xff\xff\xff\xff\x02\x00\x00\xca\x00\x01\x88\xe1\x01\x76\x60"), make([]byte, 54)...)
	for _, form := range []struct{ name, hex string }{{"joined", fmt.Sprintf("%x", frame)}, {"spaced", fmt.Sprintf("% x", frame)}} {
		b.Run(form.name, func(b *testing.B) {
			text := strings.Repeat("[100200] tx eth: "+form.hex+"\n", 10_000)
			r := textlog.NewReader(strings.NewReader(text))
			for b.Loop() {
				if _, err := r.Next(); err != nil {
					r = textlog.NewReader(strings.NewReader(text))
				}
			}
		})
	}
}
