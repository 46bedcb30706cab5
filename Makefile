# Each target installs what it needs into .venv. Set PYTHON to choose the interpreter (3.11+).
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format

demo: .venv/demo.installed
	$(BIN)/turbine-monitor demo

test: lint
	@sh tests/install-tools.sh
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/demo,dev.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/demo,dev.installed
	$(BIN)/ruff check --fix --select I
	$(BIN)/ruff format

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh tests/install-tools.sh python3-venv
	$(PYTHON) -m venv .venv

.venv/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
