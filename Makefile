PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long validate lint bench

demo: .venv/installed
	$(BIN)/hemtkit demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not long"

test-long: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m long

validate: .venv/installed-dev
	$(BIN)/python validation/run.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
