// Package scenarios puts the files of this folder into the binary.
package scenarios

import "embed"

// Files are the built-in scenarios.
//
//go:embed *.yaml
var Files embed.FS
