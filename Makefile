PYTHON ?= python3
TORCH ?= torch==2.13.0
BIN := .venv/bin

.PHONY: demo test test-plain-numba test-torch lint bench-tools

demo: .venv/with-plot
	$(BIN)/gpucoarsen demo

# For example: make test ARGS="--data=FOLDER --hypothesis-profile=thorough"
test: .venv/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

# The CPU backend as it runs on a release of Numba that our overrides were not tested against.
test-plain-numba: .venv/with-test
	GPUCOARSEN_PLAIN_NUMBA=1 $(BIN)/pytest -n auto --maxprocesses 4 -k "not cuda" tests/backends

# PyTorch is large, so its tests are apart.
test-torch: .venv/with-test-torch
	$(BIN)/python -m pip install --quiet '$(TORCH)'
	$(BIN)/pytest tests/torch $(ARGS)

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench-tools: .venv/with-bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
