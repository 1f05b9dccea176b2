PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint constraints openapi

run: .venv/run.stamp
	$(BIN)/quantail serve --demo --port $(PORT)

test: .venv/dev.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# `make benchmark-gpd_fit` runs benchmarks/gpd_fit.py.
benchmark-%: .venv/benchmarks.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$*

openapi: .venv/run.stamp
	$(BIN)/quantail openapi > docs/openapi.json

constraints: .venv/benchmarks.stamp
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@

.venv/benchmarks.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev,benchmarks]'
	touch $@
