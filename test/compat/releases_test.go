// Package compat checks that what worked with each release works with this
// checkout. It builds the release from git history and learns from that what to
// expect. docs/compatibility.md states the promises.
package compat

// releases are commits or tags. A new release needs only its line here.
var releases = []string{
	"7993565",
}
