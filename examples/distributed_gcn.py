"""Trains a two-layer GCN on a whole graph, with one process for each block.

    python examples/distributed_gcn.py cora.npz 4 --partial-sums

The file holds `edge_index`, `x`, `y` and `train_mask`. A worker sees only its shard and the rows of
its own vertices. In each layer the others send it its halo's rows, and any partial sums.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, distributed, multiprocessing

import gpucoarsen

HIDDEN, LEARNING_RATE = 16, 0.01
NONE = torch.empty(0, dtype=torch.long)


class Exchange(torch.autograd.Function):
    """Sends and receives the given number of rows for each block. Gradients go the other way."""

    @staticmethod
    def forward(context: Any, outgoing: Tensor, sent: list[int], received: list[int]) -> Tensor:
        context.way_back = received, sent
        incoming = outgoing.new_empty(sum(received), outgoing.shape[1])
        distributed.all_to_all_single(incoming, outgoing.contiguous(), received, sent)
        return incoming

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return Exchange.apply(gradient, *context.way_back), None, None


def message_to(block: int, rows: Tensor, shard: Any) -> Tensor:
    """The rows of its halo that we own, and then our shares of its sums."""
    terms, numbers = shard.sum_edges.get(block, (NONE, NONE))
    sums = rows.new_zeros(len(shard.sum_heads.get(block, NONE)), rows.shape[1])
    return torch.cat([rows[shard.sends.get(block, NONE)], sums.index_add(0, numbers, rows[terms])])


def aggregate(rows: Tensor, shard: Any) -> Tensor:
    """For each of the block's vertices: its own row, plus the rows of all its arcs' sources."""
    blocks = range(distributed.get_world_size())
    outgoing = [message_to(block, rows, shard) for block in blocks]
    sizes = [(len(shard.halo.get(b, NONE)), len(shard.sum_targets.get(b, NONE))) for b in blocks]
    incoming = Exchange.apply(torch.cat(outgoing), list(map(len, outgoing)), list(map(sum, sizes)))
    parts = incoming.split([size for pair in sizes for size in pair])
    halos, sums = parts[::2], parts[1::2]
    sources, targets = shard.edge_index
    total = rows.index_add(0, targets, torch.cat([rows, *halos])[sources])
    for block, numbers in shard.sum_targets.items():
        total = total.index_add(0, numbers, sums[block])
    return total


def make_layers(features: int, classes: int) -> torch.nn.ModuleList:
    torch.manual_seed(0)  # the same weights in every process
    shapes = (features, HIDDEN), (HIDDEN, classes)
    return torch.nn.ModuleList(torch.nn.Linear(*shape, bias=False) for shape in shapes)


def work(block: int, k: int, folder: Path, classes: int, epochs: int) -> None:
    torch.set_num_threads(1)
    distributed.init_process_group("gloo", (folder / "meeting").as_uri(), rank=block, world_size=k)
    shard, x, y, mask = torch.load(folder / f"{block}.pt", weights_only=False)
    first, second = layers = make_layers(x.shape[1], classes)
    optimiser, losses = torch.optim.Adam(layers.parameters(), LEARNING_RATE), []
    examples = mask.sum()
    distributed.all_reduce(examples)
    scale = aggregate(torch.ones(len(x), 1), shard).rsqrt()

    def convolve(rows: Tensor) -> Tensor:
        """D^-1/2 (A + I) D^-1/2 rows, where D counts the arcs into each vertex, and its loop."""
        return aggregate(rows * scale, shard) * scale

    for _ in range(epochs):
        optimiser.zero_grad()
        scores = convolve(second(convolve(first(x)).relu()))
        loss = torch.nn.functional.cross_entropy(scores[mask], y[mask], reduction="sum") / examples
        loss.backward()
        for shared in (loss.detach(), first.weight.grad, second.weight.grad):
            distributed.all_reduce(shared)
        optimiser.step()
        losses.append(loss.item())
    if block == 0:
        torch.save(losses, folder / "losses.pt")
    distributed.destroy_process_group()


def train(
    edge_index: Tensor,
    x: Tensor,
    y: Tensor,
    mask: Tensor,
    k: int,
    epochs: int,
    directed: bool = False,
    partial_sums: bool = False,
) -> list[float]:
    """The loss in each epoch."""
    ones, size = torch.ones(edge_index.shape[1], dtype=torch.bool), (len(x), len(x))
    adjacency = torch.sparse_coo_tensor(edge_index, ones, size, check_invariants=True)
    balance: list[Any] = ["vertices", "edges", mask]
    graph = gpucoarsen.Graph(adjacency, directed=directed)
    result = gpucoarsen.partition(
        graph, k, objective="exchange", balance=balance, partial_sums=partial_sums
    )
    print(result)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for block in range(k):
            shard = result.shard(block)
            own = shard.vertices
            torch.save((shard, x[own], y[own], mask[own]), folder / f"{block}.pt")
        multiprocessing.spawn(work, (k, folder, int(y.max()) + 1, epochs), k)
        return list(torch.load(folder / "losses.pt"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    parser.add_argument("k", type=int, help="the number of processes")
    parser.add_argument("--epochs", type=int, default=50)
    parser.add_argument("--directed", action="store_true", help="send rows only along the arcs")
    parser.add_argument("--partial-sums", action="store_true", help="add rows up before sending")
    options = parser.parse_args()
    arrays = np.load(options.dataset)
    edge_index, x, y, mask = (
        torch.as_tensor(arrays[n]) for n in ("edge_index", "x", "y", "train_mask")
    )
    job = options.directed, options.partial_sums
    losses = train(edge_index, x.float(), y, mask, options.k, options.epochs, *job)
    for epoch, loss in enumerate(losses):
        print(f"epoch {epoch + 1}: loss {loss:.7f}")


if __name__ == "__main__":
    main()
