# `make demo` and `make test` need only Go and make. docs/verification.md explains the other checks.

VERSION   := $(shell sed -n 's/^var Release = "\(.*\)"/\1/p' internal/version/version.go)
RELEASED  := 1fd8777
SOAK_TIME ?= 2m
FUZZ_TIME ?= 1m
WALK_FLAGS ?= -seed 0 -time 1m
COVER     ?= ./...
MUTATE    ?= ./components/... ./drivers/...
RIG_ARCH  ?= amd64
PREFIX    ?= /usr

COMPILE := CGO_ENABLED=0 go build -trimpath -buildvcs=false -ldflags '-s -w' -o bin/ ./cmd/...
SOURCES := go.mod $(shell find cmd components configs daemon drivers internal ipc sibling -name '*.go' ! -name '*_test.go')

.PHONY: build programs demo test lint lint-python compat vectors coverage mutate rulings simulate sweep put-back fuzz soak test-arm test-rig bench docs deb install clean

build: programs build/generated/done

programs:
	$(COMPILE)

# After `make build` these two are up to date, so that `sudo make install` needs no Go.
bin/limd:
	$(COMPILE)

build/generated/done: $(SOURCES)
	$(COMPILE)
	packaging/generate.sh $(@D)
	@touch $@

demo: programs
	bin/limctl demo

# The longest package, which mostly waits, goes first.
test:
	go test -timeout 20m ./test/e2e ./...

lint: .tools/golangci-lint
	test -z "$$(gofmt -l . | tee /dev/stderr)"
	go build ./...
	go vet -tags rig ./...
	.tools/golangci-lint run

lint-python:
	ruff check --no-cache sibling/python
	ruff format --no-cache --check sibling/python
	mypy --strict --python-version 3.10 --cache-dir build/mypy sibling/python/limd.py sibling/python/example_lpa.py

compat: .tools/apidiff build/released-$(RELEASED)/bin
	test/released/api.sh .tools/apidiff build/released-$(RELEASED)
	LIMD_RELEASED="$(CURDIR)/build/released-$(RELEASED)" go test -count=1 -timeout 20m ./test/released

build/released-%/bin:
	@git cat-file -e '$*^{commit}' 2>/dev/null || \
		{ echo "make compat builds the release from commit $*, which this copy lacks; use a full clone, or git fetch --unshallow" >&2; exit 2; }
	rm -rf $(@D) && mkdir -p $(@D)
	git archive $* | tar -x -C $(@D)
	$(MAKE) -C $(@D) build

vectors:
	@test -n "$(LIMD_VECTORS)" || { echo "usage: make vectors LIMD_VECTORS=DIR" >&2; exit 2; }
	LIMD_VECTORS="$$(realpath -m -- "$(LIMD_VECTORS)")" go test -count=1 -v ./test/vectors

coverage:
	test/coverage.sh $(COVER)

mutate: .tools/gremlins
	go run ./test/mutate $(MUTATE_FLAGS) $(MUTATE)

rulings:
	test/rulings.sh

simulate:
	go test -count=1 -v -timeout 0 ./test/simulation -run TestRandomWalks $(WALK_FLAGS)

sweep:
	go test -count=1 -v -timeout 0 ./test/simulation -run TestSweep -every 1

put-back:
	test/put-back.sh

fuzz:
	test/fuzz.sh $(FUZZ_TIME)

# With SOAK_FLAGS=-race, the programs are built with the race detector too.
soak:
	go test $(SOAK_FLAGS) -count=1 -v -timeout 0 ./test/e2e -run TestSoak -soak $(SOAK_TIME)

test-arm:
	GOARCH=arm64 go vet -tags rig ./...
	GOARCH=arm GOARM=7 go vet -tags rig ./...
	GOARCH=arm GOARM=7 go test -short -timeout 30m -exec qemu-arm-static ./components/... ./daemon/... ./drivers/... ./internal/... ./ipc/... ./sibling/... ./test/vectors

test-rig: .tools/nfpm
	test/rig/run.sh $(RIG_ARCH) $(VERSION) $(RIG_FLAGS)

bench: programs
	CGO_ENABLED=0 go build -o build/bench ./test/bench
	for tool in baseline probe; do $(CC) -O2 -std=c11 -Wall -I sibling/c -o build/$$tool test/bench/c/$$tool.c || exit; done
	timeout -s KILL 720 build/bench bin build $(BENCH)

docs: programs
	bin/limctl dict --format markdown >docs/reference.md
	bin/limctl demo --timeline docs/timeline.svg >/dev/null
	go test ./components/lim -run TestSearch -update

deb: .tools/nfpm
	for arch in amd64 arm64 armhf; do packaging/deb.sh $$arch $(VERSION) dist || exit; done

install: bin/limd build/generated/done
	packaging/stage.sh bin build/generated "$(DESTDIR)" "$(PREFIX)"

clean:
	rm -rf bin dist build

# The tools are pinned here, outside the product's own go.mod.
.tools/golangci-lint:
	GOBIN="$(CURDIR)/.tools" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.12.2

.tools/apidiff:
	GOBIN="$(CURDIR)/.tools" go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5

.tools/gremlins:
	GOBIN="$(CURDIR)/.tools" go install github.com/go-gremlins/gremlins/cmd/gremlins@v0.6.0

.tools/nfpm:
	GOBIN="$(CURDIR)/.tools" go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
