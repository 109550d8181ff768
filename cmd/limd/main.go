// Command limd is the instrument manager's daemon.
package main

import (
	"limd/internal/cli"
	"limd/internal/cli/limd"
)

func main() { cli.Main(limd.Command()) }
