package daemon_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A keyNumber stands for a key and its NID, and is the nonce of the request that sets them.
type keyNumber uint32

func (n keyNumber) nid() []byte {
	return binary.BigEndian.AppendUint32([]byte{0xaa, 0xbb}, uint32(n))[:6:6]
}

func (n keyNumber) nidText() string { return hex.EncodeToString(n.nid()) + "00" }

func (n keyNumber) nmk() []byte {
	return binary.BigEndian.AppendUint32([]byte("secret key #"), uint32(n))
}

// A keySetter is a host that sends CM_SET_KEY.REQ, and reads the answers from a capture.
type keySetter struct {
	ns      *testbed.Namespace
	answers *testbed.Capture
}

// withHost is the configuration of a daemon for a keySetter.
const withHost = "{powerline: {interface: pl0}, host: {interface: h1, dialect: standard}}"

func newKeySetter(ns *testbed.Namespace) keySetter {
	testbed.Cable(ns, "h1", ns, "plc0")
	return keySetter{ns, ns.Capture("plc0")}
}

func (k keySetter) send(n keyNumber) {
	k.ns.Send("plc0", slices.Concat(
		[]byte("\x00\xb0\x52\x00\x00\x01\x02\x00\x00\x00\x09\x09\x88\xe1\x01\x08\x60\x00\x00"),
		[]byte{1}, // an NMK
		binary.LittleEndian.AppendUint32(nil, uint32(n)), make([]byte, 4), // the nonces
		[]byte{4, 0, 0, 0, 0}, // PID, PRN, PMN, CCo capability
		n.nid(), []byte{0, 1}, // the last octet of the NID, and the EKS
		n.nmk(),
	))
}

// answer reads a CM_SET_KEY.CNF. The number is zero for any other frame.
func answer(f testbed.Frame) (n keyNumber, success bool) {
	if !f.IsMME(0x6009) {
		return 0, false
	}
	return keyNumber(binary.LittleEndian.Uint32(f.Data[24:])), f.Data[19] == 0
}

func (k keySetter) set(n keyNumber) (success bool) {
	k.send(n)
	_, success = answer(k.answers.Next("CM_SET_KEY.CNF", func(f testbed.Frame) bool {
		answered, _ := answer(f)
		return answered == n
	}))
	return success
}

// get returns the station's NMK in hex.
func (k keySetter) get() string {
	k.ns.Send("plc0", slices.Concat(
		[]byte("\x00\xb0\x52\x00\x00\x01\x02\x00\x00\x00\x09\x09\x88\xe1\x01\x0c\x60\x00\x00"),
		[]byte{0, 1}, make([]byte, 7+4), // directly, the NMK; the NID and the nonce
		[]byte{4, 0, 0, 0}, // PID, PRN, PMN
	))
	cnf := k.answers.Next("CM_GET_KEY.CNF", func(f testbed.Frame) bool { return f.IsMME(0x600d) })
	return hex.EncodeToString(cnf.Data[41:57])
}

func TestNoConfirmedKeyIsLostToAKill(t *testing.T) {
	t.Parallel()
	ns := alone(t)
	host := newKeySetter(ns)
	d := ns.StartDaemon(withHost, keyed)
	d.Status()
	var sent keyNumber
	interrupted := 0
	for range 30 {
		sent++
		began := time.Now()
		if !host.set(sent) {
			t.Fatalf("key %d was refused", sent)
		}
		storing := time.Since(began)
		for range 3 {
			sent++
			host.send(sent)
		}
		// The moment is random; a sleep would round it to the timer's step.
		for moment := time.Now().Add(rand.N(min(3*storing, 20*time.Millisecond))); time.Now().Before(moment); {
			_ = d.Running()
		}
		d.Kill()

		d.Start()
		nid := d.Status().NID
		var confirmed keyNumber
		for _, f := range host.answers.Frames() {
			if n, success := answer(f); success {
				confirmed = max(confirmed, n)
			}
		}
		if confirmed < sent {
			interrupted++
		}
		kept := confirmed
		for kept <= sent && kept.nidText() != nid {
			kept++
		}
		file, err := os.ReadFile(filepath.Join(d.StateDir, "state.json"))
		if err != nil || kept > sent || !bytes.Contains(file, hex.AppendEncode(nil, kept.nmk())) {
			t.Fatalf("key %d was confirmed and %d sent, but the network is %s and the file %s (%v)", confirmed, sent, nid, file, err)
		}
	}
	t.Logf("%d of 30 kills came before the last confirmation", interrupted)
}

// A kill leaves the kernel's cache intact, so what a power cut would leave shows
// only in the order of the system calls.
func TestKeyIsOnTheDiskBeforeItIsConfirmed(t *testing.T) {
	t.Parallel()
	ns := alone(t)
	host := newKeySetter(ns)
	d := ns.StartDaemon(withHost, keyed, "network: {coordinator: never}")
	d.Status()
	trace := ns.Start("strace", "-f", "-y", "-x", "-s", "64", "-e", "trace=fsync,/^rename,/^send", "-p", strconv.Itoa(d.PID()))
	trace.WaitOutput("attached")
	if !host.set(1) {
		t.Fatal("the key was refused")
	}
	const confirmation = `\x88\xe1\x01\x09\x60`
	trace.WaitOutput(confirmation)
	before, _, _ := strings.Cut(trace.Output(), confirmation)
	order := regexp.MustCompile(`(?s)fsync\(\d+<\S*/state\.json\.new>.*rename.*fsync\(\d+<\S*/state>`)
	if !order.MatchString(before) {
		t.Errorf("want a sync of the file, a rename, a sync of the folder and the confirmation; got:\n%s", trace.Output())
	}
}

// A disk is a small file system that only the programs started through it can see.
type disk struct {
	ns   *testbed.Namespace
	dir  string
	root string // through which the test sees what they do
	pid  string
}

func mountDisk(t *testing.T, ns *testbed.Namespace, dir string) disk {
	must(t, os.Mkdir(dir, 0o700))
	holder := ns.Start("unshare", "--mount", "sh", "-c", `mount -t tmpfs -o size=64k none "$0" && echo mounted && exec sleep 600`, dir)
	holder.WaitOutput("mounted")
	return disk{ns, dir, fmt.Sprintf("/proc/%d/root", holder.PID()), strconv.Itoa(holder.PID())}
}

func (k disk) start(args ...string) *testbed.Process {
	return k.ns.Start("nsenter", append([]string{"--mount", "--target", k.pid}, args...)...)
}

func TestDiskTroubleDestroysNothing(t *testing.T) {
	t.Parallel()
	for message, c := range map[string]struct{ fail, mend string }{
		"the disk is full":      {`! cat /dev/zero >"$0/filler"`, `rm "$0/filler"`},
		"read-only file system": {`mount -o remount,ro "$0"`, `mount -o remount,rw "$0"`},
	} {
		t.Run(message, func(t *testing.T) {
			t.Parallel()
			ns := alone(t)
			host, d := newKeySetter(ns), ns.NewDaemon(withHost, keyed, "network: {coordinator: never}")
			disk := mountDisk(t, ns, d.StateDir)
			start := func() (nid string) {
				d.Process = disk.start(testbed.Binary(t), "run", "-c", d.ConfigFile)
				d.WaitOutput("event=started")
				return d.Status().NID
			}
			start()
			if !host.set(1) {
				t.Fatal("the first key was refused")
			}

			disk.start("sh", "-c", c.fail, disk.dir).Succeed()
			if host.set(2) {
				t.Error("a key that could not be stored was confirmed")
			}
			d.WaitOutput(message)
			if set := d.Command("another-password", "key", "set"); set.Wait() != 1 || !strings.Contains(set.Output(), message) {
				t.Errorf("key set says %q", set.Output())
			}
			running := d.Status().NID
			d.Stop()
			if want, restarted := keyNumber(1).nidText(), start(); running != want || restarted != want {
				t.Errorf("the network is %s, and %s after a restart; want %s", running, restarted, want)
			}
			if left, _ := filepath.Glob(disk.root + disk.dir + "/state*"); len(left) != 1 {
				t.Errorf("the folder holds %v", left)
			}

			disk.start("sh", "-c", c.mend, disk.dir).Succeed()
			if !host.set(3) {
				t.Error("a key was refused after the cure")
			}
		})
	}
}

func TestARandomKeyIsStoredBeforeItIsConfirmed(t *testing.T) {
	t.Parallel()
	ns := alone(t)
	host, d := newKeySetter(ns), ns.NewDaemon(withHost)
	disk := mountDisk(t, ns, d.StateDir)
	disk.start("sh", "-c", `! cat /dev/zero >"$0/filler"`, disk.dir).Succeed()
	d.Process = disk.start(testbed.Binary(t), "run", "-c", d.ConfigFile)
	d.WaitOutput("event=store_failed")
	nid := d.Status().NID
	nmk := host.get()

	if set := d.Command(nmk, "key", "set", "--nmk", "--nid", nid); set.Wait() != 1 {
		t.Errorf("on a full disk, key set says %q", set.Output())
	}
	disk.start("sh", "-c", `rm "$0/filler"`, disk.dir).Succeed()
	d.Command(nmk, "key", "set", "--nmk", "--nid", nid).Succeed()
	if file, err := os.ReadFile(disk.root + filepath.Join(d.StateDir, "state.json")); !strings.Contains(string(file), nmk) {
		t.Errorf("the file holds %q (%v)", file, err)
	}
}

func TestUnreadableStateIsLeftAlone(t *testing.T) {
	t.Parallel()
	for message, text := range map[string]string{"damaged": `{"version": 1, "ke`, "newer gpstad": `{"version": 99}`} {
		d := alone(t).NewDaemon(interfaces)
		path := filepath.Join(d.StateDir, "state.json")
		must(t, os.Mkdir(d.StateDir, 0o700))
		must(t, os.WriteFile(path, []byte(text), 0o600))
		d.Launch()
		requireRefusal(t, d.Process, 1, path, message, "move the file away")
		if after, _ := os.ReadFile(path); string(after) != text {
			t.Errorf("the file became %q", after)
		}
	}
}
