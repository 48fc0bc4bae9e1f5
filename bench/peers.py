"""The other partitioners. Each gets its input in its own form first, outside the timed call."""

import functools
import hashlib
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen import Graph

IMBALANCE = 0.03
# (graph, k, seed, threads) -> the call to time, which returns one block per vertex
Peer = Callable[[Graph, int, int, int], Callable[[], Any]]


def _metis(objective: int, graph: Graph, k: int, seed: int, threads: int) -> Callable[[], Any]:
    import pymetis

    matrix = graph.to_scipy()
    adjacency = pymetis.CSRAdjacency(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    )
    weights = matrix.data if matrix.data.max() > 1 else None
    options = pymetis.Options(ufactor=round(1000 * IMBALANCE), objtype=objective, seed=seed)
    return lambda: pymetis.part_graph(
        k, adjacency, eweights=weights, recursive=False, options=options
    )[1]


def gpmetis(
    objective: str, graph: Graph, k: int, seed: int, threads: int, *loads: Any
) -> Callable[[], Any]:
    """METIS balancing vertices, and the `loads` or else edges. Its time includes its files."""
    columns = [load.astype(int).tolist() for load in loads or [degrees(graph)]]
    return _gpmetis(_metis_text(graph, tuple(zip(*columns))), k, seed, f"-objtype={objective}")


def gpmetis_with(graph: Graph, k: int, seed: int, *flags: str) -> Any:
    """The labels that the program gives with these flags."""
    return _gpmetis(_metis_text(graph), k, seed, *flags)()


def _gpmetis(text: str, k: int, seed: int, *flags: str) -> Callable[[], Any]:
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name, "input.graph")
    path.write_text(text)
    options = f"-ufactor={round(1000 * IMBALANCE)}", f"-seed={seed}", *flags

    def run() -> Any:
        with folder:
            subprocess.run(["gpmetis", *options, path, str(k)], check=True, capture_output=True)
            return np.array(Path(f"{path}.part.{k}").read_text().split(), np.int32)

    return run


def degrees(graph: Graph) -> Any:
    return np.diff(graph.to_scipy().indptr)


def _kahip(mode: str, graph: Graph, k: int, seed: int, threads: int) -> Callable[[], Any]:
    import kahip

    matrix = graph.to_scipy()
    lists = [a.tolist() for a in (graph.vertex_weights, matrix.indptr, matrix.data, matrix.indices)]
    return lambda: kahip.kaffpa(*lists, k, IMBALANCE, True, seed, getattr(kahip, mode))[1]


def _kaminpar(graph: Graph, k: int, seed: int, threads: int) -> Callable[[], Any]:
    import kaminpar

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.graph")
        path.write_text(_metis_text(graph))
        loaded = kaminpar.load_graph(str(path), kaminpar.GraphFileFormat.METIS)
    kaminpar.reseed(seed)
    partitioner = kaminpar.KaMinPar(threads, kaminpar.default_context())
    return lambda: partitioner.compute_partition(loaded, k, IMBALANCE)


@functools.lru_cache(2)
def _metis_text(graph: Graph, loads: tuple[tuple[int, ...], ...] = ()) -> str:
    """`loads` has a row for each vertex, which follows its weight of 1."""
    lines = [
        f"{graph.num_vertices} {graph.num_edges}" + (f" 10 {1 + len(loads[0])}" if loads else "")
    ]
    for u, row in enumerate(_neighbour_lists(graph)):
        weights = f"1 {' '.join(map(str, loads[u]))} " if loads else ""
        lines.append(weights + " ".join(str(v + 1) for v in row))
    return "\n".join([*lines, ""])


def _mtkahypar(graph: Graph, k: int, seed: int, threads: int) -> Callable[[], Any]:
    """km1 on a net per vertex, with the heads of its arcs: this is the total volume."""
    import mtkahypar

    library = _mtkahypar_library(threads)
    context = library.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(k, IMBALANCE, mtkahypar.Objective.KM1)
    context.logging = False
    mtkahypar.set_seed(seed)
    nets = [[v, *row] for v, row in enumerate(_neighbour_lists(graph))]
    hypergraph = library.create_hypergraph(context, len(nets), len(nets), nets)
    return lambda: hypergraph.partition(context).get_partition()


@functools.cache
def _mtkahypar_library(threads: int) -> Any:
    import mtkahypar

    return mtkahypar.initialize(threads, False)


def _neighbour_lists(graph: Graph) -> list[list[int]]:
    return list(graph.to_scipy().tolil().rows)


PEERS: dict[str, Peer] = {
    "metis-cut": functools.partial(_metis, 0),
    "metis-vol": functools.partial(_metis, 1),
    "metis-cut-2": functools.partial(gpmetis, "cut"),
    "metis-vol-2": functools.partial(gpmetis, "vol"),
    "kaminpar": _kaminpar,
    "mtkahypar": _mtkahypar,
    "kahip-ecosocial": functools.partial(_kahip, "ECOSOCIAL"),
    "kahip-eco": functools.partial(_kahip, "ECO"),
}


@functools.cache
def version_of(peer: str) -> str | None:
    """The program behind a peer, and its version. None if it is not installed."""
    if peer.endswith("-2"):
        return _gpmetis_version() if shutil.which("gpmetis") else None
    package = peer.split("-")[0].replace("metis", "pymetis")
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return None


def _gpmetis_version() -> str:
    """The program has no option for that, and its banner says 5.0 in later releases too."""
    known = subprocess.getstatusoutput("dpkg-query --show --showformat='${Version}' metis")
    digest = hashlib.sha256(Path(str(shutil.which("gpmetis"))).read_bytes()).hexdigest()[:8]
    return f"gpmetis {known[1] if known[0] == 0 else f'with the checksum {digest}'}"
