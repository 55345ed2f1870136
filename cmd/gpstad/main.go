// Command gpstad is a HomePlug Green PHY station daemon and its tools.
package main

import (
	"os"

	"github.com/gpstad/gpstad/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
