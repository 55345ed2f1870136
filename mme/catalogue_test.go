package mme_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
)

func TestCatalogueIsTable5b(t *testing.T) {
	table, err := os.ReadFile(need.Shared(t, "spec/messages.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	want := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	yes := map[bool]string{true: "yes", false: "no"}
	letter := map[mme.Support]string{mme.Excluded: "X", mme.Optional: "O", mme.Mandatory: "M"}
	var got []string
	for i := range mme.Catalogue() {
		got = append(got, strings.Join([]string{
			fmt.Sprintf("0x%04X", uint16(i.Type)), i.Name, yes[i.FromH1], yes[i.ToH1],
			letter[i.CCoTx], letter[i.CCoRx], letter[i.STATx], letter[i.STARx], i.NEK.String(),
		}, "\t"))
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-table +catalogue):\n%s", d)
	}
}

func TestCatalogueTotals(t *testing.T) {
	got := map[mme.Support]int{}
	for info := range mme.Catalogue() {
		got[info.Support()]++
		if info.Excluded() != (info.Support() == mme.Excluded) || !strings.HasSuffix(info.Name, "."+info.Type.Variant().String()) {
			t.Errorf("%+v contradicts itself", info)
		}
	}
	if d := cmp.Diff(map[mme.Support]int{mme.Mandatory: 59, mme.Optional: 43, mme.Excluded: 49}, got); d != "" {
		t.Error(d)
	}
}

func TestEveryCodeGetsItsBody(t *testing.T) {
	standard := map[mme.Type]mme.Info{}
	for info := range mme.Catalogue() {
		standard[info.Type] = info
	}
	for code := range 1 << 16 {
		typ := mme.Type(code)
		want, listed := standard[typ]
		if info, ok := mme.Lookup(typ); ok != listed || info != want {
			t.Fatalf("Lookup(%#04x) = %+v, %t", code, info, ok)
		}
		m := mme.New(typ)
		_, vendor := m.(*mme.Vendor)
		_, manufacturer := m.(*mme.Manufacturer)
		_, raw := m.(*mme.Raw)
		if m.Type() != typ || vendor != (code >= 0xa000 && code < 0xc000) || manufacturer != (code >= 0x8000 && code < 0xa000) ||
			raw != (!listed && !vendor && !manufacturer) {
			t.Fatalf("New(%#04x) is a %T of type %v", code, m, m.Type())
		}
	}
}

func TestNineTypesMayBeFragmented(t *testing.T) {
	want := []string{
		"CC_LINK_INFO.CNF", "CC_LINK_INFO.IND", "CC_HANDOVER_INFO.IND", "CC_DISCOVER_LIST.CNF", "CC_DISCOVER_LIST.IND",
		"CC_SET_TEI_MAP.IND", "CP_PROXY_APPOINT.REQ", "CM_CONN_INFO.CNF", "CM_NW_STATS.CNF",
	}
	var got []string
	for info := range mme.Catalogue() {
		if info.Fragmentable {
			got = append(got, info.Name)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
