# `make example` and `make test` set up all that they need, in .venv and build.

PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
TOOLS := PATH="$(CURDIR)/.venv/bin:$$PATH"
PLATFORMS ?= $(shell $(TOOLS) python -c \
	'from pyretqss.base.platforms import PLATFORMS; print(*(each.name for each in PLATFORMS))')
C_FILES = git ls-files -z --cached --others --exclude-standard -- \
	'clib/*.[ch]' 'fmu_wrappers/*.[ch]' 'models/*.[ch]' 'benchmarks/*.[ch]'

.PHONY: example install benchmarks wheels test test-c test-python test-platforms sanitize \
	sanitize-threads lint format lib blocks clean
.NOTPARALLEL:

example: .venv/has-core lib
	.venv/bin/pyretqss run BouncingBalls -o build/BouncingBalls.npz

# With every extra.
install: .venv/has-all blocks

# With the peers of benchmarks/.
benchmarks: .venv/has-benchmarks lib

test: test-c test-python

test-python: .venv/has-test blocks
	$(TOOLS) python -m pytest -n 2

test-c: .venv/has-core lib
	$(TOOLS) cmake --build build/clib --parallel $(JOBS) -- --no-print-directory -s
	$(TOOLS) ctest --test-dir build/clib --parallel $(JOBS) --output-on-failure

# Builds for every platform, and runs under wine and qemu. It takes minutes, so `test` leaves it out.
test-platforms: .venv/has-test lib
	$(TOOLS) python -m pytest -m platforms tests/platforms

# The C tests under the address and undefined-behaviour sanitizers.
sanitize: .venv/has-core
	$(TOOLS) cmake -S clib -B build/sanitize -DRETQSS_TESTS=ON -DRETQSS_SANITIZE=ON
	$(TOOLS) cmake --build build/sanitize --parallel $(JOBS) -- --no-print-directory -s
	$(TOOLS) ctest --test-dir build/sanitize --parallel $(JOBS) --output-on-failure

# The examples on three threads, and the C tests that start any, under the thread sanitizer.
sanitize-threads: .venv/has-test lib
	$(TOOLS) python -m pytest -m races tests/test_races.py

lint: .venv/has-lint
	$(TOOLS) ruff format --check
	$(TOOLS) ruff check
	$(TOOLS) mypy
	$(TOOLS) mypy --platform win32 --cache-dir .mypy_cache/win32
	$(TOOLS) mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(TOOLS) lint-imports --no-cache
	$(TOOLS) python .ci/check_c_layers.py
	$(C_FILES) | $(TOOLS) xargs -0 clang-format --dry-run --Werror
	find clib/src fmu_wrappers -name '*.c' -print0 | $(TOOLS) xargs -0 -P $(JOBS) -I {} \
		clang-tidy --quiet {} -- $$(cat clib/compile_flags.txt) -Iclib/include -Iclib/src

format: .venv/has-lint
	$(TOOLS) ruff format
	$(C_FILES) | $(TOOLS) xargs -0 clang-format -i

# Builds libretqss where a checkout of the Python package looks for it.
lib:
	@test -d build/clib/CMakeFiles/retqss.dir || \
		$(TOOLS) cmake -S clib -B build/clib -DRETQSS_TESTS=ON
	@$(TOOLS) cmake --build build/clib --target retqss retqss_static --parallel $(JOBS) \
		-- --no-print-directory -s
	@$(TOOLS) python clib/complete_modelica.py

# The binaries of the Modelica library's ready blocks.
blocks: lib
	$(TOOLS) python -m pyretqss.blocks --binaries

# For every platform, in dist.
wheels: .venv/has-wheels lib
	for platform in $(PLATFORMS); do \
		PYRETQSS_PLATFORM=$$platform $(TOOLS) python -m build --wheel --no-isolation || exit; \
	done

clean:
	rm -rf build dist .venv

.venv/bin/pip:
	.ci/make-venv "$(PYTHON)" .venv

# `make lib` builds the C, so the editable install leaves it out.
.venv/has-%: pyproject.toml | .venv/bin/pip
	HATCH_BUILD_NO_HOOKS=1 .venv/bin/python -m pip install --quiet --disable-pip-version-check \
		cmake --editable ".$(if $(filter-out core,$*),[$*])"
	@.venv/bin/python -m compileall -q pyretqss
	@touch $@
