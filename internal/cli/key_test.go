package cli

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const homePlugAVKeys = "NMK  50d3e4933f855b7040784df815aa8db7\nNID  b0f2e695666b03\n"

func TestKeyDerive(t *testing.T) {
	file := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(file, []byte("\xef\xbb\xbfHomePlugAV\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ flags, stdin, want string }{
		{"", "HomePlugAV", homePlugAVKeys},
		{"--file -", "HomePlugAV\n", homePlugAVKeys},
		{"--file " + file, "ignored", homePlugAVKeys},
		{"--nmk", "50:D3:E4:93:3F:85:5B:70:40:78:4D:F8:15:AA:8D:B7\n", homePlugAVKeys},
		{"--security secure", "HomePlugAV", strings.Replace(homePlugAVKeys, "6b03", "6b13", 1)},
		{"--dak", "DAK_Password\n", "DAK  ee7f5788e2a021c999469ac52af30a06\n"},
		{"--dak --json", "DAK_Password\n", "{\n  \"dak\": \"ee7f5788e2a021c999469ac52af30a06\"\n}\n"},
	} {
		if status, stdout, stderr := invoke(c.stdin, strings.Fields("key derive "+c.flags)...); status != exitDone || stdout != c.want {
			t.Errorf("%s: status %d, output %q, error %q", c.flags, status, stdout, stderr)
		}
	}
}

func TestBadSecretIsRefusedAndNotRepeated(t *testing.T) {
	for _, c := range []struct{ flags, stdin, want string }{
		{"hunter2", "", "never an argument"},
		{"--file " + filepath.Join(t.TempDir(), "hunter2"), "", "no such file"},
		{"", "\n", "is empty"},
		{"", "hunter2\nhunter2\n", "line break"},
		{"", "hunter2\xff", "UTF-8"},
		{"", strings.Repeat("hunter2", 10), "more than 64"},
		{"", strings.Repeat("hunter2", 1000), "far too long"},
		{"--nmk", "hunter2", "32 hex digits"},
	} {
		status, stdout, stderr := invoke(c.stdin, strings.Fields("key derive "+c.flags)...)
		if status != exitUsage || stdout != "" || !strings.Contains(stderr, c.want) || strings.Contains(stderr, "hunter2") {
			t.Errorf("%q %.20q: status %d, output %q, error %q; want %q", c.flags, c.stdin, status, stdout, stderr, c.want)
		}
	}
}

func TestPromptHidesTheSecret(t *testing.T) {
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		need.Missing(t, "a pseudo-terminal")
	}
	defer keyboard.Close()
	_ = unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0) // a failure shows below
	number, _ := unix.IoctlGetUint32(int(keyboard.Fd()), unix.TIOCGPTN)
	terminal, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	echoes := func() bool {
		settings, err := unix.IoctlGetTermios(int(keyboard.Fd()), unix.TCGETS)
		return err == nil && settings.Lflag&unix.ECHO != 0
	}

	var stdout, stderr bytes.Buffer
	ended := make(chan int)
	go func() { ended <- Main([]string{"key", "derive"}, terminal, &stdout, &stderr) }()
	testbed.Eventually(t, func() error {
		if echoes() {
			return fmt.Errorf("%s still echoes", terminal.Name())
		}
		return nil
	})
	fmt.Fprintln(keyboard, "HomePlugAV")
	if status := <-ended; status != exitDone || stdout.String() != homePlugAVKeys || stderr.String() != "Enter the network password: \n" || !echoes() {
		t.Errorf("status %d, output %q, error %q, echo %t", status, &stdout, &stderr, echoes())
	}
}
