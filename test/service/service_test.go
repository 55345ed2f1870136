package service

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/gpstad/gpstad/internal/testing/need"
)

const (
	unitA, macA, socketA = "gpstad@a", "02:00:00:00:00:0a", " --socket /run/gpstad-a/gpstad.sock"
	unitB, macB, socketB = "gpstad@b", "02:00:00:00:00:0b", " --socket /run/gpstad-b/gpstad.sock"

	// Two passwords with their published keys: the one configured, and the one set at run time.
	firstPassword, firstNMK, firstNID    = "HomePlugAV0123", "b59319d7e8157ba001b018669ccee30d", "026bcba5354e08"
	secondPassword, secondNMK, secondNID = "DAK_Password", "c4b818ec12d38c63dbbaa10bcb3eb9b6", "f6a3ae55142403"
)

func TestService(t *testing.T) {
	need.Root(t)
	for _, tool := range []string{"mmdebstrap", "systemd-nspawn", "nsenter"} {
		need.Tool(t, tool)
	}
	t.Parallel()
	suite, sources := debianSources(t)
	checkout, packages := need.ModuleRoot(t), t.TempDir()
	var (
		root      string
		preparing errgroup.Group
	)
	preparing.Go(func() (err error) {
		root, err = systemRoot(t.Context(), suite, sources)
		return err
	})
	preparing.Go(func() error {
		for _, version := range []string{"1.0.0", "1.0.1"} {
			build := exec.CommandContext(t.Context(), filepath.Join(checkout, "deploy", "build"), nativeArchitecture())
			build.Env = append(os.Environ(), "VERSION="+version, "OUT="+packages, "TRIMPATH=false")
			if _, err := output(build); err != nil {
				return err
			}
		}
		return nil
	})
	if err := preparing.Wait(); err != nil {
		t.Fatal(err)
	}
	requireStatic(t, filepath.Join(packages, "gpstad_1.0.0_linux_"+nativeArchitecture()))

	m := boot(t, root, packages)
	// Each step builds on those before it.
	for _, step := range []struct {
		name string
		run  func(machine)
	}{
		{"install", install},
		{"the packaged configuration runs", packagedConfiguration},
		{"a bad configuration is not retried", badConfiguration},
		{"two instances join", join},
		{"confinement", confinement},
		{"reload", reload},
		{"a reload waits, and fails if refused", reloadOutcome},
		{"a charging session outlives its agent", agentSession},
		{"two connectors reach EVerest's broker", everest},
		{"SIGKILL keeps the key", kill},
		{"the watchdog is fed, and its signal restarts", watchdog},
		{"an upgrade keeps configuration and state", upgrade},
		{"stopping leaves the network", stop},
		{"the journal holds no secret", noSecrets},
		{"remove and purge", remove},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.run(machine{t, m.init}) }) {
			return
		}
	}
}

func nativeArchitecture() string {
	if runtime.GOARCH == "arm" {
		return "armv7"
	}
	return runtime.GOARCH
}

func requireStatic(t *testing.T, binary string) {
	f, err := elf.Open(binary)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		t.Errorf("%s needs a dynamic loader", binary)
	}
}

func install(m machine) {
	// The container has no udev, which gives the device this mode on a real system.
	m.run("chmod 0666 /dev/net/tun; dpkg -i /packages/gpstad_1.0.0_*.deb")
	m.expect("gpstad version", `^gpstad 1\.0\.0 `)
	m.expect("stat -c '%U:%G %a' /etc/gpstad", "^root:gpstad 750$")
	m.expect("systemctl is-active gpstad || true", "^inactive$")
	m.expect("systemd-analyze verify --man=no gpstad.service gpstad@a.service 2>&1", "^$")
	m.expect("zcat /usr/share/man/man1/gpstad.1.gz | groff -man -Kutf8 -ww -z 2>&1", "^$")
	m.expect("zcat /usr/share/man/man1/gpstad.1.gz | groff -man -Kutf8 -Tascii -P-cbou", `(?s)gpstad run.*--config.*timers\.beacon_period`)
	m.expect("bash -c '. /usr/share/bash-completion/completions/gpstad; complete -p gpstad'", "gpstad$")
	m.run("gpstad check -c /usr/share/doc/gpstad/examples/evse.yaml")
}

func packagedConfiguration(m machine) {
	m.run("systemctl start gpstad")
	m.expect("journalctl --output=cat -u gpstad -p warning", `pl0`)
	m.run("ip link add pl0 type veth peer name pl1; ip link set pl0 up; ip link set pl1 up")
	m.logged("gpstad", "EVENT=interface_up INTERFACE=pl0", "pl0")
	m.expect("ip link show plc0", ",UP")
	m.expect("gpstad status --json", `"mode": *"station"`)
	m.run("systemctl stop gpstad; ip link del pl0")
	m.expect("systemctl show --value --property=Result gpstad", "^success$")
}

func badConfiguration(m machine) {
	m.run("echo 'powerlien: {interface: pl0}' >/etc/gpstad/bad.yaml; ! systemctl start gpstad@bad")
	m.expect("journalctl --output=cat -t gpstad -p err", `bad\.yaml:1: powerlien: unknown key; did you mean powerline\?`)
	m.expect("systemctl show --value --property=SubState gpstad@bad", "^failed$")
	m.run("systemctl reset-failed gpstad@bad; rm /etc/gpstad/bad.yaml")
}

// Instance a has its password in its file, and b as a credential that only root can read.
func join(m machine) {
	m.run(`ip link add pla address ` + macA + ` type veth peer name plb address ` + macB + `
		ip link set pla up; ip link set plb up
		cat >/etc/gpstad/a.yaml <<-END
			powerline: {interface: pla}
			host: {tap: plca}
			network: {password: ` + firstPassword + `, coordinator: always}
		END
		cat >/etc/gpstad/b.yaml <<-END
			powerline: {interface: plb}
			host: {tap: plcb}
			network: {password_file: network-password, coordinator: never}
		END
		mkdir -p /etc/credstore /etc/systemd/system/gpstad@b.service.d
		(umask 077; echo ` + firstPassword + ` >/etc/credstore/gpstad-b)
		cat >/etc/systemd/system/gpstad@b.service.d/override.conf <<-END
			[Service]
			LoadCredential=network-password:/etc/credstore/gpstad-b
		END
		systemctl daemon-reload
		systemctl enable --now gpstad@a gpstad@b`)
	m.logged(unitA, "EVENT=coordinating TEI=1 PRIORITY=6 NID="+firstNID, "coordinating")
	m.logged(unitA, "EVENT=peer_joined TEI=2 PEER="+macB, macB)
	m.logged(unitB, "EVENT=joined TEI=2 PEER="+macA+" NID="+firstNID, "joined")
	m.expect("systemctl show --value --property=StatusText "+unitB, firstNID)
	m.expect("gpstad status --json"+socketB, `"link": *true`)
	m.expect("journalctl --quiet -p warning -u gpstad@a -u gpstad@b SYSLOG_IDENTIFIER=gpstad", "^$")
}

func confinement(m machine) {
	for _, unit := range []string{"gpstad.service", "gpstad@a.service"} {
		lines := strings.Split(m.run("systemd-analyze security --threshold=25 "+unit), "\n")
		m.Log(lines[len(lines)-1])
	}
	process := "/proc/" + m.property(unitA, "MainPID")
	m.expect("grep ^Uid: "+process+"/status", `^Uid:(\s+`+m.run("id -u gpstad")+`){4}$`)
	m.expect("grep -E '^(CapEff|CapBnd|Seccomp):' "+process+"/status", `^CapEff:\s+0+3000\nCapBnd:\s+0+3000\nSeccomp:\s+2$`)
	m.expect("find /var/lib/gpstad-a -type f -printf '%m\n' | sort -u", "^600$")

	const nobody = "setpriv --reuid=nobody --regid=nogroup "
	m.run(nobody + "--groups=gpstad gpstad status" + socketA)
	m.expect("! "+nobody+"--clear-groups gpstad status"+socketA+" 2>&1", "(?i)permission|group")
	m.expect("! "+nobody+"--clear-groups cat /etc/gpstad/a.yaml 2>&1", "Permission denied")
}

func reload(m machine) {
	pid := m.property(unitB, "MainPID")
	m.run(`sed -i 's/plb}/plb, attenuation: 17}/' /etc/gpstad/b.yaml
		echo 'metrics: {address: 127.0.0.1:9188}' >>/etc/gpstad/b.yaml
		systemctl reload ` + unitB)
	m.logged(unitB, "EVENT=reloaded", `applied powerline\.attenuation`)
	m.logged(unitB, "EVENT=restart_needed PRIORITY=4", `metrics\.address`)

	m.run("echo 'log: {level: loud}' >>/etc/gpstad/b.yaml; ! systemctl reload " + unitB)
	m.logged(unitB, "EVENT=reload_failed PRIORITY=3", `b\.yaml:5: log\.level`)
	m.run("sed -i /loud/d /etc/gpstad/b.yaml; systemctl reload " + unitB)
	m.logged(unitB, "EVENT=reloaded", "nothing to apply")

	m.expect("gpstad status --json"+socketB, `"link": *true`)
	if now := m.property(unitB, "MainPID"); now != pid {
		m.Errorf("reloading replaced process %s by %s", pid, now)
	}
}

// Instance c has its socket in a place of its own.
func reloadOutcome(m machine) {
	const unit, socket = "gpstad@c", " --socket /run/gpstad-c/own.sock"
	network := func() string { return m.run("gpstad status" + socket + " | awk -F '[ ,]+' '/^Network/ {print $2}'") }
	reload := func(edit, wantNetwork string, succeeds bool) {
		m.Helper()
		m.run("sed -i '" + edit + "' /etc/gpstad/c.yaml")
		if _, err := m.try("systemctl reload " + unit); (err == nil) != succeeds {
			m.Errorf("after %s, the reload gives %v", edit, err)
		}
		if got := network(); got != wantNetwork {
			m.Errorf("after %s, the network is %s, want %s", edit, got, wantNetwork)
		}
	}
	m.run(`ip link add plx up type veth peer name ply; ip link set ply up
		cat >/etc/gpstad/c.yaml <<-END
			powerline: {interface: plx}
			host: {tap: plcc}
			network: {password: ` + firstPassword + `}
			control: {socket: /run/gpstad-c/own.sock}
		END
		systemctl start ` + unit)
	pid := m.property(unit, "MainPID")

	m.run("mkdir -p /var/lib/gpstad-c/state.json.new/in-the-way")
	reload("s/"+firstPassword+"/"+secondPassword+"/", firstNID, false)
	m.logged(unit, "EVENT=reload_failed", "cannot write")
	m.run("rm -r /var/lib/gpstad-c/state.json.new")
	reload("s/own.sock/moved.sock/", secondNID, true)
	m.logged(unit, "EVENT=restart_needed", `control\.socket`)
	reload("s/"+secondPassword+"}/"+firstPassword+"/", secondNID, false)
	m.run("sed -i 's/" + firstPassword + "/&}/' /etc/gpstad/c.yaml; systemctl reload " + unit + " & systemctl reload " + unit + "; wait $!")
	if got := network(); got != firstNID {
		m.Errorf("after two reloads at once, the network is %s", got)
	}

	m.run("kill -STOP " + pid)
	_, err := m.try("systemctl reload " + unit)
	m.run("kill -CONT " + pid)
	if err == nil {
		m.Error("the reload of a frozen daemon succeeds")
	}
	m.logged(unit, "PRIORITY=3", "does not answer")
	m.expect("systemctl show --property=MainPID,SubState "+unit, "^MainPID="+pid+"\nSubState=running$")

	// What lies beside the socket outlives the process.
	m.run("touch /run/gpstad-c/kept; systemctl stop " + unit + "; test -e /run/gpstad-c/kept; rm /etc/gpstad/c.yaml; ip link del plx")
}

// comesBack waits for b's nth restart by systemd, and for it to join under the key set at run time.
func comesBack(m machine, n int) {
	m.Helper()
	m.expect("systemctl show --property=NRestarts,SubState "+unitB, fmt.Sprintf("^NRestarts=%d\nSubState=running$", n))
	m.logged(unitB, "EVENT=joined NID="+secondNID, "joined")
}

func kill(m machine) {
	for _, socket := range []string{socketA, socketB} {
		m.run("echo " + secondPassword + " | gpstad key set" + socket)
	}
	m.run("systemctl kill --signal=SIGKILL " + unitB)
	comesBack(m, 1)
	m.expect("gpstad status --json"+socketB, `"link": *true`)
	// The restart has applied metrics.address, within the unit's confinement.
	m.expect(`bash -c 'exec 3<>/dev/tcp/127.0.0.1/9188; printf "GET /metrics HTTP/1.0\r\n\r\n" >&3; cat <&3'`, "(?m)^gpstad_")
}

// The watchdog ends a stuck daemon with SIGABRT, which must not look like a bad configuration.
func watchdog(m machine) {
	// systemd sets the time stamp itself at the start, so only a later one counts.
	const sinceStart = "echo $(($(systemctl show --value --property=WatchdogTimestampMonotonic " + unitA + ") - %s > 1000000))"
	m.expect(fmt.Sprintf(sinceStart, m.property(unitA, "ActiveEnterTimestampMonotonic")), "^1$")
	m.run("systemctl kill --signal=SIGABRT " + unitB)
	comesBack(m, 2)
}

func upgrade(m machine) {
	const files = "cat /etc/gpstad/*.yaml; stat -c '%n %U:%G %a' /etc/gpstad"
	m.run("echo '# edited' >>/etc/gpstad/gpstad.yaml")
	before := m.run(files)
	session := sessionNID(m)
	m.run("dpkg -i /packages/gpstad_1.0.1_*.deb")
	sessionGoesOn(m, session)
	m.expect("/proc/"+m.property(unitAgent, "MainPID")+"/exe version", `^gpstad 1\.0\.1 `)
	if after := m.run(files); after != before {
		m.Errorf("the configuration was\n%s\nand is\n%s", before, after)
	}
	endSession(m, session)
	for _, unit := range []string{unitA, unitB} {
		m.expect("/proc/"+m.property(unit, "MainPID")+"/exe version", `^gpstad 1\.0\.1 `)
	}
	m.logged(unitB, "EVENT=joined NID="+secondNID, "joined")
	m.expect("systemctl is-enabled gpstad@a; systemctl is-active gpstad || true", "^enabled\ninactive$")
}

func stop(m machine) {
	m.expect("gpstad status --json"+socketA, `"link": *true`)
	pid := m.property(unitB, "MainPID")
	m.run("systemctl stop " + unitB)
	m.expect("journalctl --output=cat EVENT=left REASON=stopping _PID="+pid, secondNID)
	// The CCo was told, and did not have to notice.
	m.logged(unitA, "EVENT=peer_left REASON=user_request PEER="+macB, macB)
	m.expect("systemctl show --value --property=Result "+unitB, "^success$")
}

func noSecrets(m machine) {
	journal := strings.ToLower(m.run("journalctl --sync; journalctl --all --output=export"))
	for _, secret := range []string{firstPassword, firstNMK, secondPassword, secondNMK, brokerPassword} {
		if strings.Contains(journal, strings.ToLower(secret)) {
			m.Errorf("the journal holds %s", secret)
		}
	}
}

func remove(m machine) {
	m.run("dpkg --remove gpstad")
	m.expect("systemctl is-active gpstad@a || true", "^inactive$")
	m.expect("ls /etc/gpstad /var/lib/gpstad-a", `(?s)gpstad\.yaml.*state`)
	m.run("install -d -o gpstad /run/gpstad /run/gpstad-a; touch /run/gpstad-a/session; dpkg --purge gpstad")
	m.expect("find /var/lib /run /etc/systemd/system/multi-user.target.wants -maxdepth 1 -name 'gpstad*'", "^$")
}
