PYTHON ?= python3
TORCH ?= torch==2.13.0
BIN := .venv/bin

.PHONY: demo test test-plain-numba test-torch test-dgl test-petsc test-hypernetx test-cuda12 lint record-quality rehearse
.PHONY: test-lowest bench-tools bench-distdgl bench-petsc

demo: .venv/with-plot
	$(BIN)/gpucoarsen demo

# For example: make test ARGS="--data=FOLDER --hypothesis-profile=thorough"
test: .venv/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# The CPU backend as it runs on a release of Numba that our overrides were not tested against.
test-plain-numba: .venv/with-test
	GPUCOARSEN_PLAIN_NUMBA=1 $(BIN)/pytest -k "not cuda" tests/backends

# PyTorch is large, so its tests are apart.
test-torch: .venv/torch
	$(BIN)/pytest tests/torch $(ARGS)

# DGL comes from conda-forge, and needs an environment of its own.
test-dgl: .venv-dgl/ready
	DGLBACKEND=pytorch .venv-dgl/bin/python -m pytest tests/with_dgl $(ARGS)

# PETSc and MPI come from conda-forge too. They run only the example.
test-petsc: .venv/with-test .venv-petsc/ready
	$(BIN)/pytest tests/with_petsc $(ARGS)

# HyperNetX needs an older pandas. Its packages lie apart, and come first only in this run.
test-hypernetx: .venv/with-test .venv-hypernetx/ready
	PYTHONPATH=.venv-hypernetx $(BIN)/pytest tests/with_hypernetx $(ARGS)

# The kernels must build under the oldest NVRTC that we support. Two CuPys cannot share a folder.
test-cuda12: .venv-cuda12/ready
	.venv-cuda12/bin/gpucoarsen verify --compile-only

# A quick check at the lowest releases that pyproject.toml allows.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/python -m pytest tests/lowest $(ARGS)

# First contact with a GPU, on the emulation. It has only what the library needs, and not the library.
rehearse: .venv-bare/ready
	.venv-bare/bin/python -m bench.device --rehearse

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Records the figures that tests/quality holds the search to, and prints those that moved.
record-quality: .venv/with-test
	$(BIN)/python -m tests.quality.ratchets

bench-tools: .venv/with-bench

# These two count inside the real engines, and rewrite their tables. DATA is the folder of graphs.
bench-distdgl: .venv-dgl/with-metis
	DGLBACKEND=pytorch .venv-dgl/bin/python -m bench.distdgl $(DATA)

bench-petsc: .venv/with-bench .venv-petsc/ready
	$(BIN)/python -m bench.petsc $(DATA)

.venv-dgl/with-metis: | .venv-dgl/ready
	.venv-dgl/bin/python -m pip install --quiet --no-deps --target $@ dgl==1.1.3

.venv/torch: .venv/with-test-torch
	$(BIN)/python -m pip install --quiet '$(TORCH)'
	touch $@

# DGL asks for NumPy 1, but works with NumPy 2 laid over it.
.venv-dgl/ready:
	CONDA_OVERRIDE_CUDA= micromamba create --yes --quiet --prefix $(CURDIR)/.venv-dgl \
		--channel conda-forge python=3.11 dgl=2.3.0 torchdata=0.7.1 pip
	.venv-dgl/bin/python -m pip install --quiet --editable . 'numpy<2.3' pytest hypothesis
	touch $@

.venv-petsc/ready:
	CONDA_OVERRIDE_CUDA= micromamba create --yes --quiet --prefix $(CURDIR)/.venv-petsc \
		--channel conda-forge python=3.11 petsc4py mpich scipy
	touch $@

.venv-hypernetx/ready:
	$(PYTHON) -m pip install --quiet --no-compile --target .venv-hypernetx 'hypernetx>=2.4'
	rm -r .venv-hypernetx/numpy .venv-hypernetx/scipy
	touch $@

.venv-cuda12/ready:
	$(PYTHON) -m venv .venv-cuda12
	.venv-cuda12/bin/python -m pip install --quiet --editable . 'cupy-cuda12x>=14.1' \
		'nvidia-cuda-nvrtc-cu12==12.6.*'
	touch $@

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) tests/lowest/pins.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --editable . pytest hypothesis \
		--requirement .venv-lowest/pins.txt
	touch $@

.venv-bare/ready: pyproject.toml
	$(PYTHON) -m venv .venv-bare
	.venv-bare/bin/python -m pip install --quiet .
	.venv-bare/bin/python -m pip uninstall --quiet --yes gpucoarsen
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
