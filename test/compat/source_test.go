package compat

import (
	"go/ast"
	"go/constant"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/tools/go/packages"
)

const module = "github.com/gpstad/gpstad"

// A source is the type-checked packages of a version, by path and without tests.
type source map[string]*packages.Package

var sources = struct {
	sync.Mutex
	byRoot map[string]source
}{byRoot: map[string]source{}}

func load(t *testing.T, root string) source {
	t.Helper()
	sources.Lock()
	defer sources.Unlock()
	if s := sources.byRoot[root]; s != nil {
		return s
	}
	loaded, err := packages.Load(&packages.Config{
		Mode: packages.LoadSyntax, Dir: root, BuildFlags: []string{"-buildvcs=false"}, Env: append(os.Environ(), "CGO_ENABLED=0"),
	}, "./...")
	must(t, err)
	s := source{}
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		s[p.PkgPath] = p
	}
	sources.byRoot[root] = s
	return s
}

// linked returns those of the packages that are part of the binary.
func (s source) linked() []*packages.Package {
	found := source{}
	var visit func(path string)
	visit = func(path string) {
		if p := s[path]; p != nil && found[path] == nil {
			found[path] = p
			for imported := range p.Imports {
				visit(imported)
			}
		}
	}
	visit(module + "/cmd/gpstad")
	return slices.Collect(maps.Values(found))
}

// texts returns the binary's string constants.
func (s source) texts() map[string]bool {
	texts := map[string]bool{}
	for _, p := range s.linked() {
		for _, expression := range p.TypesInfo.Types {
			if v := expression.Value; v != nil && v.Kind() == constant.String {
				texts[constant.StringVal(v)] = true
			}
		}
	}
	return texts
}

func (s source) public(path string) bool {
	p := s[path]
	return p.Name != "main" && !strings.Contains(path+"/", "/internal/") && slices.ContainsFunc(p.Types.Scope().Names(), ast.IsExported)
}

// sample loads a module of these files, on which a check can show that it fails.
func sample(t *testing.T, files map[string]string) source {
	t.Helper()
	root := t.TempDir()
	write(t, filepath.Join(root, "go.mod"), "module "+module+"\ngo 1.26\n")
	for name, text := range files {
		must(t, os.MkdirAll(filepath.Join(root, filepath.Dir(name)), 0o755))
		write(t, filepath.Join(root, name), text)
	}
	return load(t, root)
}
