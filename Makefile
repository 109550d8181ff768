# `make demo` and `make test` need only Go and make. README.md lists the other targets.

VERSION := $(shell sed -n 's/^var Release = "\(.*\)"/\1/p' internal/version/version.go)
BUILD   := CGO_ENABLED=0 go build -trimpath -buildvcs=false -ldflags '-s -w'

.PHONY: build demo test vectors docs clean

build:
	$(BUILD) -o bin/ ./cmd/...

demo: build
	bin/limctl demo

test:
	go test -timeout 20m ./...

vectors:
	@test -n "$(LIMD_VECTORS)" || { echo "usage: make vectors LIMD_VECTORS=DIR" >&2; exit 2; }
	LIMD_VECTORS="$$(realpath -m -- "$(LIMD_VECTORS)")" go test -count=1 -v ./test/vectors

clean:
	rm -rf bin dist build
