# Needs only Python 3.11 or later. Every target sets up .venv first.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup backtest test lint docs constraints

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "daskgamp needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary \
		--constraint constraints.txt --editable '.[dev,docs]'
	touch $@

backtest: setup
	$(BIN)/python -m compileall -q daskgamp
	$(BIN)/daskgamp backtest $(if $(DATA),"$(DATA)") $(ARGS)

test: setup
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: setup
	$(BIN)/sphinx-build -W -q docs build/site

constraints: setup
	PATH="$(BIN):$$PATH" .ci/constraints
