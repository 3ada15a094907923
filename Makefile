PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find toepsolve/kernels/native)
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
INSTALL := $(BIN)/python $(PIP_INSTALL)
IN_VENV := PATH="$(abspath $(BIN)):$$PATH"
REQUIREMENTS := $(BIN)/python tools/requirements.py
# The editable install and the wheel share one build.
SHARED_BUILD := -C build-dir=build/kernels

# One process for each core, so BLAS must not take them too.
PYTEST := -m pytest -q --numprocesses auto
test clang sanitize aarch64 windows minimums: export OPENBLAS_NUM_THREADS := 1
KERNEL_TESTS ?= tests/kernels tests/solvers tests/models

.PHONY: setup run test lint bench accuracy dist minimums clang sanitize aarch64 windows macos clean

setup: $(VENV)/.built

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade pip scikit-build-core nanobind cmake ninja
	@touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml $(NATIVE)
	@echo "Installing toepsolve into $(VENV); compiling the kernels takes a few minutes."
	$(IN_VENV) $(INSTALL) --no-build-isolation $(SHARED_BUILD) --editable .
	@$(BIN)/python -m compileall -q toepsolve
	@touch $@

# The packages of one extra.
$(VENV)/.extra-%: pyproject.toml | setup
	$(REQUIREMENTS) $* > $@.txt
	$(INSTALL) --requirement $@.txt
	@touch $@

run: export PATH := $(abspath $(BIN)):$(PATH)
run: setup
	toepsolve acov sample_data/sunspots.csv:SUNACTIVITY --lags 9 | toepsolve levinson -
	toepsolve acov sample_data/sunspots.csv:SUNACTIVITY --lags 3 | toepsolve extyw - --ar-order 2 --ma-order 1
	toepsolve rational --c sample_data/rational_symbol.csv:c --d sample_data/rational_symbol.csv:d --rhs sample_data/rational_rhs.csv
	toepsolve normal-eq sample_data/appendix_a.csv

test: setup $(VENV)/.extra-test
	$(BIN)/python $(PYTEST) $(TESTS)

lint: setup $(VENV)/.extra-lint $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup $(VENV)/.extra-bench
	@$(BIN)/python -m compileall -q toepsolve
	$(BIN)/python -m benchmarks $(ONLY)

accuracy: setup $(VENV)/.extra-test
	$(BIN)/python -m benchmarks accuracy

dist: export TOEPSOLVE_REQUIRE_COMPILED := 1
dist: setup $(VENV)/.extra-dist
	rm -rf dist build/wheel
	$(IN_VENV) python -m build --no-isolation --sdist --outdir dist
	$(IN_VENV) python -m build --no-isolation --wheel --outdir build/wheel $(SHARED_BUILD)
ifeq ($(shell uname),Linux)
	$(IN_VENV) auditwheel repair --wheel-dir dist build/wheel/*.whl
else
	cp build/wheel/*.whl dist
endif
	tools/try-wheel $(BIN)/python dist/*.whl

# Every declared minimum exactly, beside the newest of all else, which deprecates what they call.
# One test is left out: its oracle is the batched solve_toeplitz of SciPy 1.16.
OLDEST := build/minimums
minimums: export TOEPSOLVE_REQUIRE_COMPILED := 1
minimums:
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python tools/requirements.py build run test | sed 's/>=/==/' > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python $(PIP_INSTALL) --requirement $(OLDEST)/pins.txt 'cmake==3.18.*' ninja
	PATH="$(abspath $(OLDEST))/bin:$$PATH" python $(PIP_INSTALL) --no-build-isolation \
	  -C build-dir=$(OLDEST)-objects -C cmake.define.TOEPSOLVE_WIDE_VARIANTS=OFF --editable .
	$(OLDEST)/bin/python $(PYTEST) -W ignore::DeprecationWarning $(TESTS) \
	  --deselect tests/test_compat.py::test_shapes_and_values_equal_scipys

# Build a separate copy of the package in build/$(1), with the further CMake settings $(2).
define build-copy
$(IN_VENV) cmake -S toepsolve/kernels/native -B build/$(1)-objects -G Ninja \
  -DCMAKE_BUILD_TYPE=Release -DPython_EXECUTABLE=$(abspath $(BIN))/python \
  -Dnanobind_DIR="$$($(BIN)/python -m nanobind --cmake_dir)" $(2)
$(IN_VENV) cmake --build build/$(1)-objects
rm -rf build/$(1) && mkdir build/$(1) && cp -R toepsolve build/$(1)
$(IN_VENV) cmake --install build/$(1)-objects --prefix build/$(1)
endef
# The copy's environment. Python reads no .pth file on PYTHONPATH, so the editable install cannot
# stand in for the copy.
VENV_PACKAGES = $$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')
define test-copy
$(BIN)/python -m venv --without-pip build/$(1)/venv
$(2) PYTHONSAFEPATH=1 PYTHONPATH="$(abspath build/$(1)):$(VENV_PACKAGES)" \
  build/$(1)/venv/bin/python $(PYTEST) --capture=sys $(KERNEL_TESTS)
endef

clang sanitize aarch64: export TOEPSOLVE_REQUIRE_COMPILED := 1

clang: setup $(VENV)/.extra-test
	tools/need-packages clang++:clang
	$(call build-copy,clang,-DCMAKE_CXX_COMPILER=clang++)
	$(call test-copy,clang)

# Python itself is not built with GCC's sanitizers, so their runtime is preloaded, and its leaks are
# not ours to report.
SANITIZERS = ASAN_OPTIONS=detect_leaks=0 \
  LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)"
sanitize: setup $(VENV)/.extra-test
	$(call build-copy,sanitized,-DTOEPSOLVE_SANITIZE=ON -DTOEPSOLVE_EMULATE_AVX512=ON)
	$(call test-copy,sanitized,$(SANITIZERS))

ARM := $(abspath build/arm)
ARM_VERSION = $$($(ARM)/python -c 'import sysconfig; print(sysconfig.get_python_version())')
ARM_SETTINGS = -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CROSSCOMPILING_EMULATOR=env \
  -DPython_EXECUTABLE=$(ARM)/python -DPython_INCLUDE_DIR=$(ARM)/root/usr/include/python$(ARM_VERSION) \
  -DCMAKE_CXX_FLAGS="-idirafter $(ARM)/root/usr/include"

$(ARM)/.ready: pyproject.toml tools/arm64-python | setup
	tools/need-packages qemu-aarch64:qemu-user aarch64-linux-gnu-g++:g++-aarch64-linux-gnu
	tools/arm64-python $(ARM)
	$(INSTALL) --upgrade --target $(ARM)/packages --only-binary :all: \
	  --python-version $(ARM_VERSION) $(foreach glibc,2014 _2_27 _2_28,--platform manylinux$(glibc)_aarch64) \
	  numpy typer rich scipy mpmath statsmodels hypothesis pytest pytest-xdist
	@touch $@

aarch64: KERNEL_TESTS = tests/kernels
aarch64: $(ARM)/.ready
	$(call build-copy,aarch64,$(ARM_SETTINGS))
	PYTHONSAFEPATH=1 PYTHONPATH="$(abspath build/aarch64):$(ARM)/packages" \
	  $(ARM)/python $(PYTEST) $(KERNEL_TESTS)

# The builds for Windows and macOS have tools of their own, and need no `make setup`.
CROSS := $(abspath build/cross)
IN_CROSS := PATH="$(CROSS)/bin:$$PATH"
ZIG := build/zig

$(CROSS)/.ready:
	$(PYTHON) -m venv $(CROSS)
	$(CROSS)/bin/python $(PIP_INSTALL) build wheel lief scikit-build-core nanobind cmake ninja
	$(CROSS)/bin/python $(PIP_INSTALL) --upgrade --target $(ZIG)/packages ziglang==0.15.2
	@touch $@

# Compile in build/$(1)/objects for zig's target $(2), with the further CMake settings $(3).
define cross-compile
tools/zig-compiler $(ZIG) $(2) build/$(1)/compiler
$(IN_CROSS) cmake -S toepsolve/kernels/native -B build/$(1)/objects -G Ninja \
  -DCMAKE_TOOLCHAIN_FILE=$(abspath build/$(1))/compiler/toolchain.cmake -DCMAKE_BUILD_TYPE=Release \
  -Dnanobind_DIR="$$($(CROSS)/bin/python -m nanobind --cmake_dir)" $(3)
$(IN_CROSS) cmake --build build/$(1)/objects
endef

WINDOWS := $(abspath build/windows)
WINDOWS_SETTINGS = -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_CXX_FLAGS=-DMS_WIN64 \
  -DPython_EXECUTABLE=$(WINDOWS)/python -DPython_INCLUDE_DIR=$(WINDOWS)/root/include \
  -DPython_LIBRARY=$(WINDOWS)/root/libs/python311.lib -DSKBUILD_SOABI=cp311-win_amd64
WINDOWS_WHEEL = dist/toepsolve-*-cp311-cp311-win_amd64.whl
WINDOWS_TESTS ?= tests/kernels tests/test_on_windows.py tests/cli/test_commands.py
# Wine 8 has neither complex powers nor symbolic links.
BEYOND_WINE := test_the_terminal_report_fits_and_elides test_output_keeps_links_and_modes

# Later NumPy and typer need parts of Windows that Wine 8 lacks. pip judges markers by Linux, so it
# would leave out colorama.
$(WINDOWS)/.ready: tools/windows-python | $(CROSS)/.ready
	tools/need-packages wine:wine /usr/lib/wine/wine64:wine64
	tools/windows-python $(CROSS)/bin/python $(WINDOWS)
	$(CROSS)/bin/python $(PIP_INSTALL) --target $(WINDOWS)/root/Lib/site-packages \
	  --only-binary :all: --python-version 3.11 --platform win_amd64 \
	  numpy==2.0.2 scipy==1.15.1 matplotlib==3.10.0 typer==0.18.0 \
	  click==8.2.1 rich colorama mpmath hypothesis pytest pip
	@touch $@

# The wheel is that of the Python files, with the modules added. It is tested as pip installs it.
windows: $(WINDOWS)/.ready
	$(call cross-compile,windows,x86_64-windows-gnu,$(WINDOWS_SETTINGS))
	rm -rf $(WINDOWS)/wheel $(WINDOWS_WHEEL) && mkdir -p dist
	$(IN_CROSS) python -m build --no-isolation --wheel --outdir $(WINDOWS)/wheel \
	  -C wheel.cmake=false -C wheel.platlib=true -C wheel.py-api=
	$(IN_CROSS) wheel unpack --dest $(WINDOWS)/wheel $(WINDOWS)/wheel/*.whl
	rm $(WINDOWS)/wheel/*.whl
	$(IN_CROSS) cmake --install $(WINDOWS)/objects --prefix $(WINDOWS)/wheel/toepsolve-*
	$(IN_CROSS) python tools/check_imports.py $(WINDOWS)/wheel/*/toepsolve/kernels/*.pyd
	sed -i 's/^Tag: .*/Tag: cp311-cp311-win_amd64/' $(WINDOWS)/wheel/*/*.dist-info/WHEEL
	$(IN_CROSS) wheel pack --dest-dir dist $(WINDOWS)/wheel/toepsolve-*
	cp tools/wine_sitecustomize.py $(WINDOWS)/root/Lib/site-packages/sitecustomize.py
	$(WINDOWS)/python $(PIP_INSTALL) --no-index --no-deps --force-reinstall $(WINDOWS_WHEEL)
	$(WINDOWS)/python tools/check_install.py
	$(WINDOWS)/python -m pytest -q $(WINDOWS_TESTS) \
	  $(addprefix --deselect tests/cli/test_commands.py::,$(BEYOND_WINE))

# Both are built as Apple silicon would build them. Linux's Python headers stand in for macOS's,
# so the modules are only a test of the sources.
MACOS_SETTINGS = -DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_SYSTEM_PROCESSOR=arm64 \
  -DCMAKE_INSTALL_NAME_TOOL=true -DPython_EXECUTABLE=$(CROSS)/bin/python -DSKBUILD_SOABI=for-macos-test
macos: $(CROSS)/.ready
	$(call cross-compile,macos-arm64,aarch64-macos.11.0,$(MACOS_SETTINGS))
	$(call cross-compile,macos-x86_64,x86_64-macos.11.0,$(MACOS_SETTINGS))
	$(IN_CROSS) python tools/check_imports.py build/macos-arm64/objects/_baseline.*.so \
	  $(foreach variant,baseline avx2 avx512,build/macos-x86_64/objects/_$(variant).*.so)

clean:
	rm -rf $(VENV) build dist
