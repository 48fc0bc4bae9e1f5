"""Label propagation: two launches for each sub-round, and the host never waits."""

from typing import NamedTuple

from gpucoarsen.arrays import Csr, Int32s, Int64s, Rows
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import offsets_of
from gpucoarsen.backends.protocol import PROPAGATION_SUB_ROUNDS
from gpucoarsen.randomness import derive


class _Propagation(NamedTuple):
    rows: Rows
    weight_before: Int64s
    vertex_weights: Int64s
    groups: Int32s
    labels: Int32s
    cluster_weights: Int64s
    demands: Int64s
    targets: Int32s
    rooms: Int64s
    vertices: int
    runs: int
    weighted: bool
    max_weight: int


def propagate_labels(
    launch: Launcher, graph: Csr, groups: Int32s, max_weight: int, rounds: int, key: int
) -> Int32s:
    xp, n = launch.xp, len(graph.vertex_weights)
    runs, weighted = -(-n // PROPAGATION_SUB_ROUNDS), len(graph.edge_weights) > 0
    state = _Propagation(
        Rows(graph.offsets, graph.neighbours),
        offsets_of(launch, graph.edge_weights) if weighted else graph.edge_weights,
        graph.vertex_weights,
        groups,
        labels=xp.arange(n, dtype="int32"),
        cluster_weights=graph.vertex_weights.copy(),
        demands=xp.zeros(2 * n, "int64"),
        targets=xp.full(runs, -1, "int32"),
        rooms=xp.empty(runs, "int64"),
        vertices=n,
        runs=runs,
        weighted=weighted,
        max_weight=max_weight,
    )
    packed = launch.pack("Propagation", state)
    for round_key in (derive(key, number) for number in range(rounds)):
        for sub_round in range(PROPAGATION_SUB_ROUNDS):
            launch("ask_for_clusters", runs, packed, round_key, sub_round)
            launch("join_clusters", runs, packed, round_key, sub_round)
    return state.labels
