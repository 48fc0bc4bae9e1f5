"""Trains a two-layer GraphSAGE on sampled mini-batches, with one process for each block.

    python examples/sampled_sage.py cora.npz 4

The file holds `edge_index`, `x`, `y` and `train_mask`. Every worker knows the arcs, but has only
the features of its own block. It fetches those of the other vertices that its batches meet.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.sparse import csc_array
from torch import Tensor, distributed, multiprocessing

import gpucoarsen

FANOUTS, HIDDEN, LEARNING_RATE = (15, 10), 32, 0.01


class Block(NamedTuple):
    """What one worker has."""

    arcs: csc_array  # a vertex's column lists the sources of its arcs
    owners: Tensor  # each vertex's block
    places: Tensor  # each vertex's row in its owner's `x`
    x: Tensor
    seeds: Tensor  # the block's training vertices
    y: Tensor  # their classes
    classes: int
    batch_size: int


def sample(arcs: csc_array, seeds: list[int], random: Any) -> tuple[Tensor, Tensor]:
    """The vertices that a batch meets, seeds first, and the sampled arcs in their numbering."""
    numbers, sampled, frontier = {v: i for i, v in enumerate(seeds)}, [], seeds
    for fanout in FANOUTS:
        known = len(numbers)
        for v in frontier:
            tails = arcs.indices[arcs.indptr[v] : arcs.indptr[v + 1]]
            picked = tails if len(tails) <= fanout else random.choice(tails, fanout, replace=False)
            sampled += [(numbers.setdefault(u, len(numbers)), numbers[v]) for u in picked.tolist()]
        frontier = list(numbers)[known:]
    return torch.tensor(list(numbers), dtype=torch.long), torch.tensor(
        sampled, dtype=torch.long
    ).reshape(-1, 2).T


def swap(outgoing: Tensor, sent: Tensor, received: Tensor) -> Tensor:
    incoming = outgoing.new_empty(int(received.sum()), *outgoing.shape[1:])
    distributed.all_to_all_single(incoming, outgoing, received.tolist(), sent.tolist())
    return incoming


def fetch(block: Block, vertices: Tensor) -> Tensor:
    """The vertices' features. All workers call this together, and serve each other."""
    order = block.owners[vertices].argsort()
    wanted = block.owners[vertices].bincount(minlength=distributed.get_world_size())
    asked = swap(wanted, torch.ones_like(wanted), torch.ones_like(wanted))
    requests = swap(block.places[vertices[order]], wanted, asked)
    return swap(block.x[requests], asked, wanted)[order.argsort()]


def convolve(layer: torch.nn.Linear, rows: Tensor, arcs: Tensor) -> Tensor:
    """Each vertex's own row, beside the mean of its sampled neighbours' rows."""
    sources, targets = arcs
    counts = targets.bincount(minlength=len(rows)).clamp(min=1)[:, None]
    means = torch.zeros_like(rows).index_add(0, targets, rows[sources]) / counts
    return layer(torch.cat([rows, means], dim=1))


def work(rank: int, k: int, folder: Path, epochs: int) -> None:
    torch.set_num_threads(1)
    distributed.init_process_group("gloo", (folder / "meeting").as_uri(), rank=rank, world_size=k)
    block, random = (
        Block(*torch.load(folder / f"{rank}.pt", weights_only=False)),
        np.random.default_rng(rank),
    )
    torch.manual_seed(0)  # the same weights in every process
    layers = (
        torch.nn.Linear(2 * block.x.shape[1], HIDDEN),
        torch.nn.Linear(2 * HIDDEN, block.classes),
    )
    weights = [weight for layer in layers for weight in layer.parameters()]
    optimiser, counts = (
        torch.optim.Adam(weights, LEARNING_RATE),
        torch.eye(k)[rank] * len(block.seeds),
    )
    distributed.all_reduce(counts)
    log = []
    for _ in range(epochs):
        start, total = time.perf_counter(), torch.zeros(())
        order, rows = torch.as_tensor(random.permutation(len(block.seeds))), torch.zeros(k, k)
        for first in range(0, int(counts.max()), block.batch_size):
            batch = order[first : first + block.batch_size]  # empty, if the others have more
            vertices, arcs = sample(block.arcs, block.seeds[batch].tolist(), random)
            rows[:, rank] += block.owners[vertices].bincount(minlength=k)
            hidden = convolve(layers[0], fetch(block, vertices), arcs).relu()
            scores = convolve(layers[1], hidden, arcs)[: len(batch)]
            loss = torch.nn.functional.cross_entropy(scores, block.y[batch], reduction="sum")
            optimiser.zero_grad()
            loss.backward()
            for weight in weights:
                distributed.all_reduce(weight.grad)
            optimiser.step()
            total += loss.detach()
        for shared in (total, rows.fill_diagonal_(0)):
            distributed.all_reduce(shared)
        log.append(
            {
                "loss": float(total / counts.sum()),
                "rows": int(rows.sum()),
                "busiest": int(max(rows.sum(0).max(), rows.sum(1).max())),
                "seconds": time.perf_counter() - start,
            }
        )
    if rank == 0:
        (folder / "log.json").write_text(json.dumps(log))
    distributed.destroy_process_group()


def deal(
    folder: Path,
    graph: gpucoarsen.Graph,
    labels: Any,
    x: Tensor,
    y: Tensor,
    mask: Tensor,
    batch_size: int,
) -> None:
    """Writes a file for each worker."""
    arcs, owners = graph.to_scipy().tocsc().astype(bool), torch.as_tensor(labels).long()
    places = torch.empty_like(owners)
    members = [owners == rank for rank in range(int(owners.max()) + 1)]
    for own in members:
        places[own] = torch.arange(int(own.sum()))
    for rank, own in enumerate(members):
        seeds = (own & mask).nonzero()[:, 0]
        block = Block(arcs, owners, places, x[own], seeds, y[seeds], int(y.max()) + 1, batch_size)
        torch.save(tuple(block), folder / f"{rank}.pt")


def train(
    edge_index: Tensor, x: Tensor, y: Tensor, mask: Tensor, k: int, epochs: int, batch_size: int
) -> tuple[gpucoarsen.Result, list[dict[str, float]]]:
    """The partition, and each epoch's loss, fetched rows and seconds."""
    graph = gpucoarsen.Graph.from_edges(edge_index, num_vertices=len(x), directed=True)
    job = gpucoarsen.Sampling(mask, FANOUTS, batch_size)
    result = gpucoarsen.partition(graph, k, objective="exchange", sampling=job)
    with tempfile.TemporaryDirectory() as name:
        deal(Path(name), graph, result.labels, x, y, mask, batch_size)
        multiprocessing.spawn(work, (k, Path(name), epochs), k)
        return result, json.loads(Path(name, "log.json").read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    parser.add_argument("k", type=int, help="the number of processes")
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--batch-size", type=int, default=32)
    options = parser.parse_args()
    arrays = np.load(options.dataset)
    data = {name: torch.as_tensor(arrays[name]) for name in ("edge_index", "x", "y", "train_mask")}
    result, log = train(
        data["edge_index"],
        data["x"].float(),
        data["y"],
        data["train_mask"].bool(),
        options.k,
        options.epochs,
        options.batch_size,
    )
    print(f"estimated: {result.total_volume:,} rows, {result.exchange:,} for the busiest block")
    line = "epoch {}: loss {loss:.4f}, {rows:,} rows, {busiest:,} for the busiest, {seconds:.2f} s"
    for epoch, figures in enumerate(log, 1):
        print(line.format(epoch, **figures))


if __name__ == "__main__":
    main()
