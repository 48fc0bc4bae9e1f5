"""Trains a two-layer GCN on a whole graph, with one process for each block.

    torchrun --standalone --nproc-per-node 4 examples/distributed_gcn.py parts

`Result.save_shards` has written the folder, with the arrays `x`, `y` and `train_mask`.
"""

import sys
from collections.abc import Iterator

import torch
from torch import Tensor, distributed, nn

from gpucoarsen.torch import DistributedGraph


class GCN(nn.Module):
    def __init__(self, features: int, hidden: int, classes: int) -> None:
        super().__init__()
        self.first = nn.Linear(features, hidden, bias=False)
        self.second = nn.Linear(hidden, classes, bias=False)

    def forward(self, graph: DistributedGraph, x: Tensor) -> Tensor:
        hidden = graph.aggregate(self.first(x), "gcn").relu()
        return graph.aggregate(self.second(hidden), "gcn")


def train(graph: DistributedGraph, epochs: int, hidden: int = 16) -> Iterator[float]:
    """Yields the whole graph's loss in each epoch."""
    x, y, mask = graph.data["x"].float(), graph.data["y"].long(), graph.data["train_mask"]
    examples, highest = mask.sum(), y.max()
    distributed.all_reduce(examples)
    distributed.all_reduce(highest, distributed.ReduceOp.MAX)
    torch.manual_seed(0)
    model = nn.parallel.DistributedDataParallel(GCN(x.shape[1], hidden, int(highest) + 1))
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01)
    for _ in range(epochs):
        optimiser.zero_grad()
        loss = (
            nn.functional.cross_entropy(model(graph, x)[mask], y[mask], reduction="sum") / examples
        )
        (loss * distributed.get_world_size()).backward()  # the ranks' gradients are averaged
        optimiser.step()
        distributed.all_reduce(loss := loss.detach())
        yield loss.item()


if __name__ == "__main__":
    distributed.init_process_group("gloo")
    for epoch, loss in enumerate(train(DistributedGraph.load(sys.argv[1]), epochs=50), 1):
        if distributed.get_rank() == 0:
            print(f"epoch {epoch}: loss {loss:.7f}")
    distributed.destroy_process_group()
