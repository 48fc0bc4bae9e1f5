from random import Random

import pytest

from cpu_reference.graph import Graph, edge
from gpucoarsen.backends.cpu import forest
from gpucoarsen.backends.cpu.backend import CpuBackend
from gpucoarsen.verification.cases import make_case
from gpucoarsen.verification.stages import compare_ratings


@pytest.mark.parametrize("seed", range(4))
def test_a_dense_graphs_two_passes_give_the_references_forest(seed, monkeypatch):
    random, passes, kruskal = Random(seed), [], forest._kruskal
    dense = {edge(*random.sample(range(c, 90, 3), 2)) for c in range(3) for _ in range(900)}
    sparse = {edge(v, random.randrange(v)) for v in range(90, 120) for _ in range(2)}
    graph = Graph.from_edges(dict.fromkeys(sorted(dense | sparse), 1), [1] * 120)
    monkeypatch.setattr(forest, "_kruskal", lambda *a: passes.append(len(a[0])) or kruskal(*a))
    backend = CpuBackend(2, grain=1)
    with backend.session():
        assert all(stage.same for stage in compare_ratings(backend, make_case(graph, 2, random)))
    assert len(passes) == 2 and all(passes) and sum(passes) < len(dense) / 2
