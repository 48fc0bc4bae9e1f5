"""Partitioning and coarsening for PyTorch Geometric. It needs neither pyg-lib nor torch-sparse."""

import copy
import hashlib
import inspect
import sys
from typing import Any, Literal

import numpy as np
import torch
from torch_geometric import loader
from torch_geometric.data import Data, HeteroData
from torch_geometric.transforms import BaseTransform

from gpucoarsen.api.coarsening import coarsen
from gpucoarsen.api.partitioning import partition
from gpucoarsen.api.result import labels_in
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.arrays import to_host
from gpucoarsen.graph.adapters.gnn import arcs_in
from gpucoarsen.graph.checks.values import as_array
from gpucoarsen.graph.graph import Graph, data_of
from gpucoarsen.graph.vertex_data.balance import Wish

__all__ = ["ClusterData", "Coarsen"]
_WITHOUT_EFFECT = "backend", "threads", "executor"  # on the labels


class ClusterData(loader.ClusterData):
    """PyTorch Geometric's `ClusterData` with our partition. It works with PyG's `ClusterLoader`.

    Parameters
    ----------
    data : Data or HeteroData
        A `HeteroData` has each node type spread evenly, and is then made homogeneous. An `adj_t`
        becomes the `edge_index` and `edge_weight` of the clusters.
    num_parts, log, keep_inter_cluster_edges, sparse_format
        As in PyG.
    recursive : bool
        Accepted for PyG's sake. It has no effect on the partition.
    save_dir, filename : str, optional
        Where the partition is kept for later runs. The default name depends on the graph and the
        options, so that neither METIS's partition nor a stale one is taken for this.
    weight : str, optional
        The edge attribute with the weights of the cut, such as "edge_weight". By default all edges
        count alike, as in PyG.
    **options
        Those of `partition`. The default objective is "cut", because Cluster-GCN drops the edges
        between clusters. Without `balance`, an `imbalance` with a second number balances the edges
        too.
    """

    def __init__(
        self,
        data: Data | HeteroData,
        num_parts: int,
        recursive: bool = False,
        save_dir: str | None = None,
        filename: str | None = None,
        log: bool = True,
        keep_inter_cluster_edges: bool = False,
        sparse_format: Literal["csr", "csc"] = "csr",
        *,
        weight: str | None = None,
        **options: Any,
    ) -> None:
        data, options = _with_edge_index(data), {"objective": "cut", **options}
        graph = Graph(data, weight=weight)
        if np.size(options.get("imbalance", 0)) in (2, len(data_of(graph).loads.names) + 1):
            options = {"balance": ["vertices", Wish("edges")], **options}
        self._task: Any = graph, options, log
        data = data.to_homogeneous() if isinstance(data, HeteroData) else data
        if save_dir is not None and filename is None:
            # PyG's file also holds the edges, in their given order and in this format.
            held = {"edge_index": data.edge_index, "sparse_format": sparse_format}
            filename = f"gpucoarsen-{_fingerprint(self._task[0], held | options)}.pt"
        super().__init__(
            data,
            num_parts,
            recursive,
            save_dir,
            filename,
            log=False,  # it would announce METIS
            keep_inter_cluster_edges=keep_inter_cluster_edges,
            sparse_format=sparse_format,
        )
        del self._task  # the loader's workers get a copy of this object

    def _metis(self, edge_index: torch.Tensor, num_nodes: int) -> torch.Tensor:
        graph, options, log = self._task
        result = partition(graph, self.num_parts, **options)
        if log:
            print(result, file=sys.stderr)
        return torch.as_tensor(to_host(labels_in(result)), device=edge_index.device).long()


class Coarsen(BaseTransform):
    """A transform that puts `coarsen(data, ...).coarse_graph()` in a graph's place.

    Parameters
    ----------
    **options
        Those of `coarsen`, such as `ratio=0.1`. Without a `rating`, the features are the `x` of a
        `Data` that has one. The graphs of a batch are kept apart, and so are the node types of a
        `HeteroData`.
    """

    def __init__(self, **options: Any) -> None:
        inspect.signature(coarsen).bind(None, **options)  # a wrong name fails now
        self._options = options

    def forward(self, data: Data | HeteroData) -> Data | HeteroData:
        usual: dict[str, Any] = {}
        if isinstance(data, HeteroData):
            usual["groups"] = "node_type"
        else:
            usual["groups"] = data.batch
            if not self._options.keys() & {"rating", "preset", "trees"}:
                usual["features"] = data.x
        return coarsen(data, **usual | self._options).coarse_graph()

    def __repr__(self) -> str:
        """A PyG dataset compares this text to notice that its `pre_transform` has changed."""
        return f"Coarsen({', '.join(f'{name}={v!r}' for name, v in self._options.items())})"


def _with_edge_index(data: Data | HeteroData) -> Data | HeteroData:
    """A shallow copy, since PyG's class needs an `edge_index`."""
    data = copy.copy(data)
    for store in data.edge_stores:
        if "edge_index" not in store:
            store.edge_index, values = arcs_in(store)
            if "edge_weight" not in store and (values != 1).any():
                store.edge_weight = values
            del store["adj_t" if "adj_t" in store else "adj"]
    return data


def _fingerprint(graph: Graph, options: dict[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Sampling):
            return plain(vars(value))
        if isinstance(value, dict):
            return [(key, plain(item)) for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if hasattr(value, "shape"):
            return hashlib.sha256(to_host(as_array(value, "an option")).tobytes()).hexdigest()
        return value

    data = data_of(graph)
    chosen = {name: options[name] for name in sorted(options) if name not in _WITHOUT_EFFECT}
    content = plain([list(data.csr), data.node_types, chosen])
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
