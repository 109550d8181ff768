// Package configs holds the configuration files that ship with limd.
package configs

import _ "embed" // for the reference board

// Reference is the profile that the simulated board models.
//
//go:embed boards/raspberry-pi-4.toml
var Reference []byte
