package service

const (
	unitAgent   = "gpstad@evse"
	socketAgent = " --socket /run/gpstad-evse/gpstad.sock"
	record      = "/run/gpstad-evse/gpstad.sock.session"
)

// agentSession matches a charger's agent with a car. Its modem and the car stand
// for hardware, so they are no units of the package, and an upgrade leaves them running.
func agentSession(m machine) {
	m.run(`ip link add plm type veth peer name plv; ip link set plm up; ip link set plv up
		printf '%s\n' 'mode: agent' 'modem: {interface: modem0, timers: {lost: 10s}}' 'slac: {role: evse, start: manual}' >/etc/gpstad/evse.yaml
		patient='timers: {takeover: 10s, cco_lost: 20s, member_lost: 30s}'
		printf '%s\n' "$patient" 'powerline: {interface: plm}' 'host: {tap: modem0}' >/run/modem.yaml
		printf '%s\n' "$patient" 'powerline: {interface: plv}' 'host: {tap: car0}' 'slac: {role: pev}' >/run/car.yaml
		for name in modem car; do
			systemd-run --quiet --unit=$name gpstad run -c /run/$name.yaml --control-socket /run/$name.sock --state-dir /run/$name.state
		done
		systemctl start ` + unitAgent)
	m.expect("gpstad slac start --wait"+socketAgent, "is ready")
	m.expect("stat -c '%U %a' "+record+"; stat -f -c %T "+record+"; ls /var/lib/gpstad-evse", "^gpstad 600\ntmpfs$")
	session := sessionNID(m)
	for _, end := range []string{"systemctl restart", "systemctl kill --signal=SIGABRT", "systemctl stop " + unitAgent + "; systemctl start"} {
		pid := m.property(unitAgent, "MainPID")
		m.run(end + " " + unitAgent)
		m.expect("systemctl show --value --property=MainPID "+unitAgent+" | grep -cvx -e 0 -e "+pid, "^1$")
		sessionGoesOn(m, session)
	}
}

func sessionNID(m machine) string {
	return m.run(`gpstad status --json --socket /run/modem.sock | sed -n 's/.*"nid": *"\([0-9a-f]*\)".*/\1/p'`)
}

func sessionGoesOn(m machine, nid string) {
	m.Helper()
	m.expect("gpstad status --json"+socketAgent, `(?s)"nid": *"`+nid+`".*"ready": *true`)
	m.expect("journalctl --quiet -u car EVENT=link_down", "^$")
}

func endSession(m machine, nid string) {
	m.run("systemctl stop car; gpstad slac stop" + socketAgent + "; test ! -e " + record)
	m.expect("gpstad status --json --socket /run/modem.sock | grep -c "+nid+" || true", "^0$")
	m.run("systemctl stop modem " + unitAgent + "; rm /etc/gpstad/evse.yaml; ip link del plm")
}
