PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-quick test-vm lint bench clean

## Watch this host. ARGS="--config advisor.toml" watches what that file names.
run: $(VENV)/.installed
	$(BIN)/advisor run $(ARGS)

## Many tests wait for a server, so there are more workers than cores. WORKERS=0 runs them in turn.
WORKERS ?= 4
# The tests start hundreds of Python processes. Without cached bytecode each would compile the source anew.
test test-quick: export PYTHONDONTWRITEBYTECODE =
test: $(VENV)/.installed-dev
	$(BIN)/pytest -n $(WORKERS) --dist loadfile $(ARGS)

## The tests that start no server and compute little.
test-quick: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not slow" -q $(ARGS)

## Boots Debian under QEMU and runs the unit under a real systemd. Slow, and the first run needs root.
test-vm: $(VENV)/.installed-dev
	$(BIN)/pytest tests/vm/check_systemd.py $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

## Every benchmark, or those named: make bench ONLY="accuracy queue".
ONLY ?= $(patsubst tests/benchmarks/bench_%.py,%,$(sort $(wildcard tests/benchmarks/bench_*.py)))
bench: $(VENV)/.installed-dev
	@for name in $(ONLY); do echo "== $$name"; $(BIN)/python -m tests.benchmarks.bench_$$name || exit; done

clean:
	rm -rf $(VENV) dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
