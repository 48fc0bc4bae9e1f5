"""Partitions for DistDGL and GraphStorm. Only `partition_graph` imports DGL."""

import difflib
import importlib
import inspect
import logging
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gpucoarsen.api.partitioning import partition
from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.api.request import BlockCount
from gpucoarsen.api.result import Result, graph_in, labels_in
from gpucoarsen.api.sampling import Fanouts, Sampling
from gpucoarsen.arrays import to_host
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.adapters.gnn import from_dgl
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import numbers_of, one_of, whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.graph import graph_of
from gpucoarsen.graph.loads import Loads, class_loads, single_load
from gpucoarsen.graph.vertex_data.balance import Wish, items_of
from gpucoarsen.io import dgl_folders

if TYPE_CHECKING:
    from torch import Tensor

__all__ = ["partition_graph", "partition_assignment", "write_assignment"]  # noqa: RUF022
Classes = ArrayInput | Mapping[str, ArrayInput]


def partition_graph(
    g: Any,
    graph_name: str,
    num_parts: int,
    out_path: str | os.PathLike[str],
    num_hops: int = 1,
    part_method: Literal["metis", "random"] = "metis",
    balance_ntypes: Classes | None = None,
    balance_edges: bool = False,
    return_mapping: bool = False,
    num_trainers_per_machine: int = 1,
    objtype: Literal["cut", "vol"] = "cut",
    graph_formats: str | Sequence[str] | None = None,
    use_graphbolt: bool = False,
    *,
    train_mask: ArrayInput | Mapping[Any, ArrayInput] | None = None,
    fanouts: Fanouts = Sampling.fanouts,
    batch_size: int = Sampling.batch_size,
    negatives: int = 0,
    **options: Any,
) -> Any:
    """Take the place of `dgl.distributed.partition_graph`, and minimise what sampling fetches.

    It takes DGL's arguments in DGL's order. DGL writes the files, so DistDGL and GraphStorm load
    them as usual. A notice tells what the partition achieves.

    Parameters
    ----------
    g, graph_name, num_parts, out_path, num_hops, return_mapping, graph_formats, use_graphbolt
        As in DGL. Edge weights play no part.
    part_method : {"metis", "random"}
        We take the place of "metis". "random" is left to DGL, and takes none of our options.
    balance_ntypes, balance_edges
        As for `partition_assignment`. Node types are always spread evenly, and each trainer gets
        exactly its share of the training set.
    num_trainers_per_machine : int
        Each trainer gets a block of its own within its machine's part. Pass the feature
        "trainer_id" to DGL's `node_split` or `edge_split`, or those blocks go unused.
    objtype : {"cut", "vol"}
        METIS's objective. Ours is the option `objective`, so "vol" gets a warning.
    train_mask : array_like or dict, optional
        The training nodes or edges, in any form that `Sampling` takes. The default is the nodes'
        or else the edges' feature "train_mask". With none, we minimise the exchange of halos.
    fanouts, batch_size, negatives
        As for `Sampling`, so the hop from the training nodes comes first. That is the reverse of
        the list for DGL's `NeighborSampler`. The batch is that of one trainer.
    **options
        Those of `partition`, such as `preset`; and DGL's others, such as `store_eids`. An unknown
        one gets an error that names the nearest.

    Returns
    -------
    None, or the original ids
        What DGL's function returns.
    """
    given, distributed = dict(locals()), importlib.import_module("dgl.distributed")
    write = distributed.partition_graph
    ours, theirs = _sorted_options(options, distributed, use_graphbolt)
    theirs |= {name: given[name] for name in given.keys() & _parameters_of(write)}
    theirs["out_path"] = os.fspath(out_path)
    job = Sampling([], fanouts, batch_size, negatives=negatives)
    has_job = (job.fanouts, batch_size, negatives) != (Sampling.fanouts, Sampling.batch_size, 0)
    if one_of(part_method, "part_method", ("metis", "random")) == "random":
        if ours or has_job or train_mask is not None:
            raise InputError('part_method="random" is left to DGL, so it takes none of our options')
        return write(**theirs)
    if one_of(objtype, "objtype", ("cut", "vol")) == "vol":
        warnings.warn('objtype is for METIS; for the total, pass objective="volume"', stacklevel=2)
    if (train := _training_set(g) if train_mask is None else train_mask) is not None:
        ours["sampling"] = replace(job, train=train)
    elif has_job:
        raise InputError('the graph has no feature "train_mask" to sample around; pass train_mask')
    if "metis_partition_assignment" not in write.__code__.co_names:
        raise InputError("this release of DGL is not supported; write_assignment needs none")

    trainers = whole_number(num_trainers_per_machine, "num_trainers_per_machine", 1)
    k = num_parts if trainers == 1 else (num_parts, trainers)
    result = _partitioned(g, k, balance_ntypes, balance_edges, ours)
    _report(result)
    # DGL's function takes no assignment. So a private copy of it finds ours in METIS's place.
    names = {**write.__globals__, "metis_partition_assignment": lambda *_, **__: _tensor_of(result)}
    private = FunctionType(write.__code__, names, write.__name__, write.__defaults__)
    private.__kwdefaults__ = write.__kwdefaults__
    return private(**theirs)


def partition_assignment(
    g: GraphOrPath,
    k: BlockCount,
    balance_ntypes: Classes | None = None,
    balance_edges: bool | None = None,
    mode: Literal["k-way", "recursive"] = "k-way",
    objtype: Literal["cut", "vol"] = "cut",
    **options: Any,
) -> "Tensor":
    """Take the place of DGL's `metis_partition_assignment`, and minimise the exchange.

    Parameters
    ----------
    g : DGLGraph, or anything that `partition` takes
        The graph to split.
    k : int, or a pair of int
        The number of parts, or of machines and of each one's trainers.
    balance_ntypes : array_like or dict, optional
        A class for each node, such as a training mask; or a dict with those of some node types.
        Each class is spread evenly, and so is anything in the option `balance`.
    balance_edges : bool, optional
        Whether the parts get equal numbers of incoming edges too. By default they do, unless
        `balance` is given. Where a hub makes that impossible, they come as near as they can, with a
        notice. DGL's `partition_graph` passes its own argument, whose default is False.
    mode, objtype
        Accepted, and without effect, because DGL always passes METIS's settings.
    **options
        Those of `partition`, such as `objective` and `preset`. A `sampling` gets `like_dgl`.

    Returns
    -------
    Tensor of int64
        The part of each node, with node types one after the other.
    """
    one_of(mode, "mode", ("k-way", "recursive"))
    one_of(objtype, "objtype", ("cut", "vol"))
    return _tensor_of(_partitioned(g, k, balance_ntypes, balance_edges, options))


def write_assignment(
    result: Result, folder: str | os.PathLike[str], *, node_type: str = "_N"
) -> None:
    """Write the folder that DGL's and GraphStorm's `dispatch_data.py` reads.

    It has `<node type>.txt` with a part on each line, and `partition_meta.json`. That names the
    algorithm "metis", because DGL's loader refuses any name but that and "random".

    Parameters
    ----------
    result : Result
        A partition of a graph whose vertices are numbered from 0, within each node type. If it
        has machines of several devices, the parts are the machines.
    folder : str or path
        It is made if need be, and an earlier assignment in it is replaced.
    node_type : str
        What the dataset's metadata calls the nodes, if the graph has no node types of its own.
    """
    dgl_folders.write_assignment(Path(folder), graph_in(result), *_parts_of(result), node_type)


def _partitioned(
    g: GraphOrPath,
    k: BlockCount,
    balance_ntypes: Classes | None,
    balance_edges: bool | None,
    options: dict[str, Any],
) -> Result:
    if isinstance(options.get("sampling"), Sampling):
        options = {**options, "sampling": replace(options["sampling"], like_dgl=True)}
    data = (
        _dgl_graph(g, options.get("sampling") is not None)
        if hasattr(g, "canonical_etypes")
        else input_data(g)
    )
    balance = items_of(options.get("balance", "vertices"))
    if balance_ntypes is not None:
        balance.append(_classes(data, balance_ntypes))
    if balance_edges or (balance_edges is None and "balance" not in options):
        edges: Any = "edges"
        if getattr(g, "is_homogeneous", False):  # DGL stores an edge with its target
            degrees = to_host(numbers_of(getattr(g, "in_degrees")(), "in_degrees"))  # noqa: B009
            edges = single_load(degrees.astype(np.int64), "edges")
        balance.append(Wish(edges))
    result = partition(
        graph_of(data), k, **{"objective": "exchange", **options, "balance": balance}
    )
    dgl_folders.warn_of_missing_kinds(data, *_parts_of(result))
    return result


def _tensor_of(result: Result) -> "Tensor":
    import torch

    return torch.as_tensor(to_host(labels_in(result)).astype(np.int64))


def _sorted_options(
    options: dict[str, Any], distributed: Any, use_graphbolt: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for `partition`, and those for DGL. Any other is refused."""
    if (name := first_of(options.keys() & {"sampling", "graph", "k"})) is not None:
        raise InputError(f"partition_graph takes no {name}; see g, num_parts and train_mask")
    our_names = _parameters_of(partition) - {"sampling", "graph", "k"}
    their_names = _parameters_of(distributed.partition_graph)
    convert = getattr(distributed, "dgl_partition_to_graphbolt", None)
    for_graphbolt = _parameters_of(convert) - {"part_config"} if convert else set()
    their_names |= for_graphbolt if use_graphbolt else set()
    if (name := first_of(sorted(options.keys() - our_names - their_names))) is not None:
        known = our_names | their_names | _parameters_of(partition_graph)
        (nearest,) = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0)
        hint = "it needs use_graphbolt" if name in for_graphbolt else f"the nearest is {nearest!r}"
        raise InputError(f"partition_graph has no option {name!r}; {hint}")
    ours = {name: options[name] for name in options.keys() & our_names}
    return ours, {name: options[name] for name in options.keys() & their_names}


def _parameters_of(function: Any) -> set[str]:
    listed = inspect.signature(function).parameters.values()
    return {parameter.name for parameter in listed if parameter.kind != parameter.VAR_KEYWORD}


def _report(result: Result) -> None:
    parts = result.machines or result
    job = 'a swap of halos, since there is no "train_mask" to sample around'
    logging.getLogger("gpucoarsen").warning(
        "%d parts: the busiest sends or receives %s rows, and all send %s, in %s",
        *(parts.k, f"{parts.exchange:,}", f"{parts.total_volume:,}"),
        "an epoch, by our estimate" if result.estimated else job,
    )


def _parts_of(result: Result) -> tuple[Any, int]:
    parts = result.machines or result
    return labels_in(parts), len(parts.block_volumes)


def _dgl_graph(g: Any, is_sampled: bool) -> GraphData:
    """DGL fails on a part that lacks a type of node, or the target of a type of edge."""
    data = from_dgl(g, None if is_sampled else "weight", directed=is_sampled)
    kinds: dict[str, Any] = {}
    if g.is_homogeneous:  # DGL's own partition_graph passes its types on in this form
        targets = np.asarray(g.edges()[1].cpu())
        for feature, word, positions in (
            (g.ndata, "node", np.arange(data.num_vertices)),
            (g.edata, "edge", targets),
        ):
            types = np.asarray(feature["_TYPE"].cpu()) if "_TYPE" in feature else np.empty(0)
            if len(numbers := np.unique(types)) > 1:
                kinds |= {f"{word} of type {t}": np.unique(positions[types == t]) for t in numbers}
    else:
        ranges = data.by_type(positions := np.arange(data.num_vertices)) or {"_N": positions}
        for kind in g.canonical_etypes:
            targets = np.unique(np.asarray(g.edges(etype=kind)[1].cpu()))
            kinds[f"edge of the type {kind[1]!r}"] = ranges[kind[2]][targets]
    return replace(data, more_kinds=tuple(kinds.items()))


def _classes(data: GraphData, given: Classes) -> Loads:
    classes, names = np.full(data.num_vertices, -1), list[str]()
    parts = {"": (classes, given)}
    if isinstance(given, Mapping):
        # As in DGL, a graph without node types takes a dict of one item.
        by_type = data.by_type(classes) or dict.fromkeys(list(given)[:1], classes)
        if strangers := given.keys() - by_type.keys():
            stranger = strangers.pop()
            raise InputError(
                f"balance_ntypes names the node type {stranger!r}, which the graph lacks"
            )
        parts = {f"{kind} ": (by_type[kind], values) for kind, values in given.items()}
    for prefix, (own, values) in parts.items():
        values = to_host(numbers_of(values, f"{prefix}balance_ntypes", len(own)))
        kinds, numbers = np.unique(values, return_inverse=True)
        own[:] = len(names) + numbers
        names += [f"{prefix}class {kind}" for kind in kinds.tolist()]
    return class_loads(classes, names)


def _training_set(g: Any) -> Any:
    nodes = {kind: g.nodes[kind].data for kind in g.ntypes}
    found = {
        kind: data["train_mask"].bool() for kind, data in nodes.items() if "train_mask" in data
    }
    for kind in () if found else g.canonical_etypes:
        if "train_mask" in (data := g.edges[kind].data):
            ends = np.stack([np.asarray(side.cpu()) for side in g.edges(etype=kind)])
            found[kind] = ends[:, np.asarray(data["train_mask"].cpu(), bool)]
    if not found:
        return None
    return next(iter(found.values())) if g.ntypes == ["_N"] else found
