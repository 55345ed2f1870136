package compat

import (
	"go/types"
	"regexp"
	"slices"
	"testing"

	"golang.org/x/exp/apidiff"
)

func TestGoAPI(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		for _, problem := range apiBreaks(load(t, old.root), load(t, today.root)) {
			t.Error(problem)
		}
	})
}

func apiBreaks(old, today source) (breaks []string) {
	// compare reports the incompatible changes whose messages match a pattern.
	compare := func(path, pattern string) {
		if today[path] == nil {
			breaks = append(breaks, path+": removed")
			return
		}
		for _, change := range apidiff.Changes(old[path].Types, today[path].Types).Changes {
			if !change.Compatible && regexp.MustCompile(pattern).MatchString(change.Message) {
				breaks = append(breaks, path+": "+change.Message)
			}
		}
	}
	for path, p := range old {
		if !old.public(path) {
			continue
		}
		compare(path, "")
		// An alias makes an internal type public, and apidiff does not look into it.
		for _, name := range p.Types.Scope().Names() {
			object := p.Types.Scope().Lookup(name)
			if named, ok := types.Unalias(object.Type()).(*types.Named); ok && object.Exported() && named.Obj().Pkg() != nil {
				if home := named.Obj().Pkg().Path(); old[home] != nil && !old.public(home) {
					compare(home, `^(\(\*)?`+named.Obj().Name()+`\b`)
				}
			}
		}
	}
	slices.Sort(breaks)
	return slices.Compact(breaks)
}

func TestGoAPICheckFindsBreaks(t *testing.T) {
	t.Parallel()
	const alias = `package a; import "` + module + `/internal/c"; type T = c.T; `
	got := apiBreaks(sample(t, map[string]string{
		"a/a.go":          alias + "const N = 1",
		"b/b.go":          "package b; func F() {}",
		"internal/c/c.go": "package c; type T struct{ X int }; func Free() {}",
	}), sample(t, map[string]string{
		"a/a.go":          alias + "const N = 2; func Added() {}",
		"internal/c/c.go": "package c; type T struct{}",
	}))
	want := []string{module + "/a: N: value changed from 1 to 2", module + "/b: removed", module + "/internal/c: T.X: removed"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
