# The Python package over libextrap.so. Its wheel holds that library and ONNX Runtime, and is built with no network.
.PHONY: test-python lint-python wheel

WHEEL_DIR := build/wheel

test: test-python
test-python: build
	@if $(PYTHON) -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ["numpy", "pytest"])))'; then \
		cd python && LD_LIBRARY_PATH="$(abspath bin)" $(PYTHON) -m pytest -q; \
	else \
		echo "SKIP test-python: $(PYTHON) lacks numpy or pytest"; \
		case "$$EXTRAP_REQUIRE" in *all*|*tools*) exit 1;; esac; \
	fi

lint: lint-python
lint-python:
	cd python && $(PYTHON) -m flake8 .
	cd python && $(PYTHON) -m mypy

# setuptools puts the files named LICENSE* in the wheel's metadata.
wheel: libraries onnxruntime $(LICENSES)
	@$(PYTHON) -c 'import setuptools, wheel' || { echo "make wheel needs python3-setuptools and python3-wheel" >&2; exit 1; }
	rm -rf $(WHEEL_DIR)
	install -D -m 644 -t $(WHEEL_DIR)/extrap python/extrap/*.py python/extrap/py.typed bin/libextrap.so.$(ABI) $(ORT_LIB)
	install -m 644 -t $(WHEEL_DIR) python/pyproject.toml LICENSE
	install -m 644 $(LICENSES) $(WHEEL_DIR)/LICENSE.third-party
	cd $(WHEEL_DIR) && $(PYTHON) -W ignore -c 'import setuptools; setuptools.setup()' --quiet \
		bdist_wheel --plat-name linux_$(shell uname -m) --dist-dir "$(abspath dist)"
