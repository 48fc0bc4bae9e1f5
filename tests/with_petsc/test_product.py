"""Our count against PETSc's own. `make test-petsc` installs it."""

import numpy as np
import pytest
import scipy.io

from bench.petsc import ENVIRONMENT, moved
from gpucoarsen import Graph, partition, read_graph
from tests.graphs import web


@pytest.mark.skipif(not ENVIRONMENT.exists(), reason="make test-petsc installs PETSc")
def test_a_product_moves_just_what_the_transposed_graph_counts(tmp_path):
    scipy.io.mmwrite(file := tmp_path / "A.mtx", Graph(web(600, 2400), directed=True).to_scipy())
    result = partition(read_graph(file, directed=True, transpose=True), 3, preset="fast")
    assert result.block_volumes.tolist() != result.block_halos.tolist()
    counted = 8 * np.column_stack([result.block_volumes, result.block_halos])
    assert moved(file, result.labels).tolist() == counted.tolist()
