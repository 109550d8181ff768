#!/bin/bash
# fuzz.sh TIME: runs each fuzz target for that long. Go keeps a failing input under testdata/fuzz, as a test.
set -euo pipefail
status=0
while IFS=: read -r file declaration; do
	target=${declaration#func }
	if said=$(go test "$(dirname "$file")" -run '^$' -fuzz "^$target\$" -fuzztime "$1" -fuzzminimizetime 2s 2>&1) ||
		# Go's fuzzer can report the end of its own time as a failure, with no input to blame.
		[[ $said == *"context deadline exceeded"* && $said != *"Failing input"* ]]; then
		echo "$target $(grep '^fuzz: elapsed' <<<"$said" | tail -n 1)"
	else
		echo "$target FAILED"
		grep -v '^fuzz: elapsed' <<<"$said" | head -n 40 || true
		status=1
	fi
done < <(grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z]*' .)
exit $status
