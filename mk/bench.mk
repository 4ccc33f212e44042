.PHONY: bench bench-publish

# Without the yardstick, frames are simulated and NumPy is left out.
YARDSTICK ?= $(wildcard $(or $(EXTRAP_SHARED),../shared)/yardstick)
BENCH_FLAGS ?=
BENCH_DIR ?= build/bench

bench: build released $(BENCH_DIR)/sage
	$(GO) build -o $(BENCH_DIR)/suite ./bench/suite
	$(BENCH_DIR)/suite -out $(BENCH_DIR) -sage $(BENCH_DIR)/sage -released $(RELEASED_DIR)/bin/extrap -release $(RELEASED) \
		-python $(PYTHON) -yardstick '$(YARDSTICK)' $(BENCH_FLAGS)

# Puts the last run's tables and plot into the manual.
bench-publish: $(BENCH_DIR)/result.md $(BENCH_DIR)/deadline.svg
	sed -i -e '/^<!-- make bench-publish/,/^<!-- end/{/^<!--/!d}' -e '/^<!-- make bench-publish/r $<' docs/benchmarks.md
	cp $(BENCH_DIR)/deadline.svg docs/deadline.svg

# The opponents of `make bench`. They need FFTW and OpenBLAS (Debian: libfftw3-dev libopenblas-dev); the product does not.
NATIVE := bench/baseline/native
BASELINE_CFLAGS := -std=gnu11 -O3 -march=native -ffast-math $(CFLAGS_STRICT)

$(BENCH_DIR)/sage: $(addprefix $(NATIVE)/,sage_main.c sage.c search.c sage.h search.h)
	@pkg-config --exists fftw3f openblas || { echo "the C baseline needs pkg-config, FFTW and OpenBLAS: apt-get install pkg-config libfftw3-dev libopenblas-dev" >&2; exit 1; }
	@mkdir -p $(@D)
	$(CC) $(BASELINE_CFLAGS) $$(pkg-config --cflags fftw3f openblas) -o $@ $(filter %.c,$^) $$(pkg-config --libs fftw3f openblas) -lm
