"""The public function `compare`."""

import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucoarsen.api.given import Partition, layout_in
from gpucoarsen.api.hypergraph import Hypergraph
from gpucoarsen.api.options import BackendName, Ghosts
from gpucoarsen.api.plot import check_plottable, draw_comparison, saved
from gpucoarsen.api.reading import GraphOrPath, graph_or_hypergraph
from gpucoarsen.api.request import BalanceInput, BlockCount, Request
from gpucoarsen.api.result import Result, graph_in, labels_in
from gpucoarsen.api.running import evaluated
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.api.tables import Table, comparison_table
from gpucoarsen.arrays import Int32s, Int64s, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.placement import follows_data
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.id_cells import text_of
from gpucoarsen.randomness import derive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HASHED = "hash of the ids"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Partitions of one graph side by side. It prints as a table.

    Attributes
    ----------
    rows : list of dict
        One for each partition, and a last one for a hash of the ids. `pandas.DataFrame` takes them
        as they are. Each has `name`, `k`, `mcv`, `exchange`, `total_volume`, `edge_cut` and
        `balanced`. `worst_imbalance` is the most that a block exceeds its share of any constraint,
        as a fraction. `differing` is the share of the vertices that lie in another block than in
        the first partition, once the blocks of both are matched as well as they can be.
    results : list of Result
        What `evaluate` gives for each row.
    """

    rows: list[dict[str, Any]]
    results: list[Result]

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each figure as a bar for each partition, as `Result.plot` does for the blocks."""
        file, first = None if path is None else Path(path), self.results[0]
        check_plottable(file)
        unit = "shared nets" if graph_in(first).nets else "rows"
        return saved(draw_comparison(self.rows, unit + " per epoch" * first.estimated), file)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html([f"{len(self.rows)} partitions"])

    def _table(self) -> Table:
        return comparison_table(self.rows)


@follows_data
def compare(
    graph: GraphOrPath | Hypergraph,
    partitions: Sequence[Partition] | Mapping[str, Partition],
    *,
    k: BlockCount | None = None,
    imbalance: float | Sequence[float] = 0.03,
    backend: BackendName = "auto",
    threads: int | None = None,
    targets: ArrayInput | None = None,
    balance: BalanceInput = "vertices",
    partial_sums: bool = False,
    sampling: Sampling | None = None,
    underload: float | Sequence[float] | None = None,
    ghosts: Ghosts | None = None,
) -> Comparison:
    """Set any tools' partitions side by side, and beside a hash of the ids.

    Parameters
    ----------
    graph : Graph, Hypergraph, path, or anything that `Graph` takes
        The graph that was split.
    partitions : list or dict
        Partitions in any form that `evaluate` takes. A dict gives them names.
    k : int, or a pair of int, optional
        The default is each partition's own. The hash gets that of the first.
    imbalance, backend, threads, targets, balance, partial_sums, sampling, underload, ghosts
        As for `evaluate`.

    Returns
    -------
    Comparison
        A row for each.

    Examples
    --------
    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> rows = compare(path, {"ours": [0, 0, 1, 1], "theirs": [1, 1, 1, 0]}).rows
    >>> rows[1]["worst_imbalance"], rows[1]["differing"]
    (0.5, 0.25)
    """
    request = Request.of_call(locals(), but=["graph", "partitions"])
    if isinstance(partitions, list | tuple):
        named = [(_name_of(given, number), given) for number, given in enumerate(partitions, 1)]
    else:
        named = list(partitions.items()) if isinstance(partitions, Mapping) else []
    if not named or any(np.isscalar(given) and not isinstance(given, str) for _, given in named):
        raise InputError("partitions must be a list of partitions, or a dict that names them")
    return compared(graph_or_hypergraph(graph), ((str(n), given, request) for n, given in named))


def compared(graph: GraphData, entries: Iterable[tuple[str, Partition, Request]]) -> Comparison:
    names, results, requests = [], list[Result](), []
    for name, given, request in entries:
        names.append(name)
        requests.append(request)
        try:
            results.append(evaluated(graph, given, request))
        except InputError as error:
            raise InputError(f"{name}: {str(error).removeprefix(f'{name}: ')}") from None
    first = results[0]
    requests.append(replace(requests[0], k=layout_in(first)))
    results.append(evaluated(graph, _hashes(graph) % first.k, requests[-1]))
    rows = [_row(*entry, first) for entry in zip([*names, _HASHED], results, requests)]
    return Comparison(rows, results)


def _name_of(given: Partition, number: int) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else f"partition {number}"


def _row(name: str, result: Result, request: Request, first: Result) -> dict[str, Any]:
    figures = "k", "mcv", "exchange", "total_volume", "edge_cut", "balanced"
    shares = np.ones(result.k) if request.targets is None else np.array(to_host(request.targets))
    fair = np.outer(shares / shares.sum(), result.block_loads.sum(axis=0))
    return {
        "name": name,
        **{figure: getattr(result, figure) for figure in figures},
        "worst_imbalance": max(float((result.block_loads / np.where(fair, fair, 1)).max()) - 1, 0),
        "differing": _differing(to_host(labels_in(first)), to_host(labels_in(result))),
    }


def _differing(first: Int32s, other: Int32s) -> float:
    """Under the matching of the blocks that keeps the most vertices in place."""
    from scipy import sparse  # slow to import, and most runs never need it
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    n, common = len(first), sparse.csr_array((np.ones(len(first)), (first, other)))
    # Each block may also stay without a mate. No cost is 0, which would be no entry.
    common.data = n + 1 - common.data
    costs = sparse.hstack([common, (n + 1) * sparse.eye_array(common.shape[0])], format="csr")
    blocks, mates = min_weight_full_bipartite_matching(costs)
    return float(n - (n + 1 - costs[blocks, mates]).sum()) / n


def _hashes(graph: GraphData) -> Int64s:
    """The same on every machine. The CRC is linear, so its bits are mixed once more."""
    ids = graph.ids().tolist()
    checksums = (zlib.crc32(text_of(name).encode(errors="surrogatepass")) for name in ids)
    return np.fromiter((derive(0, checksum) for checksum in checksums), np.int64, len(ids))
