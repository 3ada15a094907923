PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(wildcard toepsolve/kernels/native/*)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
EDITABLE := $(INSTALL) --no-build-isolation -C build-dir=build/kernels --editable

# One process for each core, so BLAS must not take them too.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto
KERNEL_TESTS := tests/kernels tests/solvers

.PHONY: setup run test lint bench accuracy clang sanitize clean

setup: $(VENV)/.built

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade pip scikit-build-core nanobind cmake ninja
	@touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml $(NATIVE)
	@echo "Installing toepsolve into $(VENV); compiling the kernels takes a minute or two."
	PATH="$(abspath $(BIN)):$$PATH" $(EDITABLE) .
	@$(BIN)/python -m compileall -q toepsolve
	@touch $@

# The packages of one extra: test, lint or bench.
$(VENV)/.extra-%: pyproject.toml | setup
	$(BIN)/python -c "import tomllib; \
	  project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	  print(*project['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(INSTALL) --requirement $@.txt
	@touch $@

run: export PATH := $(abspath $(BIN)):$(PATH)
run: setup
	toepsolve acov sample_data/sunspots.csv:SUNACTIVITY --lags 9 | toepsolve levinson -
	toepsolve acov sample_data/sunspots.csv:SUNACTIVITY --lags 3 | toepsolve extyw - --ar-order 2 --ma-order 1
	toepsolve rational --c sample_data/rational_symbol.csv:c --d sample_data/rational_symbol.csv:d --rhs sample_data/rational_rhs.csv
	toepsolve normal-eq sample_data/appendix_a.csv

test: setup $(VENV)/.extra-test
	$(PYTEST)

lint: setup $(VENV)/.extra-lint $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup $(VENV)/.extra-bench
	@$(BIN)/python -m compileall -q toepsolve
	$(BIN)/python -m benchmarks $(ONLY)

accuracy: setup $(VENV)/.extra-test
	$(BIN)/python -m benchmarks accuracy

# Build a separate copy of the package in build/$(1), with the further settings $(2).
build-copy = PATH="$(abspath $(BIN)):$$PATH" TOEPSOLVE_REQUIRE_COMPILED=1 $(INSTALL) \
  --no-build-isolation --no-deps --upgrade --target build/$(1) -C build-dir=build/$(1)-objects $(2) .
# Without site's start-up, the editable install cannot stand in for the copy.
test-copy = \
  PYTHONPATH="$(abspath build/$(1)):$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')" \
  $(BIN)/python -S -P -m pytest -q --capture=sys $(KERNEL_TESTS)

clang: setup $(VENV)/.extra-test
	$(call build-copy,clang,-C cmake.define.CMAKE_CXX_COMPILER=clang++)
	$(call test-copy,clang)

# Python itself is not built with GCC's sanitizers, so their runtime is preloaded, and its leaks are
# not ours to report.
sanitize: setup $(VENV)/.extra-test
	$(call build-copy,sanitized,-C install.strip=false -C cmake.define.TOEPSOLVE_SANITIZE=ON)
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 $(call test-copy,sanitized)

clean:
	rm -rf $(VENV) build dist
