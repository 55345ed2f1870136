package testbed

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A Daemon is "gpstad run" with a folder of its own for its configuration,
// state and control socket. The test shows its log when it fails.
type Daemon struct {
	*Process // the latest run

	ConfigFile, StateDir, Socket string
	// Program is what Launch starts in place of [Binary], if set. Commands still use Binary.
	Program string

	ns *Namespace
}

// Status is what "gpstad status --json" prints.
type Status struct {
	Mode  string
	MAC   string
	Role  string
	TEI   int
	NID   string
	CCo   string
	Link  bool
	Peers []Peer
	SLAC  struct{ State string }

	SNID, EKS int
	Backup    bool
	PowerSave *struct{ PSS int } `json:"power_save"`
	Drops     map[string]int

	// JSON is the whole output, for the other fields.
	JSON string `json:"-"`
}

// Peer is another member in a Status.
type Peer struct {
	MAC           string
	TEI           int
	Authenticated bool
}

// StartDaemon starts gpstad and waits for its control socket. The configuration
// is the YAML documents merged key by key, later ones winning, over a state_dir
// and a control.socket.
func (n *Namespace) StartDaemon(configs ...string) *Daemon {
	n.tb.Helper()
	d := n.NewDaemon(configs...)
	d.Start()
	return d
}

// NewDaemon is StartDaemon without the start.
func (n *Namespace) NewDaemon(configs ...string) *Daemon {
	n.tb.Helper()
	dir, err := os.MkdirTemp("", "gpstad-test") // TempDir can be too long for a socket's path
	check(n.tb, err)
	n.tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	d := &Daemon{
		ConfigFile: filepath.Join(dir, "gpstad.yaml"),
		StateDir:   filepath.Join(dir, "state"),
		Socket:     filepath.Join(dir, "gpstad.sock"),
		ns:         n,
	}
	d.Configure(configs...)
	return d
}

// Configure replaces the configuration file, merging as StartDaemon does.
func (d *Daemon) Configure(configs ...string) {
	d.ns.tb.Helper()
	own := fmt.Sprintf("{state_dir: %q, control: {socket: %q}}", d.StateDir, d.Socket)
	text, err := MergeYAML(append([]string{own}, configs...)...)
	check(d.ns.tb, err)
	check(d.ns.tb, os.WriteFile(d.ConfigFile, text, 0o600))
}

// MergeYAML merges documents key by key, later ones winning. It works on nodes,
// so that values stay as they were typed.
func MergeYAML(texts ...string) ([]byte, error) {
	merged := &yaml.Node{Kind: yaml.MappingNode}
	for _, text := range texts {
		var document yaml.Node
		if err := yaml.Unmarshal([]byte(text), &document); err != nil {
			return nil, fmt.Errorf("%w in:\n%s", err, text)
		}
		for _, top := range document.Content {
			mergeNode(merged, top)
		}
	}
	return yaml.Marshal(merged)
}

func mergeNode(into, from *yaml.Node) {
	if into.Kind != yaml.MappingNode || from.Kind != yaml.MappingNode {
		*into = *from
		return
	}
keys:
	for i := 0; i < len(from.Content); i += 2 {
		for j := 0; j < len(into.Content); j += 2 {
			if into.Content[j].Value == from.Content[i].Value {
				mergeNode(into.Content[j+1], from.Content[i+1])
				continue keys
			}
		}
		into.Content = append(into.Content, from.Content[i:i+2]...)
	}
}

// Launch starts the daemon, with the state of any earlier run, and returns at once.
func (d *Daemon) Launch() {
	tb := d.ns.tb
	tb.Helper()
	p := d.ns.Start(cmp.Or(d.Program, Binary(tb)), "run", "-c", d.ConfigFile)
	d.Process = p
	tb.Cleanup(func() {
		p.Kill()
		log := p.Output()
		for _, sign := range []string{"WARNING: DATA RACE", "\npanic: ", "\nfatal error: "} {
			if strings.Contains("\n"+log, sign) {
				tb.Errorf("%v crashed or raced", p)
			}
		}
		if tb.Failed() {
			tb.Logf("log of %v:\n%s", p, log)
		}
	})
}

// Start is Launch, and then waits for the control socket.
func (d *Daemon) Start() {
	d.ns.tb.Helper()
	d.Launch()
	Eventually(d.tb, func() error {
		if !d.Running() {
			d.tb.Fatalf("the daemon ended with status %d", d.Wait())
		}
		conn, err := net.Dial("unix", d.Socket)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

// Command starts "gpstad ARGS --socket SOCKET" with this standard input.
func (d *Daemon) Command(stdin string, args ...string) *Process {
	d.ns.tb.Helper()
	return d.ns.StartWithInput(strings.NewReader(stdin), Binary(d.ns.tb), append(args[:len(args):len(args)], "--socket", d.Socket)...)
}

// Control runs a Command without input, requires status 0 and returns its output.
func (d *Daemon) Control(args ...string) string {
	d.ns.tb.Helper()
	return d.Command("", args...).Succeed()
}

// Status runs "gpstad status --json".
func (d *Daemon) Status() Status {
	d.ns.tb.Helper()
	var stdout bytes.Buffer
	cmd := exec.Command(Binary(d.ns.tb), "status", "--json", "--socket", d.Socket)
	cmd.Stdout = &stdout
	d.ns.StartCommand(cmd).Succeed()
	return d.parseStatus(stdout.Bytes())
}

// poll gets the same as Status from the control socket, which spares a loop a
// process for each turn.
func (d *Daemon) poll() Status {
	d.ns.tb.Helper()
	client := http.Client{Timeout: Patience, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", d.Socket)
		},
	}}
	response, err := client.Get("http://localhost/v1/status")
	check(d.ns.tb, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		d.ns.tb.Fatalf("status: %s, %v: %s", response.Status, err, body)
	}
	return d.parseStatus(body)
}

func (d *Daemon) parseStatus(text []byte) Status {
	d.ns.tb.Helper()
	status := Status{JSON: string(text)}
	if err := json.Unmarshal(text, &status); err != nil {
		d.ns.tb.Fatalf("status: %v in:\n%s", err, text)
	}
	return status
}

// WaitStatus waits for a status that ok accepts, and returns it. What completes
// the sentence "still waiting for".
func (d *Daemon) WaitStatus(what string, ok func(Status) bool) (status Status) {
	d.ns.tb.Helper()
	Eventually(d.ns.tb, func() error {
		if status = d.poll(); !ok(status) {
			return fmt.Errorf("still waiting for %s; the status is %s", what, status.JSON)
		}
		return nil
	})
	return status
}
