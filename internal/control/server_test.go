package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func socketPath(t *testing.T) string {
	dir, err := os.MkdirTemp("", "control") // TempDir can be too long for a socket
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "s")
}

func serve(t *testing.T, do func(context.Context, station.Command) error) (*Client, *Stream) {
	path, stream := socketPath(t), NewStream()
	l, err := Listen(path)
	must(t, err)
	t.Cleanup(Serve(l, Daemon{Status: NewStatus, Do: do, Events: stream, Config: func() *config.Config { return new(config.Config) }}).Close)
	return NewClient(path), stream
}

// raw makes a request as curl would.
func raw(t *testing.T, c *Client, method, path, body string) (code int, answer string) {
	t.Helper()
	request, err := http.NewRequest(method, "http://localhost"+path, strings.NewReader(body))
	must(t, err)
	response, err := c.http.Do(request)
	must(t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	must(t, err)
	if !json.Valid(data) || response.Header.Get("Content-Type") != "application/json" {
		t.Errorf("%s %s: the answer is not JSON: %s", method, path, data)
	}
	return response.StatusCode, string(data)
}

var (
	// The well-known keys of the passwords HomePlugAV and DAK_Password.
	nmk    = security.NMK{Key: mme.Key([]byte("\x50\xd3\xe4\x93\x3f\x85\x5b\x70\x40\x78\x4d\xf8\x15\xaa\x8d\xb7"))}
	dak    = security.DAK{Key: mme.Key([]byte("\xee\x7f\x57\x88\xe2\xa0\x21\xc9\x99\x46\x9a\xc5\x2a\xf3\x0a\x06"))}
	member = mme.MAC{2, 0, 0, 0, 0, 3}
)

func setKey(nid string) station.Command {
	return station.SetKey{Credentials: station.Credentials{NMK: nmk, NID: mme.NID([]byte(nid))}}
}

var goodRequests = []struct {
	path, body string
	want       station.Command
}{
	{"/v1/key/set", `{"password":"HomePlugAV"}`, setKey("\xb0\xf2\xe6\x95\x66\x6b\x03")},
	{"/v1/key/set", `{"password":"HomePlugAV","security":"Secure"}`, setKey("\xb0\xf2\xe6\x95\x66\x6b\x13")},
	{"/v1/key/set", `{"nmk":"50:D3:E4:93:3F:85:5B:70:40:78:4D:F8:15:AA:8D:B7","nid":"01020304050607"}`, setKey("\x01\x02\x03\x04\x05\x06\x07")},
	{"/v1/key/rotate", "", station.RotateKey{}},
	{"/v1/provision", `{"device_password":"DAK_Password"}`, station.Provision{DAK: dak}},
	{"/v1/provision", `{"dak":"ee7f5788e2a021c999469ac52af30a06"}`, station.Provision{DAK: dak}},
	{"/v1/pair/add", " {}\n", station.Pair{Add: true}},
	{"/v1/pair/join", `{"limit":"30s"}`, station.Pair{Limit: 30 * time.Second}},
	{"/v1/pair/cancel", "", station.CancelPairing{}},
	{"/v1/appoint", `{"mac":"02:00:00:00:00:03","replace":true}`, station.Appoint{MAC: member, Replace: true}},
	{"/v1/unappoint", "", station.Unappoint{}},
	{"/v1/leave", "", station.Leave{}},
	{"/v1/join", "", station.Join{}},
	{"/v1/remove", `{"mac":"020000000003"}`, station.Remove{MAC: member}},
	{"/v1/powersave/on", `{"period":"640ms","awake":"10ms"}`, station.PowerSave{Schedule: 0x74}},
	{"/v1/powersave/off", "", station.PowerSave{Schedule: 0x0f}},
	{"/v1/powersave/stop", "", station.StopPowerSave{}},
	{"/v1/powersave/stop", `{"mac":"02-00-00-00-00-03"}`, station.StopPowerSave{MAC: member}},
}

func TestEveryRouteGivesItsCommand(t *testing.T) {
	got := make(chan station.Command, 1)
	client, _ := serve(t, func(_ context.Context, c station.Command) error { got <- c; return nil })
	untested := maps.Clone(commandRoutes)
	for _, c := range goodRequests {
		delete(untested, Route(c.path))
		if code, answer := raw(t, client, http.MethodPost, c.path, c.body); code != http.StatusOK {
			t.Errorf("%s %s: %d %s", c.path, c.body, code, answer)
		} else if command := <-got; command != c.want {
			t.Errorf("%s %s: got %#v, want %#v", c.path, c.body, command, c.want)
		}
	}
	if len(untested) > 0 {
		t.Errorf("untested: %v", slices.Collect(maps.Keys(untested)))
	}
}

func TestBadRequests(t *testing.T) {
	client, _ := serve(t, func(_ context.Context, c station.Command) error {
		t.Errorf("%#v reached the station", c)
		return nil
	})
	for _, c := range []struct {
		request, body string
		code          int
		want          string
	}{
		{"GET /", "", 404, "no route"},
		{"GET /v2/status", "", 404, "/v1/status"},
		{"GET /v1/leave", "", 405, "takes POST"},
		{"POST /v1/status", "", 405, "takes GET"},
		{"POST /v1/key/set", `{"password":"` + strings.Repeat("hunter2", 1000) + `"}`, 413, "over 4096"},
		{"POST /v1/key/set", "", 400, "either password or nmk"},
		{"POST /v1/key/set", `{"password":"hunter2","nmk":"00"}`, 400, "either password or nmk"},
		{"POST /v1/key/set", `{"hunter2":"x"}`, 400, "takes password, nmk, nid, security"},
		{"POST /v1/key/set", `hunter2`, 400, "not one JSON object"},
		{"POST /v1/key/set", `["hunter2"]`, 400, "not one JSON object"},
		{"POST /v1/key/set", `{"password":"hunter2"} {}`, 400, "not one JSON object"},
		{"POST /v1/key/set", `{"password":12345678}`, 400, "password: must be a JSON string"},
		{"POST /v1/key/set", `{"password":"hunter2\n"}`, 400, "line break"},
		{"POST /v1/key/set", `{"password":"` + strings.Repeat("hunter2", 10) + `"}`, 400, "more than 64"},
		{"POST /v1/key/set", `{"nmk":"hunter2"}`, 400, "32 hex digits"},
		{"POST /v1/key/set", `{"password":"a","nid":"hunter2"}`, 400, "14 hex digits"},
		{"POST /v1/key/set", `{"password":"a","security":"hunter2"}`, 400, "simple-connect or secure"},
		{"POST /v1/key/set", `{"password":"a","security":"secure","nid":"01020304050607"}`, 400, "has the level"},
		{"POST /v1/leave", `{"mac":"02:00:00:00:00:03"}`, 400, "takes none"},
		{"POST /v1/remove", "", 400, "mac: must be"},
		{"POST /v1/appoint", `{"mac":"ff:ff:ff:ff:ff:ff"}`, 400, "one station"},
		{"POST /v1/powersave/stop", `{"mac":"00:00:00:00:00:00"}`, 400, "one station"},
		{"POST /v1/pair/add", `{"limit":"2h"}`, 400, "1s to 1h"},
		{"POST /v1/powersave/on", `{"period":"600ms","awake":"10ms"}`, 400, "640ms"},
		{"POST /v1/powersave/on", `{"period":"640ms"}`, 400, "both"},
		{"GET /v1/slac/start", "", 405, "takes POST"},
		{"POST /v1/slac/toggled", `{"count":256}`, 400, "0 to 255"},
		{"POST /v1/slac/toggled", `{"count":"1"}`, 400, "count: must be a JSON whole number"},
		{"POST /v1/slac/send", "", 400, "at least one"},
		{"POST /v1/slac/send", `{"items":[{"oui":"020000","data":"abc"}]}`, 400, "item 1: data"},
		{"POST /v1/slac/send", `{"items":[{"oui":"020000","subtype":-1}]}`, 400, "item 1: subtype"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		code, answer := raw(t, client, method, path, c.body)
		if code != c.code || !strings.HasPrefix(answer, `{"error":`) || !strings.Contains(answer, c.want) || strings.Contains(answer, "hunter2") {
			t.Errorf("%s %.50s: got %d %s, want %d with %q and no secret", c.request, c.body, code, answer, c.code, c.want)
		}
	}
}

func TestFailuresReachTheClient(t *testing.T) {
	for code, cause := range map[int]error{409: errors.New("not the CCo"), 503: Unavailable("stopping")} {
		client, _ := serve(t, func(context.Context, station.Command) error { return cause })
		_, err := client.Do(t.Context(), RotateKey, nil)
		if failure, ok := errors.AsType[*Failure](err); !ok || *failure != (Failure{cause.Error(), code}) {
			t.Errorf("got %#v, want %d %v", err, code, cause)
		}
	}
}

func TestStatusHasItsFixedFields(t *testing.T) {
	client, _ := serve(t, nil)
	_, answer := raw(t, client, http.MethodGet, "/v1/status", "")
	for _, want := range []string{`"mode":`, `"mac":"00:00:00:00:00:00"`, `"role":"none"`, `"tei":0`, `"nid":"00000000000000"`,
		`"link":false`, `"peers":[]`, `"slac":{"state":"idle"}`, `"drops":{}`} {
		if !strings.Contains(answer, want) {
			t.Errorf("no %s in %s", want, answer)
		}
	}
}

func TestCommandLearnsThatItsClientWentAway(t *testing.T) {
	for _, request := range []Request{nil, PairRequest{Limit: "1m"}} {
		ctx, hangUp := context.WithCancel(t.Context())
		noticed := make(chan struct{})
		client, _ := serve(t, func(ctx context.Context, _ station.Command) error {
			hangUp()
			<-ctx.Done()
			close(noticed)
			return ctx.Err()
		})
		if _, err := client.Do(ctx, PairAdd, request); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		<-noticed
	}
}

func TestSlowReaderIsToldWhatItMissed(t *testing.T) {
	client, stream := serve(t, nil)
	body, err := client.send(t.Context(), http.MethodGet, pathEvents, nil)
	must(t, err)
	defer body.Close()
	const count = 20 * streamDepth // far more than the socket holds
	for i := range count {
		stream.Publish(Event{Event: "counted", Message: fmt.Sprint(i)})
	}
	stream.Close()

	var next, missed uint64
	for lines := json.NewDecoder(body); lines.More(); {
		var e Event
		must(t, lines.Decode(&e))
		if e.Event == EventMissed {
			next, missed = next+e.Missed, missed+e.Missed
		} else if next++; e.Message != fmt.Sprint(next-1) {
			t.Fatalf("got event %s, want %d", e.Message, next-1)
		}
	}
	if next != count || missed == 0 {
		t.Errorf("%d events are accounted for, %d of them as missed; want %d", next, missed, count)
	}
}

func TestReadersAreBounded(t *testing.T) {
	client, _ := serve(t, nil)
	for range maxReaders {
		body, err := client.send(t.Context(), http.MethodGet, pathEvents, nil)
		must(t, err)
		defer body.Close()
	}
	if code, answer := raw(t, client, http.MethodGet, pathEvents, ""); code != http.StatusServiceUnavailable {
		t.Errorf("one reader too many gets %d %s", code, answer)
	}
	_, err := client.Status(t.Context())
	must(t, err)
}

func TestManualListsEveryRoute(t *testing.T) {
	manual, err := os.ReadFile("../../docs/control-api.md")
	must(t, err)
	for route := range commandRoutes {
		if !strings.Contains(string(manual), "`"+string(route)+"`") {
			t.Errorf("the manual lacks %s", route)
		}
	}
}

func FuzzRequest(f *testing.F) {
	for _, c := range goodRequests {
		f.Add(c.path, []byte(c.body))
	}
	f.Add("/v1/slac/send", []byte(`{"items":[{"oui":"020000","subtype":1,"data":"c0ffee"}]}`))
	f.Add("/v1/slac/toggled", []byte(`{"count":2}`))
	f.Fuzz(func(t *testing.T, path string, body []byte) {
		if parse, ok := slacRoutes[Route(path)]; ok {
			if command, err := parse(body, new(config.Config)); (err == nil) != (command != nil) {
				t.Errorf("%q gives a command or an error, but not exactly one: %v", body, err)
			}
		}
		parse, ok := commandRoutes[Route(path)]
		if !ok {
			return
		}
		if command, err := parse(body, new(config.Config)); err == nil && (command == nil || len(body) > 0 && !json.Valid(body)) {
			t.Errorf("%q gives %#v", body, command)
		}
	})
}
