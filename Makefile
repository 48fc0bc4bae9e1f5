PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench-tools

demo: .venv/with-plot
	$(BIN)/gpucoarsen demo

# For example: make test ARGS="--data=FOLDER --hypothesis-profile=thorough"
test: .venv/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench-tools: .venv/with-bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
