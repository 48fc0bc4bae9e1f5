"""Each stage of a backend against `cpu_reference`, on one graph.

A stage gets the reference's results as its input, so a difference shows where it arises.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cpu_reference import (
    conductance,
    contraction,
    contrast,
    forest,
    hypergraph,
    label_propagation,
    matching,
    messages,
    metrics,
    nets,
    partial_sums,
    placement,
    prices,
    ratings,
    refinement,
    sparsification,
)
from cpu_reference.graph import Graph
from gpucoarsen.arrays import Array, Constraints, Csr, Int32s, Nets
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.verification.comparison import (
    Case,
    Comparison,
    as_csr,
    as_digraph,
    compare_nets,
    int32s,
    per_arc,
)
from gpucoarsen.verification.embedding import compare_merging, compare_vectors
from gpucoarsen.verification.hypergraphs import compare_hypergraph
from gpucoarsen.verification.sampling import compare_sampling


def compare_all(backend: Backend, case: Case) -> Iterator[Comparison]:
    yield from compare_ratings(backend, case)
    yield from compare_coarsening(backend, case)
    yield from compare_refinement(backend, case)
    yield from compare_traffic(backend, case)
    yield from compare_cut_nets(backend, case)
    yield from compare_hypergraph(backend, case)
    yield from compare_placement(backend, case)
    yield from compare_sampling(backend, case)
    yield from compare_vectors(backend, case)
    yield from compare_merging(backend, case)


def compare_ratings(backend: Backend, case: Case) -> Iterator[Comparison]:
    graph, key, up, down = case.graph, case.key, backend.upload, backend.download
    csr = up(as_csr(graph))

    gamma = contrast.contrast(graph, case.trees, key)
    on_arcs = per_arc(graph, gamma, np.uint16)
    yield Comparison("contrast", down(backend.contrast(csr, case.trees, key)), on_arcs)

    parent = forest.spanning_forest(graph, gamma, key)
    found: Any = backend.spanning_forest(csr, up(on_arcs), key)
    yield Comparison("spanning forest", down(found), int32s(parent))

    cuts = conductance.cut_conductance(graph, parent)
    found = backend.cut_conductance(csr, up(int32s(parent)))
    yield Comparison("cut conductance", down(found), np.array(cuts))

    cond = conductance.path_minima(graph, parent, cuts)
    found = backend.path_minima(csr, up(int32s(parent)), up(np.array(cuts)))
    yield Comparison("path minima", down(found), per_arc(graph, cond))

    closeness = ratings.algebraic_closeness(graph, key)
    found = backend.algebraic_closeness(csr, key)
    yield Comparison("algebraic distance", down(found), per_arc(graph, closeness))

    for factors in (cond, closeness, None):
        found = backend.rate(csr, None if factors is None else up(per_arc(graph, factors)))
        yield Comparison("ratings", down(found), per_arc(graph, ratings.rate(graph, factors)))


def compare_coarsening(backend: Backend, case: Case) -> Iterator[Comparison]:
    graph, limit, up, down = case.graph, case.max_weight, backend.upload, backend.download
    csr, groups = up(as_csr(graph)), up(int32s(case.groups))
    factors = {ends: (1 + sum(ends) % 3) / 3 for ends in graph.edges()} if case.key % 2 else None

    priorities = matching.prioritise(ratings.rate(graph, factors), case.groups, case.key)
    on_arcs = per_arc(graph, priorities, np.uint32)
    given = None if factors is None else up(per_arc(graph, factors))
    found: Any = backend.prioritise(csr, given, groups, case.key)
    yield Comparison("priorities", down(found), on_arcs)

    for rating_threshold in (False, True):
        mates = matching.match(graph, priorities, limit, rating_threshold)
        yield Comparison(
            "matching",
            down(backend.match(csr, up(on_arcs), limit, rating_threshold)),
            int32s(mates),
        )
    found = backend.pair_leaders(up(int32s(mates)))
    yield Comparison("matching", down(found), int32s(matching.pair_leaders(mates)))

    leaders = matching.cluster_two_hop(graph, priorities, mates, case.groups, limit)
    found = backend.cluster_two_hop(csr, up(on_arcs), up(int32s(mates)), groups, limit)
    yield Comparison("two-hop clustering", down(found), int32s(leaders))

    for bound in (limit, 8 * limit):
        labels = label_propagation.propagate_labels(graph, case.groups, bound, 2, case.key)
        found = backend.propagate_labels(csr, groups, bound, 2, case.key)
        yield Comparison("label propagation", down(found), int32s(labels))

    coarse_of = int32s(contraction.number_clusters(leaders))
    count = int(coarse_of.max()) + 1
    found, found_count = backend.number_clusters(up(int32s(leaders)))
    yield Comparison("contraction", (down(found), found_count), (coarse_of, count))
    coarse = as_csr(contraction.contract(graph, coarse_of.tolist()), bare=False)
    unsorted = backend.contract(csr, up(coarse_of), count)
    yield Comparison("contraction", down(backend.sort_rows(unsorted)), coarse)
    expected: Any
    found, expected = (_leaders(backend, rows, 2 * limit) for rows in (unsorted, up(coarse)))
    yield Comparison("matching", found, expected)

    degree = 1 + case.key % 4
    expected = as_csr(sparsification.sparsify(graph, degree, case.key), bare=False)
    yield Comparison("sparsification", down(backend.sparsify(csr, degree, case.key)), expected)

    loads = up(np.array(case.loads, np.int64))
    expected = np.array(metrics.block_loads(case.loads, coarse_of.tolist(), count), np.int64)
    yield Comparison("contraction", down(backend.sum_loads(loads, up(coarse_of), count)), expected)


def compare_refinement(backend: Backend, case: Case) -> Iterator[Comparison]:
    """The nets of an undirected graph's halos and of its cut."""
    graph, up = case.graph, backend.upload
    yield from _compare_halos(backend, case, graph)
    shift = max(graph.volume(graph.vertices).bit_length() - 30, 0)
    found, expected = backend.cut_nets(up(as_csr(graph)), shift), nets.cut_nets(graph, shift)
    yield from _compare_levels(backend, case, found, expected, mutual=True)


def compare_traffic(backend: Backend, case: Case) -> Iterator[Comparison]:
    """The halos of a directed graph, and partial sums on both kinds of graph."""
    yield from _compare_halos(backend, case, case.digraph)
    k, up = len(case.limits), backend.upload
    for graph in (case.graph, case.digraph):
        arcs, cover = up(as_digraph(graph)), partial_sums.minimum_cover(graph, case.labels, k)
        summed = np.array([arc in cover.summed for arc in graph.arcs()], bool)
        expected = summed, np.array(cover.volumes, np.int64), np.array(cover.halos, np.int64)
        found = backend.minimum_cover(arcs, up(int32s(case.labels)), k)
        yield Comparison("minimum cover", backend.download(found), expected)
        listed = backend.sum_nets(arcs, up(summed)), partial_sums.sum_nets(graph, cover.summed)
        yield from _compare_levels(backend, case, *listed, mutual=False)


def compare_cut_nets(backend: Backend, case: Case) -> Iterator[Comparison]:
    """Nets that their homes count once. Each vertex and its successors form one."""
    graph, sizes = case.digraph, backend.upload(np.array(case.sizes, np.int64))
    listed = [(frozenset([v, *graph.adjacency[v]]), case.sizes[v]) for v in graph.vertices]
    found = backend.volume_nets(backend.upload(as_digraph(graph)), sizes)._replace(
        counted_once=True
    )
    if case.key // 64 % 2:
        expected = hypergraph.nets_for_cut(listed, list(graph.vertices))
    else:
        expected = hypergraph.nets_for_block_volumes(listed, list(graph.vertices))
        found = found._replace(inward=sizes)
    yield from _compare_levels(backend, case, found, expected, mutual=False)


def compare_placement(backend: Backend, case: Case) -> Iterator[Comparison]:
    """Scattered vertices are new, and so is a range that takes several rounds to fill."""
    graph, k, up = case.graph, len(case.limits), backend.upload
    given = [-1 if v % 5 == 0 or 10 < v < 30 else label for v, label in enumerate(case.labels)]
    found = backend.download(backend.place(up(as_csr(graph)), up(int32s(given)), k, case.key))
    yield Comparison("placement", found, int32s(placement.place(graph, given, k, case.key)))
    sources = [v % 23 == 0 for v in graph.vertices]
    found = backend.hops(up(as_csr(graph)), up(int32s(case.groups)), up(np.array(sources)))
    expected = int32s(placement.hops(graph, case.groups, sources))
    yield Comparison("placement", backend.download(found), expected)


def _compare_halos(backend: Backend, case: Case, graph: Graph) -> Iterator[Comparison]:
    k, up = len(case.limits), backend.upload
    arcs, sizes = up(as_digraph(graph)), up(np.array(case.sizes, np.int64))
    volumes = metrics.block_volumes(graph, case.sizes, case.labels, k)
    halos = metrics.block_halos(graph, case.sizes, case.labels, k)
    totals = _totals(case.loads, case.labels, volumes, halos)
    loads, labels = up(np.array(case.loads, np.int64)), up(int32s(case.labels))
    found = backend.measure(arcs, sizes, loads, labels, k)
    yield Comparison("metrics", found, (totals, metrics.edge_cut(graph, case.labels)))
    listed = backend.volume_nets(arcs, sizes), nets.volume_nets(graph, case.sizes)
    yield from _compare_levels(backend, case, *listed, mutual=not graph.directed)


def _compare_levels(
    backend: Backend, case: Case, found: Nets, expected: list[nets.Net], mutual: bool
) -> Iterator[Comparison]:
    """On the input graph, and on a sample of the nets after a contraction."""
    graph, loads = case.graph, case.loads
    yield from _compare_level(backend, case, found, expected, loads, mutual)
    # Any clustering will do, and this one makes some nets equal and others vanish.
    leaders = [min([v, *graph.adjacency[v]]) if v % 4 else v for v in graph.vertices]
    coarse_of = contraction.number_clusters(leaders)
    loads, least = metrics.block_loads(loads, coarse_of, max(coarse_of) + 1), 1 + case.key % 3
    found = backend.sample_nets(found, least, case.key)
    found = backend.contract_nets(found, backend.upload(int32s(coarse_of)), len(loads))
    expected = nets.contract_nets(nets.sample_nets(expected, least, case.key), coarse_of)
    yield from _compare_level(backend, case, found, expected, loads, mutual)
    # Only merged nets have two different weights to scale.
    found = backend.sample_nets(found, 5, case.key)
    expected = nets.sample_nets(expected, 5, case.key)
    yield compare_nets(backend, found, expected, len(loads))


def _leaders(backend: Backend, graph: Csr, max_weight: int) -> Int32s:
    """One round of clustering, whose result must not depend on the order within rows."""
    groups = backend.xp.zeros(len(graph.vertex_weights), "int32")
    priorities: Array = backend.prioritise(graph, None, groups, 0) >> 8 << 8  # so that some tie
    mates = backend.match(graph, priorities, max_weight, True)
    return backend.download(backend.cluster_two_hop(graph, priorities, mates, groups, max_weight))


def _compare_level(
    backend: Backend,
    case: Case,
    found: Nets,
    expected: list[nets.Net],
    loads: list[list[int]],
    mutual: bool,
) -> Iterator[Comparison]:
    n, k = len(loads), len(case.limits)
    comparison = compare_nets(backend, found, expected, n)
    yield comparison
    if not comparison.same:
        return

    labels, fixed = case.labels[:n], case.fixed[:n]
    old_blocks = [(label + v // 3 % 2) % k for v, label in enumerate(labels)]
    move_weights, limits = [v % 3 for v in range(n)], np.array(case.limits, np.int64)
    migration = int32s(old_blocks), np.array(move_weights, np.int64)
    constraints = Constraints(
        np.array(loads, np.int64),
        int32s(fixed),
        limits,
        np.array(case.floors, np.int64),
        *migration,
    )
    # In half of the cases, the last sweep puts a price on moves.
    sweeps = [*case.sweeps[:-1], case.sweeps[-1]._replace(move_price=case.key // 2 % 2 * 0.7)]
    cost = (0, 0, 1, 300)[(case.key // 16 + n) % 4] * (not found.counted_once)  # of a message
    refiner = backend.refiner(
        found, backend.upload(constraints), backend.upload(int32s(labels)), cost
    )
    refiner.run(sweeps)
    level = refinement.Level(
        expected, loads, fixed, case.limits, case.floors, mutual, old_blocks, move_weights, cost
    )
    labels = refinement.run_sweeps(level, labels, [prices.Sweep(*sweep) for sweep in sweeps])
    cut_pins = sum(len(net.pins) - 1 for net in expected if len({labels[v] for v in net.pins}) > 1)
    rows = nets.net_volumes(expected, labels, k), nets.net_halos(expected, labels, k)
    totals = _totals(loads, labels, *messages.Messages(expected, labels, cost).added_to(*rows))
    yield Comparison(
        "refinement",
        (backend.download(refiner.labels()), refiner.totals(), refiner.cut_pins()),
        (int32s(labels), totals, cut_pins),
    )


def _totals(
    loads: list[list[int]], labels: list[int], volumes: list[int], halos: list[int]
) -> tuple[Array, ...]:
    k = len(volumes)
    sizes = metrics.block_sums([1] * len(labels), labels, k)
    sums = metrics.block_loads(loads, labels, k), volumes, halos, sizes
    return tuple(np.array(values, np.int64) for values in sums)
