#!/bin/bash
# run.sh VERSION [TEST FLAG...]: builds the programs, two packages and the rig's tests, and runs those in the guest.
set -euo pipefail
version=$1
share=$(mktemp -d)
trap 'rm -rf "$share"' EXIT

export CGO_ENABLED=0
go build -trimpath -buildvcs=false -ldflags '-s -w' -o "$share/bin/" ./cmd/...
go test -c -tags rig -o "$share/rig.test" ./test/rig/tests
cp test/rig/{board.toml,in-guest.sh} "$share"
for package in old:"$version" new:"$version+next"; do
	packaging/deb.sh amd64 "${package#*:}" "$share" >/dev/null
	mv "$share"/limd_*.deb "$share/${package%%:*}.deb"
done
test/rig/rig.sh --timeout 1800 "$share" in-guest.sh "${@:2}"
