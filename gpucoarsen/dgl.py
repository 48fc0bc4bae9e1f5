"""Partitions for DistDGL and GraphStorm. DGL itself is not imported."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gpucoarsen.api.reading import GraphOrPath, input_data
from gpucoarsen.api.result import Result, graph_in, labels_in
from gpucoarsen.api.training import partition_for_training
from gpucoarsen.arrays import to_host
from gpucoarsen.graph.graph import graph_of
from gpucoarsen.graph.loads import class_loads, single_load
from gpucoarsen.graph.types import ArrayInput
from gpucoarsen.graph.values import numbers_of, one_of
from gpucoarsen.io import dgl_folders

if TYPE_CHECKING:
    from torch import Tensor

__all__ = ["partition_assignment", "write_assignment"]


def partition_assignment(
    g: GraphOrPath,
    k: int,
    balance_ntypes: ArrayInput | None = None,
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
    k : int
        The number of parts.
    balance_ntypes : array_like, optional
        A class for each node, such as a training mask. Each class is spread evenly.
    balance_edges : bool, optional
        Whether the parts get equal numbers of incoming edges too. By default they do wherever that
        is possible. DGL's `partition_graph` passes its own argument, whose default is False.
    mode, objtype
        Accepted, and without effect, because DGL always passes METIS's settings.
    **options
        Those of `partition`, such as `objective`, `preset` and `seed`.

    Returns
    -------
    Tensor of int64
        The part of each node, with node types one after the other.
    """
    import torch

    one_of(mode, "mode", ("k-way", "recursive"))
    one_of(objtype, "objtype", ("cut", "vol"))
    data, required = input_data(g), list[Any](["vertices"])
    if balance_ntypes is not None:
        given = to_host(numbers_of(balance_ntypes, "balance_ntypes", data.num_vertices))
        kinds, classes = np.unique(given, return_inverse=True)
        required.append(class_loads(classes, [f"class {kind}" for kind in kinds.tolist()]))
    edges: Any = "edges"
    if getattr(g, "is_homogeneous", False):  # DGL stores an edge with its target
        degrees = to_host(numbers_of(getattr(g, "in_degrees")(), "in_degrees"))  # noqa: B009
        edges = single_load(degrees.astype(np.int64), "edges")
    required += [edges] if balance_edges else []
    optional = edges if balance_edges is None else None
    result = partition_for_training(graph_of(data), k, required, optional, options)
    return torch.as_tensor(to_host(labels_in(result)).astype(np.int64))


def write_assignment(
    result: Result, folder: str | os.PathLike[str], *, node_type: str = "_N"
) -> None:
    """Write the folder that DGL's and GraphStorm's `dispatch_data.py` reads.

    It has `<node type>.txt` with a part on each line, and `partition_meta.json`. That names the
    algorithm "metis", because DGL's loader refuses any name but that and "random".

    Parameters
    ----------
    result : Result
        A partition of a graph whose vertices are numbered from 0, within each node type.
    folder : str or path
        It is made if need be, and an earlier assignment in it is replaced.
    node_type : str
        What the dataset's metadata calls the nodes, if the graph has no node types of its own.
    """
    k = len(result.block_volumes)
    dgl_folders.write_assignment(Path(folder), graph_in(result), labels_in(result), k, node_type)
