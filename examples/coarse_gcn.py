"""Trains a GCN on a coarse graph, and tests it on the whole one.

    python examples/coarse_gcn.py [cora.npz] --ratio 0.1

The archive has the arrays x, y, edge_index, train_mask, val_mask and test_mask. Without one,
PyTorch Geometric downloads Cora.
"""

import argparse

import numpy as np
import torch
from torch.nn import functional
from torch_geometric.data import Data
from torch_geometric.datasets import Planetoid
from torch_geometric.nn import GCN

from gpucoarsen.pyg import Coarsen


def accuracy_after_training(training: Data, whole: Data, epochs: int = 200) -> float:
    """The test accuracy on the whole graph, at the check with the best validation accuracy."""
    model = GCN(whole.num_features, 64, 2, int(whole.y.max()) + 1, dropout=0.5)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01, weight_decay=5e-4)
    mask, best = training.train_mask, (0.0, 0.0)
    # A cluster counts as much as the training vertices that it holds.
    counts = training.get("train_count", mask)[mask].float()
    for epoch in range(1, epochs + 1):
        model.train()
        optimiser.zero_grad()
        scores = model(training.x, training.edge_index, training.edge_weight)
        losses = functional.cross_entropy(scores[mask], training.y[mask], reduction="none")
        (losses @ counts / counts.sum()).backward()
        optimiser.step()
        if epoch % 10 == 0:
            model.eval()
            with torch.no_grad():
                right = (model(whole.x, whole.edge_index).argmax(1) == whole.y).float()
            if right[whole.val_mask].mean() > best[0]:
                best = right[whole.val_mask].mean().item(), right[whole.test_mask].mean().item()
    return best[1]


def load(archive: str | None) -> Data:
    if archive is None:
        return Planetoid("data", "Cora")[0]
    data = Data(**{name: torch.as_tensor(array) for name, array in np.load(archive).items()})
    data.x = data.x.float()
    return data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", nargs="?")
    parser.add_argument("--ratio", type=float, default=0.1, help="the share of vertices to keep")
    options = parser.parse_args()

    whole = load(options.archive)
    for graph in (Coarsen(ratio=options.ratio)(whole), whole):
        torch.manual_seed(0)
        accuracy = accuracy_after_training(graph, whole)
        print(f"trained on {graph.num_nodes:,} vertices: {accuracy:.1%} on the whole graph")


if __name__ == "__main__":
    main()
