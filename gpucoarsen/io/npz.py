"""Archives of arrays: SciPy's sparse matrices, and the layouts of GNN benchmarks."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import arrays
from gpucoarsen.graph.columns.names import WEIGHT
from gpucoarsen.graph.columns.unused import mention_unused
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.binary_arrays import read_array
from gpucoarsen.io.binary_loading import explained
from gpucoarsen.io.direction import as_matrix
from gpucoarsen.io.options import ReadOptions

_CSR_PREFIXES = "adj_", "adj_matrix.", "adjacency_", ""
_END_PAIRS = ("src", "dst"), ("source", "target"), ("row", "col")
_PER_VERTEX = "x", "node_features", "node_feat", "features", "node_labels"
_WEIGHTS = "edge_weight", "edge_weights", "weights", "weight"


def read_npz(source: bytes | Path, options: ReadOptions) -> GraphData:
    from scipy import sparse  # slow to import, and most runs never need it

    weight = None if options.unweighted else "weight"
    with (
        source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as stream,
        explained("cannot read this archive of arrays"),
    ):
        members = np.load(stream)
        prefix = next((p for p in _CSR_PREFIXES if f"{p}indptr" in members), None)
        if "format" in members:
            stream.seek(0)
            matrix = sparse.load_npz(stream)
        elif prefix is not None and "edge_index" not in members:
            offsets, columns = members[f"{prefix}indptr"], members[f"{prefix}indices"]
            arrays.check_square(tuple(members.get(f"{prefix}shape", [0, 0])))
            values = members.get(f"{prefix}data") if weight else None
            return as_matrix(arrays.from_csr(offsets, columns, values, options.directed), options)
        elif "adj" in members and "edge_index" not in members:
            return as_matrix(arrays.from_array(members["adj"], weight, options.directed), options)
        elif len(members.files) == 1 and members.files[0] not in ("edge_index", "edges"):
            return read_array(members[members.files[0]], options)
        else:
            return _from_edges(members, options)
    return as_matrix(arrays.from_sparse(matrix, weight, options.directed), options)


def _from_edges(members: Any, options: ReadOptions) -> GraphData:
    """The ends are positions, so that labels line up with the archive's features."""
    sources, targets = _ends(members)
    weights = next((members[name] for name in _WEIGHTS if name in members), None)
    if options.weight is None:
        used = [name for name in _WEIGHTS if name in members][:1]
        others = (name for name in members.files if name == "edge_attr" or WEIGHT.fullmatch(name))
        mention_unused(set(others) - set(used))
    elif not options.unweighted:
        if str(options.weight) not in members:
            raise InputError(
                f"there is no array {options.weight!r}: it has {', '.join(members.files)}"
            )
        weights = members[str(options.weight)]
        weights = weights[:, 0] if weights.shape[1:] == (1,) else weights
    counts = (len(members[name]) for name in _PER_VERTEX if name in members)
    n = int(members["num_nodes"].item()) if "num_nodes" in members else next(counts, None)
    n = n or int(max(sources.max(initial=-1), targets.max(initial=-1))) + 1
    return arrays.from_edges(
        sources, targets, None if options.unweighted else weights, n, options.directed
    )


def _ends(members: Any) -> Any:
    for name in (name for name in ("edge_index", "edges") if name in members):
        ends = members[name]
        if not ends.size:
            return np.empty((2, 0), np.int64)
        if ends.ndim != 2 or 2 not in ends.shape:
            raise InputError(f"{name} must have the shape (2, m) or (m, 2), not {ends.shape}")
        return ends.T if len(ends) != 2 or (name == "edges" and ends.shape[1] == 2) else ends
    for source, target in _END_PAIRS:
        if source in members and target in members:
            return members[source], members[target]
    raise InputError(
        f"this archive has the arrays {', '.join(members.files)}. A graph needs edge_index, edges, "
        "src and dst, or adj_indptr and adj_indices; or what scipy.sparse.save_npz writes"
    )
