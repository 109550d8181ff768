#!/bin/bash
# fuzz.sh TIME: runs each fuzz target for that long. Go keeps a failing input under testdata/fuzz, as a test.
set -euo pipefail
grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z]*' . | while IFS=: read -r file declaration; do
	echo "${declaration#func }"
	go test "$(dirname "$file")" -run '^$' -fuzz "^${declaration#func }\$" -fuzztime "$1" -fuzzminimizetime 2s | tail -n 20 | awk '/^fuzz: elapsed/ { last = $0; next } { print } END { print last }'
done
