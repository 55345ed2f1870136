package service

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// What is shown of one unit must hold for the other.
func TestUnitsDifferOnlyInNames(t *testing.T) {
	read := func(name string) string {
		text, err := os.ReadFile("../../systemd/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	plain := strings.NewReplacer(" %i\n", "\n", "/%i.yaml", "/gpstad.yaml", "gpstad-%i", "gpstad").Replace(read("gpstad@.service"))
	if diff := cmp.Diff(read("gpstad.service"), plain); diff != "" {
		t.Errorf("(-gpstad.service +gpstad@.service):\n%s", diff)
	}
}
