// Package version says which gpstad this is.
package version

import (
	"runtime/debug"
	"strings"
)

// release is set by deploy/build through the linker.
var release string

// String returns the version, such as "1.2.0". A build between releases has the
// pseudo-version that Go gives it, and one made outside a checkout is "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "devel"
}

// Commit returns the commit that was built, or "" if it is not known.
func Commit() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return ""
}
