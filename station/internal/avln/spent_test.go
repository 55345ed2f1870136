package avln_test

import (
	"reflect"
	"testing"

	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/event"
)

func TestCCoExitsBeforeItsNoncesRunOut(t *testing.T) {
	n, setup := newNode(t, 1)
	n.net = avln.Found(setup, "", event.ReasonAlone)
	// No test can seal 2^48 frames, so this one sets the session's counter.
	counter := reflect.ValueOf(n.net).Elem().FieldByName("session").Elem().FieldByName("counters").Index(0)
	*(*uint64)(counter.Addr().UnsafePointer()) = 1<<48 - 1<<20
	n.tickUntil(func() bool { return n.net.Exit() != nil })
	n.expectExit(event.ReasonExpired)
}
