.PHONY: onnxruntime bin/extrap test-go test-noasm test-race test-fuzz lint-go

HOST_ORT_ARCH := $(patsubst x86_64,x64,$(patsubst aarch64,arm64,$(shell uname -m)))
ORT_ARCH ?= $(HOST_ORT_ARCH)
ORT_DIR := $(if $(filter $(HOST_ORT_ARCH),$(ORT_ARCH)),bin,bin/$(ORT_ARCH))
ORT_LIB := $(ORT_DIR)/libonnxruntime.so.1
ORT_LICENSES := $(ORT_DIR)/LICENSE.onnxruntime $(ORT_DIR)/NOTICES.onnxruntime

GOLANGCI_LINT ?= $(or $(shell PATH="$$PATH:$$($(GO) env GOPATH)/bin" command -v golangci-lint),\
	$(GO) run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0)
# `make test` fuzzes a little; for more: make test-fuzz FUZZ_PACKAGES=./... FUZZ_TIME=1m
FUZZ_PACKAGES ?= ./internal/sidecar/control
FUZZ_TIME ?= 1s

build: bin/extrap onnxruntime
test: test-go test-noasm test-race test-fuzz
lint: lint-go

# Phony, because go knows best what is out of date.
bin/extrap:
	$(GO) build -o $@ ./cmd/extrap

onnxruntime: $(ORT_LIB) $(ORT_LICENSES)

$(ORT_LIB): mk/fetch-onnxruntime.sh
	sh $< $(ORT_ARCH) $@

$(ORT_LICENSES): $(ORT_DIR)/%: infer/%
	install -D -m 644 $< $@

test-go: build
	@mkdir -p build && : > build/skipped
	EXTRAP_SKIP_LOG=$(CURDIR)/build/skipped $(GO) test -count=1 ./...
	@cat build/skipped

test-noasm:
	$(GO) test -tags noasm ./dsp/... ./rt/samples

test-race: onnxruntime
	$(GO) test -race -short ./shm ./rt ./internal/sidecar/control

# go test fuzzes one target at a time. Every target's seeds run in test-go too.
test-fuzz: onnxruntime
	@set -e; for folder in $$($(GO) list -f '{{.Dir}}' $(FUZZ_PACKAGES)); do \
		for target in $$(sed -n 's/^func \(Fuzz[A-Za-z0-9_]*\)(.*/\1/p' $$folder/*_test.go 2>/dev/null); do \
			echo "$$target"; $(GO) test $$folder -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZ_TIME); \
		done; \
	done

lint-go:
	$(GO) vet ./...
	$(GO) vet -tags noasm ./dsp/... ./rt/samples ./rt
	$(GOLANGCI_LINT) run ./...
