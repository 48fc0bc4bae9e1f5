"""The public class `Sampling`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import flag, whole_number

Fanouts: TypeAlias = Sequence[int | Mapping[Any, int]] | Mapping[Any, Sequence[int]]


@dataclass(frozen=True, eq=False)
class Sampling:
    """A job that trains on sampled mini-batches, as DistDGL and GraphStorm do.

    Each block deals its training vertices or edges into batches, samples their neighbourhoods, and
    fetches the rows that other blocks hold. In each hop, every vertex that the last hop met for the
    first time picks some of the sources of its arcs, without replacement.

    `partition` gives each block exactly its share of the training set, as DistDGL would deal it.

    Attributes
    ----------
    train : array_like or dict
        The training vertices: a mask, or their ids, which are positions unless the graph has ids of
        its own. For link prediction, the training edges as an `edge_index` or as pairs: each
        belongs to the block of its target, and a batch samples around both ends. For a graph with
        node types, a dict by node type, or by (source, relation, target).
    fanouts : sequence of int, or dict
        How many neighbours a vertex picks in each hop, or -1 for all. The first belongs to the hop
        from the training vertices, as in PyG. DGL lists them the other way round. The default is
        (15, 10). They count for each edge type on its own. A dict has such a sequence for each
        relation, or for each (source, relation, target); or each hop may be a dict.
    batch_size : int
        The training vertices or edges in one batch of one block. The default is 1,024.
    negatives : int
        For link prediction: so many vertices for each training edge, drawn evenly from all that
        have the type of its target. A batch samples around those too. The default is 0.
    like_dgl : bool
        Whether to follow DistDGL where it differs. In each hop, all vertices met so far then pick
        afresh. And unless there are `targets`, the figures are for the batches that `node_split` or
        `edge_split` would deal, which matters for a partition whose shares are not exact. The
        helpers in `gpucoarsen.dgl` set this.

    Examples
    --------
    >>> from gpucoarsen import evaluate
    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    >>> job = Sampling([2, 5], fanouts=(-1, -1))
    >>> evaluate(path, [0, 0, 0, 1, 1, 1], sampling=job).block_halos.tolist()
    [2, 0]
    """

    train: ArrayInput | Mapping[Any, ArrayInput]
    fanouts: Fanouts = (15, 10)
    batch_size: int = 1024
    negatives: int = field(default=0, kw_only=True)
    like_dgl: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "fanouts", _checked_fanouts(self.fanouts))
        object.__setattr__(self, "batch_size", whole_number(self.batch_size, "batch_size", 1))
        object.__setattr__(self, "negatives", whole_number(self.negatives, "negatives", 0))
        object.__setattr__(self, "like_dgl", flag(self.like_dgl, "like_dgl"))


def _checked_fanouts(given: Any) -> tuple[int, ...] | dict[Any, tuple[int, ...]]:
    if isinstance(given, list | tuple) and any(isinstance(hop, Mapping) for hop in given):
        names = dict.fromkeys(name for hop in given if isinstance(hop, Mapping) for name in hop)
        given = {
            name: [hop.get(name) if isinstance(hop, Mapping) else hop for hop in given]
            for name in names
        }
    if not isinstance(given, Mapping):
        return _for_each_hop(given, "fanouts")
    by_type = {name: _for_each_hop(own, f"fanouts[{name!r}]") for name, own in given.items()}
    if len({len(own) for own in by_type.values()}) != 1:
        raise InputError(f"fanouts must have as many hops for each edge type; not {by_type}")
    return by_type


def _for_each_hop(given: Any, name: str) -> tuple[int, ...]:
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple) or not given or None in given:
        raise InputError(f"{name} must list a number per hop, such as (15, 10); not {given!r}")
    return tuple(whole_number(fanout, "a fanout", -1) for fanout in given)
