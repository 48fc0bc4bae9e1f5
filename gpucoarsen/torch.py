"""Full-graph training on several processes. `torch.distributed` does all the communication."""

import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
import torch
from torch import Tensor, distributed

from gpucoarsen.api.shard import Shard
from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.checks.values import one_of
from gpucoarsen.io.shard_folders import read_manifest

__all__ = ["DistributedGraph"]
Reduction = Literal["sum", "mean", "max", "gcn"]
_REPORT_BYTES = 2**13  # in which a rank tells the others how its loading went
_PIECES = 16  # the arcs of "max" are taken in so many pieces
_NONE = np.empty(0, np.int64)


class DistributedGraph:
    """One rank's block of a graph. `load` makes it.

    All ranks must call its methods together, and all must run the backward pass.

    Attributes
    ----------
    data : dict
        The block's own rows of each saved array, as tensors on the device. Text stays NumPy's.
    vertices : Tensor
        The positions of those rows in the whole graph, ascending.
    ids : ndarray
        Their ids.
    """

    def __init__(self, shard: Shard, group: Any, device: torch.device) -> None:
        self._shard, self._device = shard, device
        self.vertices, self.ids = self._tensor(shard.vertices), shard.ids
        self.data: dict[str, Any] = {
            name: self._tensor(rows) if rows.dtype.kind in "biufc" else rows
            for name, rows in shard.data.items()
        }
        self._operator = _operator_of(shard, group, device)
        self._edges: tuple[Tensor, Tensor] | None = None
        self._counts = self._tensor(np.maximum(shard.degrees, 1))
        # A vertex whose weights cancel its loop gets 0, as in PyG.
        with np.errstate(divide="ignore"):
            scales = (shard.weighted_degrees + 1.0) ** -0.5
        self._scales = self._tensor(np.where(np.isinf(scales), 0, scales))

    @classmethod
    def load(
        cls,
        folder: str | os.PathLike[str],
        group: Any = None,
        device: str | torch.device | None = None,
    ) -> Self:
        """Read this rank's block from a folder of `Result.save_shards`.

        If any rank cannot, or the ranks have shards of different runs, all raise `InputError`.

        Parameters
        ----------
        folder : str or path
            A rank needs only the manifest and its own file there.
        group : ProcessGroup, optional
            It must have a rank for each block. The default is the whole world.
        device : str or torch.device, optional
            The default is the CPU; or with NCCL, the GPU of torchrun's LOCAL_RANK.
        """
        if not distributed.is_initialized():
            raise InputError("call torch.distributed.init_process_group before loading the shards")
        rank, size = distributed.get_rank(group), distributed.get_world_size(group)
        if rank < 0:
            raise InputError("this process is not in the group")
        if device is None and distributed.get_backend(group) == "nccl":
            device = f"cuda:{os.environ.get('LOCAL_RANK', torch.cuda.current_device())}"
        device, run, fault = torch.device(device or "cpu"), "", None
        try:
            manifest = read_manifest(Path(folder))
            if (k := manifest["k"]) != size:
                raise InputError(f"{folder} has {k} blocks, so it needs {k} ranks, and not {size}")
            graph, run = cls(Shard.load(folder, rank), group, device), manifest["run"]
        except Exception as error:  # whatever it is, the other ranks must not wait for this one
            fault = error
        report = run, fault and (str(fault) or type(fault).__name__)[:600]
        runs, causes = zip(*_gathered(report, group, device))
        if (failed := first_of(other for other in range(size) if causes[other])) is not None:
            raise InputError(f"rank {failed} cannot load its shard: {causes[failed]}") from fault
        if (odd := first_of(other for other in range(size) if runs[other] != runs[0])) is not None:
            raise InputError(f"the shards of ranks 0 and {odd} come from different runs")
        return graph

    def aggregate(self, rows: Tensor, reduce: Reduction = "sum") -> Tensor:
        """For each own vertex: the rows of its arcs' sources, times their weights, reduced.

        It equals PyG's result on the whole graph, and so do its gradients. A vertex without arcs
        gets 0. The local arcs are added up while one all-to-all is under way.

        Parameters
        ----------
        rows : Tensor
            A row of floats for each of the block's own vertices.
        reduce : {"sum", "mean", "max", "gcn"}
            "gcn" is the sum under `gcn_norm`, with its loops. With "max", equal rows share the
            gradient. Under partial sums, those in one block's sum count as one for that.
        """
        one_of(reduce, "reduce", get_args(Reduction))
        if not self._checked(rows).is_floating_point():
            raise InputError(f"rows must be floats, not {rows.dtype}")
        flat = rows.flatten(1) if rows.dim() > 1 else rows[:, None]
        if reduce == "max":
            found = _Maximum.apply(flat, self._operator)
        elif reduce == "gcn":
            scales = self._scales.to(rows.dtype)[:, None]
            scaled = flat * scales
            found = (_Sum.apply(scaled, self._operator) + scaled) * scales
        else:
            found = _Sum.apply(flat, self._operator)
            found = found / self._counts[:, None] if reduce == "mean" else found
        return found.reshape(rows.shape)

    def with_halo(self, rows: Tensor) -> Tensor:
        """These rows of the own vertices, followed by those of the halo. Gradients flow back.

        A layer on them and `edge_index` is right in its first `len(rows)` rows, unless it needs the
        degrees of the sources, as `GCNConv` does.
        """
        self._check_halos("with_halo")
        sent = self._checked(rows)[self._operator.outgoing.sources]
        return torch.cat([rows, _Swap.apply(sent, self._operator.links)])

    @property
    def edge_index(self) -> Tensor:
        """The arcs into the own vertices, by the rows that `with_halo` gives."""
        return self._arcs("edge_index")[0]

    @property
    def edge_weight(self) -> Tensor:
        """A weight for each column of `edge_index`."""
        return self._arcs("edge_weight")[1]

    def _arcs(self, name: str) -> tuple[Tensor, Tensor]:
        self._check_halos(name)
        if self._edges is None:
            weights = self._tensor(self._shard.edge_weights).to(torch.get_default_dtype())
            self._edges = self._tensor(self._shard.edge_index), weights
        return self._edges

    def _check_halos(self, name: str) -> None:
        if self._shard.partial_sums:
            raise InputError(
                f"{name} needs whole halos, but these shards were made for partial sums, so some "
                "neighbours arrive only added up. Use aggregate, or partition without partial_sums"
            )

    def _checked(self, rows: Tensor) -> Tensor:
        if rows.shape[:1] != self.vertices.shape:
            raise InputError(
                f"rows must have a row for each of this block's {len(self.vertices):,} vertices, "
                f"but has the shape {tuple(rows.shape)}"
            )
        return rows

    def _tensor(self, array: Array) -> Tensor:
        return torch.as_tensor(array, device=self._device)


class _Matrix:
    """A sparse map from some rows to others. Its entries are sorted by target, and then source."""

    def __init__(self, targets: Tensor, sources: Tensor, weights: Tensor, shape: tuple[int, int]):
        order = torch.argsort(targets * shape[1] + sources)
        self.targets, self.sources, self._weights = targets[order], sources[order], weights[order]
        self._shape, self._by_type = shape, dict[torch.dtype, Tensor]()
        self._transposed: _Matrix | None = None

    def transposed(self) -> "_Matrix":
        if self._transposed is None:
            self._transposed = _Matrix(self.sources, self.targets, self._weights, self._shape[::-1])
        return self._transposed

    def times(self, rows: Tensor) -> Tensor:
        if not len(self.targets):
            return rows.new_zeros(self._shape[0], rows.shape[1])
        kind = torch.promote_types(rows.dtype, torch.float32)  # not all devices multiply halves
        if kind not in self._by_type:
            counts = torch.bincount(self.targets + 1, minlength=self._shape[0] + 1)
            entries = counts.cumsum(0), self.sources, self._weights.to(kind), self._shape
            with warnings.catch_warnings(action="ignore"):  # PyTorch calls its CSR a beta
                self._by_type[kind] = torch.sparse_csr_tensor(*entries, check_invariants=True)
        with torch.autocast(rows.device.type, enabled=False):
            return (self._by_type[kind] @ rows.to(kind).contiguous()).to(rows.dtype)

    def maxima(self, rows: Tensor) -> Tensor:
        """A target without entries gets minus infinity."""
        found = rows.new_full((self._shape[0], rows.shape[1]), -torch.inf)
        for targets, _, _, terms in self._pieces(rows):
            found.scatter_reduce_(0, targets[:, None].expand_as(terms), terms, "amax")
        return found

    def ties(self, rows: Tensor, maxima: Tensor) -> Tensor:
        """How many terms reach each maximum."""
        found = torch.zeros_like(maxima)
        for targets, _, _, terms in self._pieces(rows):
            found.index_add_(0, targets, (terms == maxima[targets]).to(found.dtype))
        return found

    def handed_back(self, rows: Tensor, maxima: Tensor, shares: Tensor) -> Tensor:
        """The gradient of the rows, if each term that reaches its maximum gets that one's share."""
        found = torch.zeros_like(rows)
        for targets, sources, weights, terms in self._pieces(rows):
            found.index_add_(0, sources, shares[targets] * weights * (terms == maxima[targets]))
        return found

    def _pieces(self, rows: Tensor) -> Iterator[tuple[Tensor, ...]]:
        """PyTorch's sparse product has a maximum only on the CPU. So the terms come in pieces."""
        size = max(min(len(self.targets) // _PIECES, max(self._shape)), 1)
        for first in range(0, len(self.targets), size):
            own = slice(first, first + size)
            sources, weights = self.sources[own], self._weights[own, None].to(rows.dtype)
            yield self.targets[own], sources, weights, rows[sources] * weights


class _Links(NamedTuple):
    sent: list[int]  # the number of rows for each rank
    received: list[int]
    group: Any

    def reversed(self) -> "_Links":
        return _Links(self.received, self.sent, self.group)

    def start(self, outgoing: Tensor) -> tuple[Tensor, Any]:
        """The incoming rows, and what to wait for before they are read."""
        incoming = outgoing.new_empty(sum(self.received), *outgoing.shape[1:])
        sizes = self.received, self.sent
        work = distributed.all_to_all_single(
            incoming, outgoing.contiguous(), *sizes, self.group, True
        )
        return incoming, work


class _Operator(NamedTuple):
    """A rank's part of the graph's matrix: local @ rows + incoming @ swap(outgoing @ rows)."""

    local: _Matrix
    outgoing: _Matrix
    incoming: _Matrix
    links: _Links

    def transposed(self) -> "_Operator":
        local, outgoing, incoming = (matrix.transposed() for matrix in self[:3])
        return _Operator(local, incoming, outgoing, self.links.reversed())


class _Sum(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, rows: Tensor, operator: _Operator) -> Tensor:
        context.operator = operator
        arrived, work = operator.links.start(operator.outgoing.times(rows))
        total = operator.local.times(rows)
        work.wait()
        return total.add_(operator.incoming.times(arrived))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return _Sum.apply(gradient, context.operator.transposed()), None


class _Maximum(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, rows: Tensor, operator: _Operator) -> Tensor:
        local, outgoing, incoming, links = context.operator = operator
        arrived, work = links.start(sent := outgoing.maxima(rows))
        maxima = local.maxima(rows)
        work.wait()
        maxima = torch.maximum(maxima, incoming.maxima(arrived))
        context.save_for_backward(rows, sent, arrived, maxima)
        is_reached = rows.new_zeros(len(rows), 1, dtype=torch.bool)
        is_reached[local.targets] = is_reached[incoming.targets] = True
        return maxima.masked_fill(~is_reached, 0)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        local, outgoing, incoming, links = context.operator
        rows, sent, arrived, maxima = context.saved_tensors
        shares = gradient / (local.ties(rows, maxima) + incoming.ties(arrived, maxima)).clamp(min=1)
        returned, work = links.reversed().start(incoming.handed_back(arrived, maxima, shares))
        found, ties = local.handed_back(rows, maxima, shares), outgoing.ties(rows, sent)
        work.wait()
        return found.add_(outgoing.handed_back(rows, sent, returned / ties.clamp(min=1))), None


class _Swap(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, outgoing: Tensor, links: _Links) -> Tensor:
        context.links = links
        incoming, work = links.start(outgoing)
        work.wait()
        return incoming

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return _Swap.apply(gradient, context.links.reversed()), None


def _operator_of(shard: Shard, group: Any, device: torch.device) -> _Operator:
    """A message has the rows for the other block's halo, and then the sums for it."""
    n, sent, received = len(shard.vertices), list[int](), list[int]()
    outgoing, incoming, halo_places = list[Any](), list[Any](), [_NONE]
    for block in range(distributed.get_world_size(group)):
        first, rows = sum(sent), shard.sends.get(block, _NONE)
        outgoing.append((first + np.arange(len(rows)), rows, np.ones(len(rows))))
        if block in shard.sum_edges:
            terms, sums = shard.sum_edges[block]
            outgoing.append((first + len(rows) + sums, terms, shard.sum_weights[block]))
        sent.append(len(rows) + len(shard.sum_heads.get(block, _NONE)))

        first, halo = sum(received), len(shard.halo.get(block, _NONE))
        targets = shard.sum_targets.get(block, _NONE)
        halo_places.append(first + np.arange(halo))
        incoming.append((targets, first + halo + np.arange(len(targets)), np.ones(len(targets))))
        received.append(halo + len(targets))
    (sources, targets), weights = shard.edge_index, shard.edge_weights
    is_own = sources < n
    places = np.concatenate(halo_places)[sources[~is_own] - n]
    incoming.append((targets[~is_own], places, weights[~is_own]))

    def matrix(parts: list[Any], height: int, width: int) -> _Matrix:
        targets, sources, weights = (
            torch.as_tensor(np.concatenate(own), device=device) for own in zip(*parts)
        )
        return _Matrix(targets, sources, weights, (height, width))

    return _Operator(
        matrix([(targets[is_own], sources[is_own], weights[is_own])], n, n),
        matrix(outgoing, sum(sent), n),
        matrix(incoming, n, sum(received)),
        _Links(sent, received, group),
    )


def _gathered(report: Any, group: Any, device: torch.device) -> list[Any]:
    """Each rank's report, by way of JSON and not of a pickle."""
    text = json.dumps(report).encode().ljust(_REPORT_BYTES)
    own = torch.tensor(list(text), dtype=torch.uint8, device=device)
    texts = [torch.empty_like(own) for _ in range(distributed.get_world_size(group))]
    distributed.all_gather(texts, own, group)
    return [json.loads(bytes(other.tolist())) for other in texts]
