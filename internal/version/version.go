// Package version names the release.
package version

// Release is the release's number. A build may set it with the linker's -X.
var Release = "0.1.0"
