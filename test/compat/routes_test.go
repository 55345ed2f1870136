package compat

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// The routes are the strings in the release's code that look like one. Each is
// sent a broken body, which shows that it exists and changes nothing.
func TestRoutes(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		var routes []string
		for text := range load(t, old.root).texts() {
			if regexp.MustCompile(`^/v\d+(/[\w-]+)+$`).MatchString(text) {
				routes = append(routes, text)
			}
		}
		gather := func(v version) facts {
			station := startNode(testbed.NewSegment(t, 1500), v)
			sockets := map[string]string{"a station": station.Socket, "an agent": startAgent(station, v).Socket, "a lab": startLab(t, v).socket}
			f := facts{}
			for _, route := range routes {
				served := false
				for server, socket := range sockets {
					for _, method := range []string{http.MethodGet, http.MethodPost} {
						code, kind, body := request(t, socket, method, route)
						if code == http.StatusNotFound || code == http.StatusMethodNotAllowed {
							continue
						}
						served = true
						f.add("%s answers %s %s with %d and %s", server, method, route, code, kind)
						if code != http.StatusOK {
							f.addJSON(t, "a refusal by "+server, body)
						}
					}
				}
				if !served {
					t.Errorf("%s serves no %s", v.binary, route)
				}
			}
			return f
		}
		wantKept(t, gather(old), gather(today))
	})
}

// request reads only the body of a failure, since a stream has no end.
func request(t *testing.T, socket, method, route string) (code int, contentType, failure string) {
	t.Helper()
	r, err := http.NewRequest(method, "http://gpstad"+route, strings.NewReader("["))
	must(t, err)
	response, err := client(func() (net.Conn, error) { return net.Dial("unix", socket) }).Do(r)
	must(t, err)
	defer response.Body.Close()
	var body []byte
	if response.StatusCode != http.StatusOK {
		body, err = io.ReadAll(response.Body)
		must(t, err)
	}
	return response.StatusCode, response.Header.Get("Content-Type"), string(body)
}

func client(dial func() (net.Conn, error)) *http.Client {
	return &http.Client{Timeout: testbed.Patience, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(context.Context, string, string) (net.Conn, error) { return dial() },
	}}
}

// A lab has its TAP devices in a namespace of the test's.
type lab struct {
	*testbed.Namespace
	socket string
}

func startLab(t *testing.T, v version) lab {
	dir, err := os.MkdirTemp("", "gpstad-test") // TempDir can be too long for a socket's path
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	l := lab{testbed.NewNamespace(t), filepath.Join(dir, "lab.sock")}
	l.Start(v.binary, "lab", "--socket", l.socket)
	testbed.Eventually(t, func() error {
		_, err := v.try("lab", "status", "--socket", l.socket)
		return err
	})
	return l
}

func TestLabCommands(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		gather := func(cli, server version) facts {
			f, l := facts{}, startLab(t, server)
			for _, command := range []string{"set charger car --loss 1%", "unplug car", "plug car charger", "split car", "heal", "step {restart:\tcar}"} {
				cli.run(t, append([]string{"lab", "--socket", l.socket}, strings.Split(command, " ")...)...)
			}
			f.addJSON(t, "lab status", cli.run(t, "lab", "status", "--json", "--socket", l.socket))
			return f
		}
		was := gather(old, old)
		wantKept(t, was, gather(today, today))
		wantKept(t, was, gather(old, today))
	})
}
