# The kernels' assembly is generated and checked in, so that a plain go build has it.
# The underscore hides the fresh copy from ./... patterns.
.PHONY: lint-kernel

KERNEL := dsp/internal/kernel

lint: lint-kernel
lint-kernel:
	cd $(KERNEL)/gen && $(GO) vet . && $(GOLANGCI_LINT) run .
	@rm -rf build/_generated
	$(GO) run -C $(KERNEL)/gen . -root $(CURDIR)/build/_generated
	@for file in $$(cd build/_generated && find . -type f); do cmp -s build/_generated/$$file $$file || \
		{ echo "$$file is out of date: run go generate ./$(KERNEL)" >&2; exit 1; }; done
