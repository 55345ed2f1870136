package compat

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/mme"
)

func TestCheckKeysAndVersion(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		dir := t.TempDir()
		secret := write(t, filepath.Join(dir, "secret"), "00112233445566778899aabbccddeeff")
		mistaken := write(t, filepath.Join(dir, "mistaken.yaml"), "mode: neither")
		gather := func(v version) facts {
			f := facts{}
			f.addJSON(t, "version", v.run(t, "version", "--json"))
			for _, file := range glob(t, old.root, "configs", "*.yaml") {
				f.addJSON(t, "check "+filepath.Base(file), v.run(t, "check", "--json", "-c", file))
			}
			out, err := v.try("check", "--json", "-c", mistaken)
			f.addJSON(t, "check of a mistake", out)
			f.add("check of a mistake exits with status 2: %t", strings.Contains(fmt.Sprint(err), "exit status 2\n"))
			for _, flag := range []string{"--security=simple-connect", "--security=secure", "--nmk", "--dak"} {
				for name, value := range parse[map[string]string](t, v.run(t, "key", "derive", "--json", "--file", secret, flag)) {
					f.add("key derive %s gives the %s %s", flag, name, value)
				}
			}
			return f
		}
		wantKept(t, gather(old), gather(today))
	})
}

func TestScenarios(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		for _, file := range glob(t, old.root, "configs", "scenarios", "*.yaml") {
			today.run(t, "sim", file)
		}
		for line := range strings.Lines(old.run(t, "sim", "--list")) {
			today.run(t, "sim", "--check", strings.Fields(line)[0])
		}
	})
}

func TestDecodeOfEveryType(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		var frames []testbed.Frame
		for info := range mme.Catalogue() {
			frame := binary.LittleEndian.AppendUint16([]byte("\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02\x88\xe1\x01"), uint16(info.Type))
			frames = append(frames, testbed.Frame{Data: append(frame, make([]byte, 400)...)})
		}
		session := filepath.Join(t.TempDir(), "session.pcapng")
		old.run(t, "sim", "charger", "--pcap", session)
		compareDecoding(t, old, today, testbed.WritePcap(t, frames), session)
	})
}

func TestDecodeOfRecordings(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		compareDecoding(t, old, today, glob(t, need.Shared(t, "captures"), "*.pcap*")...)
	})
}

func compareDecoding(t *testing.T, old, today version, captures ...string) {
	gather := func(v version) facts {
		f := facts{}
		for _, capture := range captures {
			for line := range strings.Lines(v.run(t, "decode", "--json", "--nmk-learn", capture)) {
				// A later release may name what this one knew only by its number, and give it fields in place of raw data.
				if name := parse[struct{ Name string }](t, line).Name; !strings.Contains(name, "_0x") {
					f.addJSON(t, "decode of "+name, line)
				}
			}
			if runs := v.run(t, "decode", "--json", "--slac", capture); runs != "" {
				f.addJSON(t, "decode --slac", runs)
			}
		}
		return f
	}
	wantKept(t, gather(old), gather(today))
}
