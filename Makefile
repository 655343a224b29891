# Needs only Python 3.11 or later. Every target first installs what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup backtest test lint docs constraints

INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary \
	--constraint constraints.txt --editable

setup: .venv/installed-all

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "daskgamp needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/installed-package: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/installed-tests: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	touch $@ .venv/installed-package

.venv/installed-all: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev,docs]'
	touch $@ .venv/installed-tests .venv/installed-package

backtest: .venv/installed-package
	$(BIN)/python -m compileall -q daskgamp
	$(BIN)/daskgamp backtest $(if $(DATA),"$(DATA)") $(ARGS)

test: .venv/installed-tests
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: setup
	$(BIN)/sphinx-build -W -q docs build/site

constraints: setup
	PATH="$(BIN):$$PATH" .ci/constraints
