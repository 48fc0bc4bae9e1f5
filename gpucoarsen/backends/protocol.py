"""What a backend offers, phase by phase. `cpu_reference` defines each result to the bit.

Arrays go in and come out on the backend's device, and only `download` brings one to the host.
Per-arc arrays of a `Csr` hold the same value on both arcs of an edge.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from gpucoarsen.arrays import (
    Array,
    ArrayModule,
    Arrays,
    Batches,
    Bundles,
    Constraints,
    Cover,
    Csr,
    Digraph,
    Flags,
    Floats,
    Hops,
    Incidence,
    Int32s,
    Int64s,
    Laplacian,
    Matrix,
    Nets,
    Rows,
    Sweep,
    Totals,
    UInt16s,
    UInt32s,
)

Outcome = TypeVar("Outcome")

ALGEBRAIC_VECTORS = 3
ALGEBRAIC_SWEEPS = 7
ALGEBRAIC_ONE = 2**30  # 1.0 in the algebraic distance's fixed point
MAX_TREES = 2**16 - 1  # the uses of an arc are counted in 16 bits
PANEL = 16  # points have a multiple of so many coordinates
SUM_PIECE = 128  # terms of a sum of floats that are added up apart from the others
ID_BITS = 31  # an offer is priority << ID_BITS | LAST_ID - vertex, so that low ids win ties
LAST_ID = 2**ID_BITS - 1
HOP_SHIFT = 40  # a bundle's random picks are drawn for the item hop << HOP_SHIFT | bundle
PROPAGATION_SUB_ROUNDS = 8  # in each round of label propagation
BALLOTS = 16  # the most that a vertex draws from its arcs in one turn of label propagation
FULL_SHARE = 2**16  # 1.0 for the `share` of `sample_batches`


def chebyshev_weights(sweeps: int) -> list[tuple[float, float]]:
    """The momentum and the step of each sweep of `smooth`."""
    return [((2 * s - 3) / (2 * s + 1), (4 * s - 2) / (2 * s + 1)) for s in range(1, sweeps + 1)]


class Refiner(Protocol):
    """A partition of one level, under refinement."""

    decay: int  # `Sweep.decay` of the latest sweep, or 0

    def run(self, sweeps: Sequence[Sweep]) -> None: ...

    def labels(self) -> Int32s:
        """A copy of the labels, on the device."""

    def totals(self) -> Totals:
        """A copy of the per-block sums, on the host. Volumes and halos include messages' costs."""

    def cut_pins(self) -> int:
        """The number of listed pins in nets that touch more than one block."""


class Device(Protocol):
    """Where arrays live, and how work is started there. Every phase needs this."""

    name: str
    xp: ArrayModule  # NumPy or CuPy, for the element-wise steps between stages

    def session(self) -> AbstractContextManager[Any]:
        """Holds the threads or the device. All other calls belong inside it."""

    def upload(self, arrays: Arrays) -> Arrays:
        """An array, or nested named tuples of arrays, on the device."""

    def download(self, arrays: Arrays) -> Arrays:
        """The same, on the host."""

    def detached(self, array: Array) -> Array:
        """A copy that may outlast the session, and keeps none of its other memory alive."""

    def synchronise(self) -> None:
        """Wait for all work so far, so that a clock can be read."""

    def suited_to(self, entries: int) -> "Backend":
        """This backend, or the host's if a level with so few entries is quicker there."""

    def each(
        self, task: Callable[[Any], Outcome], items: Iterable[Any], entries: int
    ) -> list[Outcome]:
        """task(item) for each item: side by side, if that pays for arrays of so many entries."""

    def transpose(self, rows: Rows, columns: int) -> Rows:
        """For each column, the ascending rows that hold it."""

    def hashes(self, key: int, items: Array) -> Int64s:
        """Per item: 63 random bits, as in cpu_reference/randomness.py."""


class RatingStages(Device, Protocol):
    """The paper's edge ratings."""

    def contrast(self, graph: Csr, trees: int, key: int) -> UInt16s:
        """Per arc: the contrast from a sample of BFS trees."""

    def spanning_forest(self, graph: Csr, contrast: UInt16s, key: int) -> Int32s:
        """Per vertex: its parent in the minimum forest, or -1 at a tree's lowest vertex."""

    def cut_conductance(self, graph: Csr, parent: Int32s) -> Floats:
        """Per vertex: the conductance of its parent edge's cut, or NaN at a root."""

    def path_minima(self, graph: Csr, parent: Int32s, conductance: Floats) -> Floats:
        """Per arc: the paper's Cond."""

    def algebraic_closeness(self, graph: Csr, key: int) -> Floats:
        """Per arc: the edge's weight over its algebraic distance."""

    def rate(self, graph: Csr, factors: Floats | None) -> Floats:
        """Per arc: weight * factor / (c(u) * c(v)).

        Without factors, the edge's weight is its factor.
        """


class CoarseningStages(RatingStages, Protocol):
    """From ratings to clusters, and from clusters to the next graph."""

    def prioritise(self, graph: Csr, factors: Floats | None, groups: Int32s, key: int) -> UInt32s:
        """Per arc: the rounded rating and a random tie-break; 0 between groups."""

    def match(
        self, graph: Csr, priorities: UInt32s, max_weight: int, rating_threshold: bool
    ) -> Int32s:
        """Per vertex: its mate in the greedy matching, or -1.

        With `rating_threshold`, a vertex refuses any edge that rates under half of its best one.
        """

    def pair_leaders(self, mates: Int32s) -> Int32s:
        """Per vertex: the lower of itself and its mate."""

    def cluster_two_hop(
        self, graph: Csr, priorities: UInt32s, mates: Int32s, groups: Int32s, max_weight: int
    ) -> Int32s:
        """Per vertex: its cluster's leader, once unmatched vertices have joined too."""

    def propagate_labels(
        self, graph: Csr, groups: Int32s, max_weight: int, rounds: int, key: int
    ) -> Int32s:
        """Per vertex: its cluster's label. That is a vertex of its group, but maybe no member."""

    def favourites(self, graph: Csr, priorities: UInt32s) -> Int64s:
        """Per vertex: the best offer among its arcs, or 0 if it has none."""

    def component_leaders(self, graph: Csr) -> Int32s:
        """Per vertex: the lowest vertex that arcs of positive weight connect it with.

        An arc needs no reverse here.
        """

    def number_clusters(self, leaders: Int32s) -> tuple[Int32s, int]:
        """Per vertex: its leader's rank among the leaders. Also their number."""

    def contract(self, graph: Csr, coarse_of: Int32s, count: int) -> Csr:
        """The coarse graph, with each row in no set order.

        That will do for `prioritise`, `match`, `cluster_two_hop`, `contract` and `sparsify`.
        """

    def sort_rows(self, graph: Csr) -> Csr:
        """A graph from `contract`, in the order that everything else needs."""

    def sparsify(self, graph: Csr, degree: int, key: int) -> Csr:
        """A sample of the edges, with about `degree` for each vertex. Rows keep their order."""

    def sum_loads(self, loads: Int64s, cluster_of: Int32s, count: int) -> Int64s:
        """From a row of loads per vertex to a row per cluster."""


class EmbeddingStages(Device, Protocol):
    """Points for the vertices, by which `spectral` and `features` coarsen."""

    def prioritise_by_distance(
        self, graph: Csr, points: Floats, inertia: Floats, groups: Int32s, key: int
    ) -> UInt32s:
        """Per arc: highest where a merge moves the two points least.

        It is 0 between groups, on a loop, and where the edge's weight is 0.
        """

    def multiply(self, matrix: Matrix, points: Floats) -> Floats:
        """matrix @ points. Points are float64, with a row for each vertex."""

    def inner_products(self, left: Floats, points: Floats) -> Floats:
        """left.T @ points. `left` may have any width."""

    def combine(self, left: Floats, points: Floats) -> Floats:
        """left @ points, where the points are few. `left` may have any width."""

    def eigenpairs(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues of a small symmetric matrix, and its eigenvectors as rows.

        All three arrays are on the host.
        """

    def smooth(
        self, problem: Laplacian, points: Floats, eigenvalues: Floats, sweeps: int
    ) -> Floats:
        """The points after so many Jacobi sweeps. It may overwrite those that it was given."""


class TrafficStages(Device, Protocol):
    """A job's nets on each level, and the figures of a partition."""

    def measure(
        self, arcs: Digraph, sizes: Int64s, loads: Int64s, labels: Int32s, k: int
    ) -> tuple[Totals, int]:
        """The per-block sums, on the host, and the edge cut."""

    def measure_nets(self, incidence: Incidence, labels: Int32s, k: int) -> tuple[Int64s, int]:
        """The weight of the cut nets that touch each block, on the host, and that of all."""

    def join_pins(self, rings: Incidence, partners: Int64s) -> Csr:
        """A graph for `contract`, with a vertex of no weight for each pin.

        A pin has so many `partners` in its net's ring, and their arcs have the net's weight.
        """

    def volume_nets(self, arcs: Digraph, sizes: Int64s) -> Nets:
        """One net per vertex: itself and its successors."""

    def cut_nets(self, graph: Csr, shift: int) -> Nets:
        """One net per arc, with its weight over 2**shift, rounded up."""

    def minimum_cover(self, arcs: Digraph, labels: Int32s, k: int) -> Cover:
        """The fewest rows and partial sums that serve the arcs between blocks."""

    def sum_nets(self, arcs: Digraph, summed: Flags) -> Nets:
        """Each vertex sends along its arcs that are not summed, and receives along the others."""

    def sample_batches(self, bundles: Bundles, batches: Batches, hops: Hops, share: int) -> Rows:
        """For each batch, a random share of the vertices that it meets, in no set order."""

    def sample_nets(self, nets: Nets, least: int, key: int) -> Nets:
        """The same nets, each lighter one with the weight `least` or 0, at random."""

    def contract_nets(self, nets: Nets, coarse_of: Int32s, count: int) -> Nets:
        """The nets with clusters for their owners and pins. Equal ones merge."""


class RefinementStages(Device, Protocol):
    """Improving the partition of one level."""

    def refiner(
        self, nets: Nets, constraints: Constraints, labels: Int32s, message_cost: int = 0
    ) -> Refiner:
        """It works on a copy of the labels. cpu_reference/messages.py explains `message_cost`."""

    def place(self, graph: Csr, labels: Int32s, k: int, key: int) -> Int32s:
        """A copy of the labels, in which each -1 has given way to that of a nearby vertex."""

    def hops(self, graph: Csr, groups: Int32s, is_source: Flags) -> Int32s:
        """Per vertex: how far the nearest source is, on paths within its group; or -1."""

    def postprocess(
        self,
        graph: Csr,
        sizes: Int64s,
        constraints: Constraints,
        labels: Int32s,
        rounds: int,
        key: int,
    ) -> Int32s:
        """The paper's MCV postprocessing. It is sequential, so all its arrays are on the host."""


class Backend(CoarseningStages, EmbeddingStages, TrafficStages, RefinementStages, Protocol):
    """All the phases. Only what drives several of them asks for this."""
