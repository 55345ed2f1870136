package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// facts are sentences about a version that a user's program can rely on. The
// same code gathers them from a release and from today, which may only add some.
type facts map[string]bool

func (f facts) add(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

func (f facts) missingFrom(later facts) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(fact string) bool { return later[fact] })
}

func wantKept(t *testing.T, old, today facts) {
	t.Helper()
	if len(old) == 0 {
		t.Fatal("the check learned nothing from the release")
	}
	if lost := old.missingFrom(today); len(lost) > 0 {
		t.Errorf("true of the release, and no longer:\n%s", strings.Join(lost, "\n"))
	}
	t.Logf("compared %d facts", len(old))
}

// addJSON adds the path and the type of every value in one or more JSON texts.
func (f facts) addJSON(t *testing.T, what, text string) {
	t.Helper()
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			t.Fatalf("%s: %v in:\n%s", what, err, text)
		}
		if f.addValue(t, what+": $", value); !decoder.More() {
			return
		}
	}
}

func (f facts) addValue(t *testing.T, path string, value json.RawMessage) {
	f.add("%s exists", path)
	kind := "a number"
	switch value[0] {
	case 'n':
		return // null says nothing of the type
	case '"':
		kind = "a string"
	case 't', 'f':
		kind = "a boolean"
	case '[':
		kind = "an array"
		for _, item := range parse[[]json.RawMessage](t, string(value)) {
			f.addValue(t, path+"[]", item)
		}
	case '{':
		kind = "an object"
		if strings.HasSuffix(path, ".drops") {
			break // which frames a run drops is chance
		}
		for name, field := range parse[map[string]json.RawMessage](t, string(value)) {
			f.addValue(t, path+"."+name, field)
		}
	}
	f.add("%s is %s", path, kind)
}

func parse[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

func TestFactsShowALostOrRetypedField(t *testing.T) {
	old, today := facts{}, facts{}
	old.addJSON(t, "x", `{"peers": [{"tei": 1}], "cco": null, "proxy": null, "link": true}`)
	today.addJSON(t, "x", `{"peers": [{"tei": "1"}], "cco": "a", "link": false, "more": 1}`)
	want := []string{"x: $.peers[].tei is a number", "x: $.proxy exists"}
	if lost := old.missingFrom(today); !slices.Equal(lost, want) {
		t.Errorf("lost %q, want %q", lost, want)
	}
}
