# The last release. Programs written against it, and files that it wrote, must keep working.
RELEASED := 679916f
RELEASED_DIR := build/released-$(RELEASED)
APIDIFF := golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5

.PHONY: released test-compat

# Gives the release's source in $(RELEASED_DIR), and its bin/extrap there.
released: $(RELEASED_DIR)/bin/extrap

$(RELEASED_DIR)/bin/extrap: | onnxruntime
	@git cat-file -e '$(RELEASED)^{commit}' || { echo "this needs the commit $(RELEASED): use a full clone (git fetch --unshallow)" >&2; exit 1; }
	rm -rf $(RELEASED_DIR) && mkdir -p $(@D)
	git archive $(RELEASED) | tar -x -C $(RELEASED_DIR)
	ln -sr $(ORT_LIB) $(@D)
	$(GO) build -C $(RELEASED_DIR) -buildvcs=false -o bin/extrap ./cmd/extrap

build/tools/apidiff: mk/compat.mk
	GOBIN=$(abspath $(@D)) $(GO) install $(APIDIFF) && touch $@

test-compat: build released build/tools/apidiff
	EXTRAP_RELEASED=$(abspath $(RELEASED_DIR)) PYTHON=$(PYTHON) $(GO) test -count=1 -tags compat ./internal/project/compat
