package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/conform"
)

func TestConform(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"conform evse --case CmSlacMatch", exitDone, "CmSlacMatch  24    0     0             0\n"},
		{"conform pev --case CmAmpMap", exitDone, "   1  needs a power meter\n"},
		{"conform pev --case CmAmpMap_001", exitDone, conform.Notice},
		{"conform evse --case CmSlacMatch_001 -v", exitDone, "held      CM_SLAC_MATCH.CNF came after 0.2 ms (limit 200 ms)"},
		{"conform evse --tolerant --case CmSlacMatch_011 --captures out", exitFailed, "capture: out/TC_SECC_CMN_VTB_CmSlacMatch_011.pcapng"},
		{"decode --slac out/TC_SECC_CMN_VTB_CmSlacMatch_011.pcapng", exitDone, "matched"},
		{"conform evse --list --shard 2/103", exitDone, "TC_SECC_CMN_VTB_CmSlacParm_002  Answers a request in state C\n"},
		{"conform evse --list -- nothing", exitDone, "(not run: needs the control pilot, and there is no --hook)"},

		{"conform", exitUsage, "evse or pev"},
		{"conform car", exitUsage, `"car" is not a role`},
		{"conform evse true", exitUsage, "put -- before a command"},
		{"conform evse --", exitUsage, "the target is missing"},
		{"conform evse --interface=", exitUsage, "the target is missing"},
		{"conform evse -- ./nothing", exitUsage, "the command cannot be started"},
		{"conform evse -i eth9 -- true", exitUsage, "not both"},
		{"conform evse -i no-such-if", exitUsage, "no-such-if"},
		{"conform evse --hook true", exitUsage, "--hook needs a command"},
		{"conform evse --tolerant -- true", exitUsage, "--tolerant is for"},
		{"conform evse --case=", exitUsage, "--case: give an id or a pattern"},
		{"conform evse --case TC_EVCC_CMN_VTB_CmSlacParm_001", exitUsage, "no case of this role matches"},
		{"conform evse --shard 5/4", exitUsage, "--shard: "},
		{"conform evse --jobs 0", exitUsage, "--jobs: "},
		{"conform evse --declare validation", exitUsage, "--declare needs a command"},
		{"conform evse --list --declare ac -- true", exitUsage, "have: validation, "},
		{"conform pev --list --declare rate=soon -- true", exitUsage, "give a time"},
	} {
		status, stdout, stderr := invoke("", strings.Fields(c.line)...)
		if status != c.status || !strings.Contains(stdout+stderr, c.want) {
			t.Errorf("%s: status %d, want %d and %q in:\n%s%s", c.line, status, c.status, c.want, stdout, stderr)
		}
	}
}

func TestConformPrintsALineOfJSONForEachCase(t *testing.T) {
	status, stdout, stderr := invoke("", "conform", "pev", "--json")
	lines := strings.Split(strings.TrimSpace(stdout), "\n")
	if status != exitDone || len(lines) != 96 || !strings.Contains(stderr, conform.Notice) {
		t.Fatalf("status %d and %d lines, with:\n%s", status, len(lines), stderr)
	}
	for _, line := range lines {
		var r struct{ ID, Verdict, Reason string }
		if err := json.Unmarshal([]byte(line), &r); err != nil || !strings.HasPrefix(r.ID, "TC_EVCC_") || r.Verdict != "pass" && r.Verdict != "not_run" || r.Reason == "" {
			t.Errorf("%s: %v", line, err)
		}
	}
}
