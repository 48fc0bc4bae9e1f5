"""The flat arrays that travel between stages. They live wherever their backend keeps them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

# An array is one-dimensional and contiguous, unless its owner says otherwise. A CuPy array has the
# type of the NumPy array that it stands for, since the stages use both in the same way.
Int32s: TypeAlias = NDArray[np.int32]
Int64s: TypeAlias = NDArray[np.int64]
UInt16s: TypeAlias = NDArray[np.uint16]
UInt32s: TypeAlias = NDArray[np.uint32]
Bytes: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]
Objects: TypeAlias = NDArray[np.object_]
Array: TypeAlias = NDArray[Any]  # where the dtype varies
ArrayModule: TypeAlias = ModuleType  # NumPy or CuPy
Arrays = TypeVar("Arrays")  # an array, or nested named tuples of them

LONGEST_MASK = 2**31 - 1  # CuPy counts the entries of a boolean mask in 32 bits
# Encloses each copy between the host and a GPU, and gets its direction and its bytes.
COPYING: ContextVar[Callable[[str, int], AbstractContextManager[None]]] = ContextVar(
    "copying", default=lambda direction, size: nullcontext()
)
ONE_MACHINE = 2**31 - 1  # as `Sweep.blocks_per_machine`: more than there are blocks


class Csr(NamedTuple):
    """A simple undirected graph. Each edge is two arcs, and each row is sorted."""

    offsets: Int64s  # vertices + 1
    neighbours: Int32s  # per arc
    edge_weights: Int64s  # per arc; or empty, if all are 1
    vertex_weights: Int64s


class Rows(NamedTuple):
    """A list of lists: row i is entries[offsets[i]:offsets[i + 1]]."""

    offsets: Int64s
    entries: Int32s


class Matrix(NamedTuple):
    """A sparse matrix of real numbers."""

    rows: Rows  # the columns of each row's entries
    values: Floats  # per entry; or empty, if all are 1


class Laplacian(NamedTuple):
    """The problem (D - A) x = λ M x."""

    adjacency: Matrix  # A
    degrees: Floats  # the diagonal of D; but 1 where a vertex has no edges
    masses: Floats  # the diagonal of M


class Digraph(NamedTuple):
    """A simple directed graph. An arc carries its tail's row to its head. Each row is sorted."""

    successors: Rows  # the heads of each vertex's arcs. An arc's number is its position here
    predecessors: Rows  # the tails of the arcs into each vertex
    weights: Int64s  # per arc; or empty, if all are 1
    undirected: bool = False  # each arc has its reverse, and the two stand for one edge

    @classmethod
    def both_ways(cls, graph: Csr) -> "Digraph":
        """Two arcs for each edge, with no copy."""
        rows = Rows(graph.offsets, graph.neighbours)
        return cls(rows, rows, graph.edge_weights, undirected=True)


class Network(NamedTuple):
    """The input, on the backend's device."""

    graph: Csr  # without any direction
    sizes: Int64s  # what each vertex's row counts for when it is sent
    arcs: Digraph | None = None  # only if the graph is directed

    @property
    def all_arcs(self) -> Digraph:
        """The arcs that rows travel along, whether or not the graph is directed."""
        return self.arcs or Digraph.both_ways(self.graph)


class Nets(NamedTuple):
    """Who must hear from whom. The block of a net's owner is its home.

    The home sends the net's weight to each other block that the net touches, and receives the
    net's inward weight from each.
    """

    owned: Int64s  # vertex v owns the nets owned[v] to owned[v + 1] - 1
    weights: Int64s  # per net, below 2**31
    inward: Int64s  # likewise; or empty, if all are 0
    # The owner is a pin too, but is not listed. So a graph's rows serve as its nets, with no copy.
    pins: Rows  # each net's other vertices, in no set order
    incident: Rows  # each vertex's nets, ascending, without those that it owns
    # Whenever v is a pin of u's nets, u is a pin of v's. Then the homes of a vertex's `incident`
    # nets are all the blocks next to it.
    mutual: bool
    # Whether the home counts a net that touches other blocks just once, however many those are.
    # Each of those still counts it too. That is how a hypergraph's cut nets are counted.
    counted_once: bool = False

    def total_weight(self) -> int:
        return int(self.weights.sum()) + (int(self.inward.sum()) if len(self.inward) else 0)


class Incidence(NamedTuple):
    """A hypergraph's nets, as the input has them. They have no owners."""

    pins: Rows  # each net's distinct vertices, ascending
    weights: Int64s  # per net


class Totals(NamedTuple):
    """Per-block sums, as int64 arrays of length k."""

    loads: Int64s  # a row per block, and a column per constraint
    volumes: Int64s
    halos: Int64s
    sizes: Int64s  # number of vertices


class Cover(NamedTuple):
    """The fewest rows and partial sums that serve all arcs between blocks."""

    summed: Flags  # per arc: it belongs to its head's sum, and not to its tail's row
    volumes: Int64s  # per block, on the host
    halos: Int64s


class Bundles(NamedTuple):
    """The arcs into each vertex, by edge type. A bundle has those of one type into one vertex."""

    firsts: Int64s  # vertex v has the bundles firsts[v] to firsts[v + 1] - 1
    edge_types: Int32s  # per bundle
    tails: Rows  # per bundle


class Hops(NamedTuple):
    """How a batch grows from its seeds. cpu_reference/sampling.py has the rule."""

    fanouts: Int64s  # a row per hop, the first hop first, and a column per edge type
    resamples: bool  # whether all vertices met so far pick in each hop, and not only the new ones


class Batches(NamedTuple):
    """Mini-batches for neighbour sampling."""

    seeds: Rows  # of each batch. They may repeat
    keys: Int64s  # per batch. A vertex picks the same neighbours in batches with one key


class Constraints(NamedTuple):
    """What a partition of one level must respect."""

    loads: Int64s  # a row per vertex, and a column per constraint
    fixed: Int32s  # a fixed vertex's block, or -1 for a free vertex
    limits: Int64s  # the most load that a block may have, with a row per block
    floors: Int64s  # likewise, the least
    # Only for repartitioning: each vertex's old block, and what it counts for if it lies elsewhere.
    old_blocks: Int32s = np.empty(0, np.int32)
    move_weights: Int64s = np.empty(0, np.int64)


class Sweep(NamedTuple):
    """One pass of refinement over all vertices; cpu_reference/refinement.py defines it."""

    key: int
    sub_rounds: int  # a power of two
    draws: int  # how many of its nets a vertex looks at to find neighbouring blocks
    candidates: int  # how many neighbouring blocks it prices, at most 4
    exponent: int  # a block's price grows as volume ** exponent. It is a power of two, or 0
    exchange: bool  # whether volumes and halos are priced against the largest of both
    halo_price: float  # of the largest halo; cpu_reference/prices.py has the rule
    temperature: float  # scales the loss that a move may cause
    penalty_weight: float  # of the penalty on overload and underload
    decay: int  # by how much all cached losses have been lowered, from the first sweep to this one
    evicts: bool  # whether overload may push a vertex into a block that is not its neighbour
    blocks_per_machine: int = ONE_MACHINE  # no vertex may leave its machine
    move_price: float = 0.0  # of a unit of `Constraints.move_weights`, in mean prices


def weights_per_arc(xp: ArrayModule, graph: Csr) -> Int64s:
    """The edge weights, spelled out even if all are 1."""
    if len(graph.edge_weights):
        return graph.edge_weights
    return xp.full(len(graph.neighbours), 1, "int64")


def map_arrays(function: Callable[[Array], Array], arrays: Any) -> Any:
    """Apply a function to an array, or to each array in nested tuples."""
    if isinstance(arrays, tuple):
        return getattr(arrays, "_make", tuple)(map_arrays(function, field) for field in arrays)
    return arrays if arrays is None or isinstance(arrays, bool) else function(arrays)


def to_host(arrays: Arrays) -> Arrays:
    return map_arrays(_downloaded, arrays)


def _downloaded(array: Array) -> Array:
    if not is_on_device(array):
        return array
    with COPYING.get()("to the host", array.nbytes):
        return cast(Any, array).get()


def device_number(array: Any) -> int:
    """Of an array on a GPU."""
    return int(array.device.id)


def is_on_device(array: Any) -> bool:
    return hasattr(array, "__cuda_array_interface__")


def selected(xp: ArrayModule, array: Array, mask: Flags) -> Array:
    """array[mask], of any length."""
    if len(mask) <= LONGEST_MASK or not is_on_device(mask):
        return array[mask]
    parts = (slice(start, start + LONGEST_MASK) for start in range(0, len(mask), LONGEST_MASK))
    return xp.concatenate([array[part][mask[part]] for part in parts])
