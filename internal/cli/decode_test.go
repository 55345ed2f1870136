package cli_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/cli"
	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const (
	decodeRequest = "ffffffffffff02000000000188e10138600000"
	// A CM_SET_KEY.REQ, encrypted under the device password DAK_Password.
	decodeWrapped = "ffffffffffff02000000000188e101066000000005022d3703fedcba9876543210fedcba98765432103900" +
		"a9a887ca49530931bb7360ad22b284619eafb1078a318564a90bd1d3e629b7bd008a626840b13dbddc3e26e512331f9e" +
		"67cc44187681f653d0dbe18fbb0ed9df095cc6b89f21657b203ed6593635663c"
)

func decodeCapture(frames ...string) []byte {
	var file bytes.Buffer
	w, _ := capture.NewWriter(&file)
	id, _ := w.AddInterface("")
	for _, frame := range frames {
		data, _ := hex.DecodeString(frame)
		_ = w.WriteFrame(id, time.Unix(1, 0), data)
	}
	return file.Bytes()
}

func TestDecodeCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	const notHomePlug = "ffffffffffff0200000000010800"
	three := decodeCapture(decodeRequest[:30], notHomePlug, decodeRequest)
	for name, data := range map[string][]byte{
		"three": three, "cut": three[:len(three)-5], "other": decodeCapture(notHomePlug), "empty": nil, "key": []byte("DAK_Password\n"),
	} {
		if err := os.WriteFile(name, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, test := range []struct {
		args, stdin, variable string
		status, lines         int
		stdout, stderr        string
	}{
		{args: "three", lines: 2, stdout: "    3 "},
		{args: "three -n 1", lines: 1, stdout: "MALFORMED"},
		{args: "- --json", stdin: string(three), lines: 2, stdout: `{"frame":3,`},
		{args: "-", stdin: decodeRequest, lines: 1, stdout: "CM_NW_INFO.REQ"},
		{args: "-v ffffffffffff 020000000001 88 e1 01 38 60 00 00", lines: 4, stdout: "mmtype: 0x6038"},
		{args: "cut", status: 1, lines: 1, stderr: "cut: the capture is cut off after frame 2, in the record at octet 156"},
		{args: "other", stderr: "no HomePlug frame"},
		{args: "empty", status: 1, stderr: "empty: is empty"},
		{args: "key", status: 1, stderr: "key: neither a pcap"},
		{args: ".", status: 1, stderr: ".: is a directory"},
		{args: "cafe.pcap", status: 1, stderr: "cafe.pcap: no such file"},
		{args: notHomePlug, status: 1, stderr: "the argument: neither"},
		{args: "", status: 2, stderr: "needs one input"},
		{args: "three -i lo", status: 2, stderr: "needs one input"},
		{args: "three cut", status: 2, stderr: "one file at a time"},
		{args: "three --summary", status: 2, stderr: "needs --slac"},
		{args: "-", stdin: decodeRequest + "0\n" + decodeRequest, lines: 1, stderr: "warning: line 1: an odd number"},
		{args: "three -n -1", status: 2, stderr: "--count"},
		{args: decodeWrapped, lines: 1, stdout: "closed: no key"},
		{args: decodeWrapped + " --nmk-file key", variable: "wrong", lines: 1, stdout: "new_key=[secret]"},
		{args: decodeWrapped + " --nmk-file - --show-keys", stdin: "DAK_Password", lines: 1, stdout: "new_key=b59319d7"},
		{args: decodeWrapped, variable: "DAK_Password", lines: 1, stdout: "CM_SET_KEY.REQ"},
		{args: decodeWrapped, variable: "wrong", lines: 1, stderr: "the key fits nothing"},
		{args: "- --nmk-file -", status: 2, stderr: "cannot hold both"},
		{args: "three --nmk-file DAK_Password", status: 2, stderr: "not the key"},
	} {
		t.Setenv("GPSTAD_NMK", test.variable)
		var stdout, stderr strings.Builder
		status := cli.Main(strings.Fields("decode "+test.args), strings.NewReader(test.stdin), &stdout, &stderr)
		out, problem := stdout.String(), stderr.String()
		if status != test.status || strings.Count(out, "\n") != test.lines || !strings.Contains(out, test.stdout) ||
			!strings.Contains(problem, test.stderr) || (problem == "") != (test.stderr == "") || strings.Contains(problem, "DAK_") {
			t.Errorf("decode %s: status %d\n%s%s", test.args, status, out, problem)
		}
	}
}

func TestDecodeIntoAClosedPipe(t *testing.T) {
	file := filepath.Join(t.TempDir(), "capture")
	reader, writer, err := os.Pipe()
	if err != nil || os.WriteFile(file, decodeCapture(decodeRequest), 0o600) != nil {
		t.Fatal("cannot make a pipe and a file")
	}
	defer writer.Close()
	reader.Close()
	var stderr strings.Builder
	cmd := exec.Command(testbed.Binary(t), "decode", file)
	cmd.Stdout, cmd.Stderr = writer, &stderr
	if err := cmd.Run(); err != nil || stderr.Len() > 0 {
		t.Errorf("%v: %s", err, &stderr)
	}
}

func TestDecodeKeepsUpWithItsInput(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	testbed.Cable(ns, "near", ns, "far")
	frame, _ := hex.DecodeString(decodeRequest)

	live := ns.Start(testbed.Binary(t), "decode", "-i", "near")
	live.WaitOutput("listening on near")
	ns.Send("far", frame)
	live.WaitOutput("    1 ")
	ns.Send("near", frame)
	live.WaitOutput("    2 ")
	live.Stop()

	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	piped := ns.StartWithInput(reader, testbed.Binary(t), "decode", "-")
	_, _ = writer.Write(decodeCapture(decodeRequest))
	piped.WaitOutput("CM_NW_INFO.REQ")
	writer.Close()
	piped.Succeed()
}
