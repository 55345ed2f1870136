package station

import "testing"

func TestEveryEventOfThePartsHasANameAndASentence(t *testing.T) {
	for number, kind := range eventKinds {
		if (Event{Kind: kind}).String() == string(kind) {
			t.Errorf("event %d, named %q, has no sentence", number, kind)
		}
	}
}
