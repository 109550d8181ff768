// Command lim-sim stands in for the sibling processes and the spacecraft.
package main

import (
	"limd/internal/cli"
	"limd/internal/cli/limsim"
)

func main() { cli.Main(limsim.Command()) }
