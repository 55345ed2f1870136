package service

const brokerPassword = "the-brokers-password"

// everest has the broker start late. Connector left has the packaged example, and
// right a broker's name, TLS, and a password that only root can read.
func everest(m machine) {
	const left, right = "gpstad@left", "gpstad@right"
	m.run(`systemctl stop mosquitto
		ip link add ple up type veth peer name plf; ip link set plf up
		echo '127.0.0.1 broker.test' >>/etc/hosts
		cd /etc/mosquitto
		openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker -addext subjectAltName=DNS:broker.test \
			-keyout broker.key -out broker.pem 2>/dev/null
		mosquitto_passwd -c -b passwords charger ` + brokerPassword + `
		chown mosquitto broker.key passwords
		printf '%s\n' 'per_listener_settings true' 'listener 1883 127.0.0.1' 'allow_anonymous true' 'listener 8883 127.0.0.1' \
			"password_file $PWD/passwords" "certfile $PWD/broker.pem" "keyfile $PWD/broker.key" >mosquitto.conf

		cp broker.pem /usr/share/doc/gpstad/examples/everest.yaml /etc/gpstad/
		cd /etc/gpstad; mv everest.yaml left.yaml
		cat >right.yaml <<-END
			powerline: {interface: ple}
			host: {tap: plce}
			slac: {role: evse}
			everest: {module: right, broker: broker.test, username: charger, password_file: mqtt-password, ca_file: broker.pem}
		END
		mkdir /etc/systemd/system/gpstad@right.service.d
		(umask 077; echo ` + brokerPassword + ` >/etc/credstore/mqtt)
		printf '%s\n' '[Service]' 'LoadCredential=mqtt-password:/etc/credstore/mqtt' >/etc/systemd/system/gpstad@right.service.d/override.conf
		systemctl daemon-reload
		systemctl start ` + left + " " + right)
	m.logged(right, "EVENT=everest_disconnected PRIORITY=4", "broker.test:8883: connection refused")
	m.expect("systemctl show --value --property=StatusText "+right, "no connection to the MQTT broker")
	m.run("systemctl start mosquitto")
	for _, module := range []string{"left", "right"} {
		m.expect("mosquitto_sub -h 127.0.0.1 -C 1 -W 5 -t everest_api/1/slac/"+module+"/m2e/communication_check", "^true$")
	}
	// The example's interface is missing here.
	m.expect("(sleep 1; mosquitto_pub -h 127.0.0.1 -t everest_api/ready_beacon -m {}) & mosquitto_sub -h 127.0.0.1 -C 1 -W 5 -t everest_api/1/slac/left/m2e/raise_error", "eth1")

	const status = "gpstad status --socket /run/gpstad-right/gpstad.sock"
	m.run("mosquitto_pub -h 127.0.0.1 -q 2 -t everest_api/1/slac/right/e2m/enter_bcd -m {}")
	m.expect(status, `SLAC +waiting`)

	// The system's authorities serve too, and the plug-in outlives the process.
	m.run(`mv /etc/gpstad/broker.pem /etc/ssl/certs/; sed -i 's/ca_file: broker.pem/tls: true/' /etc/gpstad/right.yaml; systemctl restart ` + right)
	m.expect(status, `(?s)SLAC +waiting.*EVerest +module right, connected`)
	m.run("systemctl stop mosquitto " + left + " " + right + "; rm /etc/gpstad/left.yaml /etc/gpstad/right.yaml; ip link del ple")
}
