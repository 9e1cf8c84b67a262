PYTHON ?= python3
BIN := .venv/bin

.PHONY: fly test lint

fly: .venv/installed
	$(BIN)/tiltbody fly

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 8

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tests/boards/check_stubs.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
