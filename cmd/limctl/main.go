// Command limctl is the operator's tool.
package main

import (
	"limd/internal/cli"
	"limd/internal/cli/limctl"
)

func main() { cli.Main(limctl.Command()) }
