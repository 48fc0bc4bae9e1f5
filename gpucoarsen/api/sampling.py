"""The public class `Sampling`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import whole_number


@dataclass(frozen=True, eq=False)
class Sampling:
    """A job that trains on sampled mini-batches, as DistDGL and GraphStorm do.

    Each block deals its own training vertices into batches, samples their neighbourhoods, and
    fetches the rows that other blocks hold. In each hop, every vertex that the last hop met for the
    first time picks some of the sources of its arcs, without replacement.

    Attributes
    ----------
    train : array_like or dict
        The training vertices: a mask, or their ids, which are positions unless the graph has ids of
        its own. For link prediction, the training edges as an `edge_index` or as pairs: their ends
        are then the training vertices, and the edges are spread evenly too, each with its target.
        For a graph with node types, a dict by node type, or by (source, relation, target).
    fanouts : sequence of int
        How many neighbours a vertex picks in each hop, or -1 for all. The first belongs to the hop
        from the training vertices, as in PyG. DGL lists them the other way round. The default is
        (15, 10).
    batch_size : int
        The training vertices in one batch of one block. The default is 1,024.

    Examples
    --------
    >>> from gpucoarsen import evaluate
    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    >>> job = Sampling([2, 5], fanouts=(-1, -1))
    >>> evaluate(path, [0, 0, 0, 1, 1, 1], sampling=job).block_halos.tolist()
    [2, 0]
    """

    train: ArrayInput | Mapping[Any, ArrayInput]
    fanouts: Sequence[int] = (15, 10)
    batch_size: int = 1024

    def __post_init__(self) -> None:
        given = self.fanouts.tolist() if hasattr(self.fanouts, "tolist") else self.fanouts
        if not isinstance(given, list | tuple) or not given:
            raise InputError(f"fanouts must list a number per hop, such as (15, 10); not {given!r}")
        fanouts = tuple(whole_number(fanout, "a fanout", -1) for fanout in given)
        object.__setattr__(self, "fanouts", fanouts)
        object.__setattr__(self, "batch_size", whole_number(self.batch_size, "batch_size", 1))
