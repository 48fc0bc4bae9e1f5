"""Trains a two-layer GCN on a whole graph, with one process for each block.

    python examples/distributed_gcn.py cora.npz 4

The file holds `edge_index`, `x`, `y` and `train_mask`. A worker sees only its shard and the rows of
its own vertices, and gets its halo's rows from the others in each layer.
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


class HaloExchange(torch.autograd.Function):
    """Appends the halo's rows to a block's own. Their gradients go back to their owners."""

    @staticmethod
    def forward(context: Any, rows: Tensor, shard: Any) -> Tensor:
        context.shard = shard
        outgoing = {block: rows[numbers] for block, numbers in shard.sends.items()}
        return torch.cat([rows, *swap(outgoing, shard.halo).values()])

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        shard = context.shard
        own, *halos = gradient.split([len(shard.vertices), *map(len, shard.halo.values())])
        for block, returned in swap(dict(zip(shard.halo, halos)), shard.sends).items():
            own = own.index_add(0, shard.sends[block], returned)
        return own, None


def swap(outgoing: dict[int, Tensor], expected: dict[int, Tensor]) -> dict[int, Tensor]:
    """Sends rows to each neighbouring block, and receives a row for each entry that is expected."""
    outgoing = {block: rows.contiguous() for block, rows in outgoing.items()}
    incoming = {b: rows.new_empty(len(expected[b]), rows.shape[1]) for b, rows in outgoing.items()}
    requests = [distributed.isend(rows, block) for block, rows in outgoing.items()]
    requests += [distributed.irecv(rows, block) for block, rows in incoming.items()]
    for request in requests:
        request.wait()
    return incoming


def convolve(rows: Tensor, shard: Any) -> Tensor:
    """D^-1/2 (A + I) D^-1/2 rows, for the block's own vertices."""
    sources, targets = shard.edge_index
    scale = (torch.bincount(targets, minlength=len(rows)) + 1).to(rows.dtype).rsqrt()[:, None]
    rows = rows * scale
    return rows.index_add(0, targets, HaloExchange.apply(rows, shard)[sources]) * scale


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
    for _ in range(epochs):
        optimiser.zero_grad()
        scores = convolve(second(convolve(first(x), shard).relu()), shard)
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
    edge_index: Tensor, x: Tensor, y: Tensor, mask: Tensor, k: int, epochs: int
) -> list[float]:
    """The loss in each epoch."""
    ones, size = torch.ones(edge_index.shape[1], dtype=torch.bool), (len(x), len(x))
    adjacency = torch.sparse_coo_tensor(edge_index, ones, size, check_invariants=True)
    balance: list[Any] = ["vertices", "edges", mask]
    result = gpucoarsen.partition(adjacency, k, objective="exchange", balance=balance)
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
    options = parser.parse_args()
    arrays = np.load(options.dataset)
    edge_index, x, y, mask = (
        torch.as_tensor(arrays[n]) for n in ("edge_index", "x", "y", "train_mask")
    )
    for epoch, loss in enumerate(train(edge_index, x.float(), y, mask, options.k, options.epochs)):
        print(f"epoch {epoch + 1}: loss {loss:.7f}")


if __name__ == "__main__":
    main()
