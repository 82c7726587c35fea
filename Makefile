PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
INSTALLED := .venv/installed
# `make ui` shows your own data once data/raw exists, and the demo until then.
DATA ?= $(or $(MORTGAGE_RISK_DATA),$(if $(wildcard data/raw),data,data/demo))
PORT ?= 3000
# `make bench` runs the whole pipeline on so many simulated loans, in this folder.
LOANS ?= 150000
BENCH ?= data/bench

.PHONY: install demo ui quick test lint docs bench bench-national

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14) and "Python 3.11 to 3.14 is needed: try make PYTHON=python3.12")'
	@$(PYTHON) -c 'import platform, sys; sys.exit((platform.system(), platform.machine()) == ("Darwin", "x86_64") and "Numba has no build for Intel Macs. Use Linux in a virtual machine, or on Apple silicon a Python built for arm64.")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	$(BIN)/python -m compileall -q mortgage_risk assets resources
	touch $@

demo: $(INSTALLED)
	$(BIN)/mortgage-risk demo

ui: $(INSTALLED)
	$(BIN)/mortgage-risk ui --data "$(DATA)" --port $(PORT)

quick: $(INSTALLED)
	$(PYTEST) -m quick

test: $(INSTALLED)
	$(PYTEST)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(INSTALLED)
	$(BIN)/python -m mortgage_risk.cli.reference_pages docs

bench: $(INSTALLED)
	$(BIN)/python benchmarks/whole_run.py $(LOANS) "$(BENCH)"
	$(BIN)/python benchmarks/slices.py "$(BENCH)/market"
	$(BIN)/python benchmarks/stress.py
	$(BIN)/python benchmarks/tapes.py
	$(BIN)/python benchmarks/histories.py
	$(BIN)/python benchmarks/matching.py
	$(BIN)/python benchmarks/imputation.py

bench-national: $(INSTALLED)
	$(BIN)/python benchmarks/national.py
