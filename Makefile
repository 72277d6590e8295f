PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# Each test server and each fit's process would otherwise compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all lint soak bench lock

run: .venv/.run
	$(BIN)/vifit serve

# The workers already fill the cores, where BLAS's threads would only spin. test-all keeps them, to test them.
test: .venv/.test
	OMP_NUM_THREADS=1 VIFIT_TEST_SHARE=0.2 $(PYTEST) -m 'not slow'

test-all: .venv/.test
	$(PYTEST)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.test
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.soak

bench: .venv/.bench
	$(BIN)/python -m benchmarks.speed $(if $(MOTOR),--motor $(MOTOR)) $(if $(ONLY),--only $(ONLY))

lock: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.test: pyproject.toml client/pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable '.[dask,sklearn,test]' --editable client
	touch $@ .venv/.run

.venv/.bench: .venv/.test
	$(INSTALL) --editable '.[bench]'
	touch $@
