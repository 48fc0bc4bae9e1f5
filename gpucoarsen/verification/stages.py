"""Each stage of a backend against `cpu_reference`, on one graph.

A stage gets the reference's results as its input, so a difference shows where it arises.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpu_reference import (
    conductance,
    contraction,
    contrast,
    forest,
    matching,
    metrics,
    nets,
    prices,
    ratings,
    refinement,
    sparsification,
)
from cpu_reference.graph import Edge, Graph, edge
from gpucoarsen.arrays import Array, Constraints, Csr, Nets, Sweep
from gpucoarsen.backends.protocol import Backend


class Case(NamedTuple):
    graph: Graph
    sizes: list[int]
    key: int
    trees: int
    groups: list[int]
    max_weight: int
    labels: list[int]
    fixed: list[int]
    loads: list[list[int]]  # per vertex: its weight, and its loads in any further constraints
    limits: list[list[int]]
    sweeps: list[Sweep]


class Comparison(NamedTuple):
    stage: str
    found: Any
    expected: Any

    @property
    def same(self) -> bool:
        return _bits(self.found) == _bits(self.expected)


def as_csr(graph: Graph, bare: bool = True) -> Csr:
    """If `bare`, edge weights that are all 1 are left out, as in a graph that a user gives."""
    weights = [weight for row in graph.adjacency for weight in row.values()]
    return Csr(
        np.cumsum([0, *map(len, graph.adjacency)], dtype=np.int64),
        np.array([v for row in graph.adjacency for v in row], np.int32),
        np.array([] if bare and set(weights) == {1} else weights, np.int64),
        np.array(graph.vertex_weights, np.int64),
    )


def compare_all(backend: Backend, case: Case) -> Iterator[Comparison]:
    yield from compare_ratings(backend, case)
    yield from compare_coarsening(backend, case)
    yield from compare_refinement(backend, case)


def compare_ratings(backend: Backend, case: Case) -> Iterator[Comparison]:
    graph, key, up, down = case.graph, case.key, backend.upload, backend.download
    csr = up(as_csr(graph))

    gamma = contrast.contrast(graph, case.trees, key)
    per_arc = _per_arc(graph, gamma, np.uint16)
    yield Comparison("contrast", down(backend.contrast(csr, case.trees, key)), per_arc)

    parent = forest.spanning_forest(graph, gamma, key)
    found = backend.spanning_forest(csr, up(per_arc), key)
    yield Comparison("spanning forest", down(found), _int32(parent))

    cuts = conductance.cut_conductance(graph, parent)
    found = backend.cut_conductance(csr, up(_int32(parent)))
    yield Comparison("cut conductance", down(found), np.array(cuts))

    cond = conductance.path_minima(graph, parent, cuts)
    found = backend.path_minima(csr, up(_int32(parent)), up(np.array(cuts)))
    yield Comparison("path minima", down(found), _per_arc(graph, cond))

    closeness = ratings.algebraic_closeness(graph, key)
    found = backend.algebraic_closeness(csr, key)
    yield Comparison("algebraic distance", down(found), _per_arc(graph, closeness))

    for factors in (cond, closeness, None):
        found = backend.rate(csr, None if factors is None else up(_per_arc(graph, factors)))
        yield Comparison("ratings", down(found), _per_arc(graph, ratings.rate(graph, factors)))


def compare_coarsening(backend: Backend, case: Case) -> Iterator[Comparison]:
    graph, limit, up, down = case.graph, case.max_weight, backend.upload, backend.download
    csr, groups = up(as_csr(graph)), up(_int32(case.groups))
    factors = {ends: (1 + sum(ends) % 3) / 3 for ends in graph.edges()} if case.key % 2 else None

    priorities = matching.prioritise(ratings.rate(graph, factors), case.groups, case.key)
    per_arc = _per_arc(graph, priorities, np.uint32)
    given = None if factors is None else up(_per_arc(graph, factors))
    found = backend.prioritise(csr, given, groups, case.key)
    yield Comparison("priorities", down(found), per_arc)

    for choosy in (False, True):
        mates = matching.match(graph, priorities, limit, choosy)
        yield Comparison(
            "matching", down(backend.match(csr, up(per_arc), limit, choosy)), _int32(mates)
        )
    found = backend.pair_leaders(up(_int32(mates)))
    yield Comparison("matching", down(found), _int32(matching.pair_leaders(mates)))

    leaders = matching.gather_leftovers(graph, priorities, mates, case.groups, limit)
    found = backend.gather_leftovers(csr, up(per_arc), up(_int32(mates)), groups, limit)
    yield Comparison("leftovers", down(found), _int32(leaders))

    coarse_of = _int32(contraction.number_clusters(leaders))
    count = int(coarse_of.max()) + 1
    found, found_count = backend.number_clusters(up(_int32(leaders)))
    yield Comparison("contraction", (down(found), found_count), (coarse_of, count))
    coarse = as_csr(contraction.contract(graph, coarse_of.tolist()), bare=False)
    unsorted = backend.contract(csr, up(coarse_of), count)
    yield Comparison("contraction", down(backend.sort_rows(unsorted)), coarse)
    found, expected = (_leaders(backend, rows, 2 * limit) for rows in (unsorted, up(coarse)))
    yield Comparison("matching", found, expected)

    degree = 1 + case.key % 4
    expected = as_csr(sparsification.sparsify(graph, degree, case.key), bare=False)
    yield Comparison("sparsification", down(backend.sparsify(csr, degree, case.key)), expected)

    loads = up(np.array(case.loads, np.int64))
    expected = np.array(metrics.block_loads(case.loads, coarse_of.tolist(), count), np.int64)
    yield Comparison("contraction", down(backend.sum_loads(loads, up(coarse_of), count)), expected)

    k, sizes = len(case.limits), up(np.array(case.sizes, np.int64))
    volumes = metrics.block_volumes(graph, case.sizes, case.labels, k)
    halos = metrics.block_halos(graph, case.sizes, case.labels, k)
    totals = _totals(case.loads, case.labels, volumes, halos)
    found = backend.measure(csr, sizes, loads, up(_int32(case.labels)), k)
    yield Comparison("metrics", found, (totals, metrics.edge_cut(graph, case.labels)))


def compare_refinement(backend: Backend, case: Case) -> Iterator[Comparison]:
    """Both kinds of nets, on the input graph and on a sample of them after a contraction."""
    graph, up = case.graph, backend.upload
    csr = up(as_csr(graph))
    shift = max(graph.volume(graph.vertices).bit_length() - 30, 0)
    # Any clustering will do, and this one makes some nets equal and others vanish.
    leaders = [min([v, *graph.adjacency[v]]) if v % 4 else v for v in graph.vertices]
    coarse_of = contraction.number_clusters(leaders)
    coarse_loads = metrics.block_loads(case.loads, coarse_of, max(coarse_of) + 1)
    for found, expected in (
        (
            backend.volume_nets(csr, up(np.array(case.sizes, np.int64))),
            nets.volume_nets(graph, case.sizes),
        ),
        (backend.cut_nets(csr, shift), nets.cut_nets(graph, shift)),
    ):
        yield from _compare_level(backend, case, found, expected, case.loads)
        least = 1 + case.key % 3
        found = backend.sample_nets(found, least, case.key)
        expected = nets.sample_nets(expected, least, case.key)
        coarse = backend.contract_nets(found, up(_int32(coarse_of)), len(coarse_loads))
        expected = nets.contract_nets(expected, coarse_of)
        yield from _compare_level(backend, case, coarse, expected, coarse_loads)


def _leaders(backend: Backend, graph: Csr, max_weight: int) -> Array:
    """One round of clustering, whose result must not depend on the order within rows."""
    groups = backend.xp.zeros(len(graph.vertex_weights), "int32")
    priorities = backend.prioritise(graph, None, groups, 0) >> 8 << 8  # so that some tie
    mates = backend.match(graph, priorities, max_weight, True)
    return backend.download(backend.gather_leftovers(graph, priorities, mates, groups, max_weight))


def _compare_level(
    backend: Backend, case: Case, found: Nets, expected: list[nets.Net], loads: list[list[int]]
) -> Iterator[Comparison]:
    n, k = len(loads), len(case.limits)
    incident: list[list[int]] = [[] for _ in loads]
    for number, net in enumerate(expected):
        for pin in net.pins - {net.owner}:
            incident[pin].append(number)
    listed = [(net.owner, sorted(net.pins - {net.owner}), net.weight) for net in expected]
    comparison = Comparison("nets", _listed(backend.download(found)), (listed, incident))
    yield comparison
    if not comparison.same:
        return

    labels, fixed = case.labels[:n], case.fixed[:n]
    rules = Constraints(np.array(loads, np.int64), _int32(fixed), np.array(case.limits, np.int64))
    refiner = backend.refiner(found, backend.upload(rules), backend.upload(_int32(labels)))
    refiner.run(case.sweeps)
    level = refinement.Level(expected, loads, fixed, case.limits)
    labels = refinement.run_sweeps(level, labels, [prices.Sweep(*sweep) for sweep in case.sweeps])
    cut_pins = sum(len(net.pins) - 1 for net in expected if len({labels[v] for v in net.pins}) > 1)
    totals = _totals(
        loads, labels, nets.net_volumes(expected, labels, k), nets.net_halos(expected, labels, k)
    )
    yield Comparison(
        "refinement",
        (backend.download(refiner.labels()), refiner.totals(), refiner.cut_pins()),
        (_int32(labels), totals, cut_pins),
    )


def _listed(found: Nets) -> tuple[list[Any], list[list[int]]]:
    owners = np.repeat(np.arange(len(found.owned) - 1), np.diff(found.owned)).tolist()
    pins, incident = (
        [row.tolist() for row in np.split(rows.entries, rows.offsets[1:])[:-1]]
        for rows in (found.pins, found.incident)
    )
    return list(zip(owners, map(sorted, pins), found.weights.tolist(), strict=True)), incident


def _totals(
    loads: list[list[int]], labels: list[int], volumes: list[int], halos: list[int]
) -> tuple[Array, ...]:
    k = len(volumes)
    sizes = metrics.block_sums([1] * len(labels), labels, k)
    sums = metrics.block_loads(loads, labels, k), volumes, halos, sizes
    return tuple(np.array(values, np.int64) for values in sums)


def _per_arc(graph: Graph, values: dict[Edge, Any], dtype: Any = np.float64) -> Array:
    return np.array([values[edge(u, v)] for u in graph.vertices for v in graph.adjacency[u]], dtype)


def _int32(values: list[int]) -> Array:
    return np.array(values, np.int32)


def _bits(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_bits(part) for part in value]
    return (value.dtype, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value
