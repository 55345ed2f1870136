package main

// A benchmark is a Go benchmark and the rows that it fills.
type benchmark struct {
	name   string // without "Benchmark"
	folder string
	time   string // for -benchtime
	rows   []row
}

// A row's measured text has a placeholder for each value.
type row struct{ work, target, measured string }

var benchmarks = []benchmark{
	{"Confirmation", "./test/network", "5000x", []row{
		{"A host's query to its confirmation, against a bare `mdlayher/packet` echo", "1.5 times or less",
			"CM_STA_CAP {CM_STA_CAP times-echo <=1.5} times ({CM_STA_CAP gpstad-µs} µs), VS_SW_VER {VS_SW_VER times-echo <=1.5} times"},
		{"The same for CM_SET_KEY with a new key, which is synced to disk first", "1.5 times or less",
			"{CM_SET_KEY times-echo <=1.5} times ({CM_SET_KEY gpstad-µs} µs; worst {CM_SET_KEY gpstad-worst-µs} µs)"},
	}},
	{"TCP", "./test/network", "9x", []row{
		{"TCP across two stations against `wireguard-go`, P1 MTU 1600", "1.0 times or more",
			"{mtu=1600 times-wireguard-go >=1} times ({mtu=1600 gpstad-Mbit/s} Mbit/s)"},
		{"The same at MTU 1500, where full frames are split", "",
			"{mtu=1500 times-wireguard-go} times ({mtu=1500 gpstad-Mbit/s} Mbit/s)"},
	}},
	{"Bridge", "./station", "1s", []row{
		{"Bridging a full frame through two stations", "no allocation",
			"{whole allocs/op <=0} allocations in {whole ns/op} ns; split, {split allocs/op <=0} in {split ns/op} ns"},
	}},
	{"Idle", "./test/network", "6x", []row{
		{"An idle member", "20 MiB, 1% of a core", "{member-MiB <=20} MiB, {member-%core <=1}%"},
		{"An idle CCo of three stations", "20 MiB, 1% of a core", "{cco-MiB <=20} MiB, {cco-%core <=1}%"},
	}},
	{"IdleAgent", "./test/charging", "24x", []row{
		{"An idle agent with a link", "20 MiB, 1% of a core", "{MiB <=20} MiB, {%core <=1}%"},
	}},
	{"Scale", "./test/network", "6x", []row{
		{"A member's idle time with 254 daemons in one network, against 25", "flat (here: 1.5 times or less)",
			"{stations=254 member-times-25 <=1.5} times ({stations=254 member-%core}% of a core, {stations=254 member-MiB} MiB)"},
		{"The same for the CCo", "10.5 times or less, as the members",
			"{stations=254 cco-times-25 <=10.5} times ({stations=254 cco-%core}% of a core, {stations=254 cco-MiB} MiB)"},
	}},
	{"KeyToData", "./test/network", "21x", []row{
		{"The second host's CM_SET_KEY.REQ to data crossing", "200 ms",
			"{lead=500ms median-ms <=200} ms; {lead=0s median-ms <=200} ms if both hosts set the key together"},
	}},
	{"Takeover", "./test/network", "5x", []row{
		{"SIGKILL of the CCo until another leads", "1 s, no loss",
			"{median-ms} ms, worst {worst-ms <=1000} ms; {lost <=0} of {sent} datagrams lost"},
	}},
	{"Handover", "./test/network", "5x", []row{
		{"A handover", "no loss", "{median-ms} ms; {lost <=0} of {sent} lost"},
	}},
	{"Rotation", "./test/network", "5x", []row{
		{"A change of the NEK", "no loss", "{median-ms} ms; {lost <=0} of {sent} lost"},
	}},
	{"HiddenJoin", "./test/network", "5x", []row{
		{"A hidden station's start to data crossing with the CCo", "30 s", "{median-ms} ms, worst {worst-ms <=30000} ms"},
	}},
	{"Reply", "./test/charging", "201x", []row{
		{"CM_SLAC_PARM.REQ to the charger's answer", "1 ms",
			"{station median-ms <=1} ms; in agent mode {agent median-ms <=1} ms"},
	}},
	{"RealCable", "./test/charging", "11x", []row{
		{"Plug-in to data crossing at 31 dB, the median of real cables", "950 ms",
			"{station data-median-ms <=950} ms; in agent mode {agent data-median-ms <=950} ms, worst {agent data-worst-ms} ms"},
	}},
	{"PlugIn", "./test/charging", "11x", []row{
		{"The same at 7 dB, beyond the 440 ms that the timers need", "200 ms",
			"{station over-least-median-ms <=200} ms; in agent mode {agent over-least-median-ms <=200} ms"},
		{"Unplugging to the new key, worst", "1 s",
			"{station unplug-worst-ms <=1000} ms; in agent mode {agent unplug-worst-ms <=1000} ms"},
	}},
	{"EVerestCommand", "./test/everest", "500x", []row{
		{"EVerest's command, through mosquitto, to its effect", "10 ms",
			"{station median-ms <=10} ms, worst {station worst-ms} ms; in agent mode {agent median-ms <=10} ms, worst {agent worst-ms} ms"},
	}},
	{"EVerestIdle", "./test/everest", "3x", []row{
		{"An idle charger with a link and EVerest", "20 MiB",
			"{station-MiB <=20} MiB; in agent mode {agent-MiB <=20} MiB"},
	}},
	{"TwoDays", "./internal/simulate/sim", "1x", []row{
		{"Two days of three stations in `sim`", "30 s", "{s/op <=30} s"},
	}},
	{"Suite", "./test/conform", "1x", []row{
		{"A role's conformance cases in virtual time", "10 s", "charger {evse virtual-s <=10} s, vehicle {pev virtual-s <=10} s"},
		{"The same against a command, gpstad's daemon with its hook", "180 s", "charger {evse command-s <=180} s, vehicle {pev command-s <=180} s"},
	}},
	{"MillionFrames", "./internal/inspect/decode", "3x", []row{
		{"`decode` of a million frames against `tshark`, a line each", "10 times as fast, 30 MiB",
			"{line times-as-fast >=10} times ({line gpstad-s} s), {line gpstad-MiB <=30} MiB"},
		{"The same with every field (`-v`, `-V`)", "10 times as fast, 30 MiB",
			"{verbose times-as-fast >=10} times ({verbose gpstad-s} s), {verbose gpstad-MiB <=30} MiB"},
		{"The same as JSON (`--json`, `-T ek`)", "10 times as fast, 30 MiB",
			"{json times-as-fast >=10} times ({json gpstad-s} s), {json gpstad-MiB <=30} MiB"},
	}},
	{"MillionExplained", "./internal/inspect/decode", "5x", []row{
		{"`decode --slac` of the same frames", "1 s", "{runs-s <=1} s, {runs-MiB} MiB; with `--summary` {summary-s <=1} s"},
		{"The same summary from one text log", "1 s", "{log-s <=1} s, {log-MiB} MiB"},
	}},
}
