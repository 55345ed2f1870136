package compat

import (
	"cmp"
	"go/ast"
	"go/types"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// No run shows the fields that appear only after a fault, nor those of requests.
// So each struct that the release has for JSON needs one today, in any package,
// with at least its fields.
func TestDeclaredJSON(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		now := jsonStructs(load(t, today.root))
		for _, fields := range jsonStructs(load(t, old.root)) {
			if lost := lostFields(fields, now); len(lost) > 0 {
				t.Errorf("no struct has all of %q; the nearest lacks %q", fields.missingFrom(nil), lost)
			}
		}
	})
}

// Nor does any run cause every event or reach every state.
func TestDocumentedNames(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		quoted := regexp.MustCompile("`([a-z_]+)`").FindAllStringSubmatch(read(t, old.root, "docs", "control-api.md"), -1)
		gather := func(v version) facts {
			f, texts := facts{}, load(t, v.root).texts()
			for _, word := range quoted {
				if texts[word[1]] {
					f.add("the code has the string %q, which the control API documents", word[1])
				}
			}
			return f
		}
		wantKept(t, gather(old), gather(today))
	})
}

func lostFields(fields facts, structs []facts) []string {
	return fields.missingFrom(slices.MinFunc(structs, func(a, b facts) int {
		return len(fields.missingFrom(a)) - len(fields.missingFrom(b))
	}))
}

func jsonStructs(s source) (structs []facts) {
	for _, p := range s.linked() {
		for expression, checked := range p.TypesInfo.Types {
			if _, ok := expression.(*ast.StructType); ok {
				if fields := jsonFields(facts{}, checked.Type.(*types.Struct)); len(fields) > 0 {
					structs = append(structs, fields)
				}
			}
		}
	}
	return structs
}

func jsonFields(f facts, s *types.Struct) facts {
	for i := range s.NumFields() {
		field := s.Field(i)
		tag, tagged := reflect.StructTag(s.Tag(i)).Lookup("json")
		name, options, _ := strings.Cut(tag, ",")
		if inner, ok := pointee(field.Type()).Underlying().(*types.Struct); ok && field.Embedded() && !tagged {
			jsonFields(f, inner)
		} else if name = cmp.Or(name, field.Name()); tagged && name != "-" {
			f.add("%s: %s", name, jsonKind(field.Type()))
			if !strings.Contains(options, "omit") {
				f.add("%s: always present", name)
			}
		}
	}
	return f
}

func jsonKind(t types.Type) string {
	t = pointee(t)
	if types.NewMethodSet(types.NewPointer(t)).Lookup(nil, "MarshalText") != nil {
		return "string"
	}
	switch t := t.Underlying().(type) {
	case *types.Basic:
		if t.Info()&types.IsInteger != 0 {
			return "integer"
		}
		return t.Name()
	case *types.Map:
		return "map of " + jsonKind(t.Elem())
	case interface{ Elem() types.Type }:
		return "array of " + jsonKind(t.Elem())
	}
	return "object"
}

func pointee(t types.Type) types.Type {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		return pointer.Elem()
	}
	return t
}

func TestDeclaredJSONCheckFindsBreaks(t *testing.T) {
	t.Parallel()
	structs := func(fields string) []facts {
		return jsonStructs(sample(t, map[string]string{"cmd/gpstad/main.go": "package main; func main() {}; type T struct{" + fields + "}"}))
	}
	old := structs("A int `json:\"a\"`; B bool `json:\"b\"`; C []int `json:\"c,omitempty\"`; D int8 `json:\"d\"`")
	today := structs("A string `json:\"a\"`; B bool `json:\"b,omitzero\"`; Renamed *int `json:\"d\"`")
	want := []string{"a: integer", "b: always present", "c: array of integer"}
	if lost := lostFields(old[0], today); !slices.Equal(lost, want) {
		t.Errorf("lost %q, want %q", lost, want)
	}
}
