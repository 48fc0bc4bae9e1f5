"""The accuracy of a GCN that is trained on a coarse graph, and tested on the whole one."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from scipy import sparse

from bench.coarsening import RATINGS
from bench.tables import Tables, show, table
from gpucoarsen import coarsen

_RATIOS = 0.1, 0.03, 0.01
_SEEDS = range(1, 6)


def run(arguments: Sequence[str]) -> Tables:
    from examples.coarse_gcn import load  # only this part needs PyTorch

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with cora.npz and dblp.npz")
    folder = parser.parse_args(arguments).folder
    graphs = {"Cora": load(str(folder / "cora.npz")), "DBLP": _coauthors(folder / "dblp.npz")}

    rows: list[list[Any]] = [["The whole graph"]]
    for whole in graphs.values():
        rows[0] += [mean(_accuracy(whole, whole, seed) for seed in _SEEDS), None, None]
    methods: dict[str, dict[str, Any]] = {"`features`": {"features": "x"}, **RATINGS}
    for title, options in methods.items():
        cells = [_cell(whole, ratio, options) for whole in graphs.values() for ratio in _RATIOS]
        rows.append([title, *cells])
        print(*rows[-1], flush=True)
    header = ["", *(f"{name}, {ratio:.0%}" for name in graphs for ratio in _RATIOS)]
    return {"training on a coarse graph": table(header, rows, decimals=1)}


def _cell(whole: Any, ratio: float, options: dict[str, Any]) -> float | None:
    """None where the method cannot reach the size."""
    graphs = [coarsen(whole, ratio=ratio, seed=seed, **options).coarse_graph() for seed in _SEEDS]
    if any(graph.num_nodes > round(ratio * whole.num_nodes) for graph in graphs):
        return None
    return mean(_accuracy(graph, whole, seed) for graph, seed in zip(graphs, _SEEDS))


def _accuracy(training: Any, whole: Any, seed: int) -> float:
    import torch

    from examples.coarse_gcn import accuracy_after_training

    torch.manual_seed(seed)
    return 100 * accuracy_after_training(training, whole)


def _coauthors(archive: Path) -> Any:
    """Authors who share a paper. Their features are the 1,000 terms that most authors use."""
    import torch
    from torch_geometric.data import Data

    arrays = np.load(archive)
    authors, terms = (
        sparse.csr_array((np.ones(len(ends[0])), tuple(ends)))
        for ends in (arrays["paper_author"], arrays["paper_term"])
    )
    links, used = (authors.T @ authors).tocoo(), (authors.T @ terms).toarray() > 0
    data = Data(
        torch.as_tensor(used[:, np.argsort(-used.sum(0), kind="stable")[:1000]]).float(),
        torch.as_tensor(np.stack([links.row, links.col])[:, links.row != links.col]).long(),
        y=torch.as_tensor(arrays["author_y"]),
    )
    positions = torch.arange(data.num_nodes)
    data.train_mask = torch.isin(positions, torch.as_tensor(arrays["author_train"]))
    data.val_mask = ~data.train_mask & (positions % 4 == 0)
    data.test_mask = ~data.train_mask & ~data.val_mask
    return data


if __name__ == "__main__":
    show(run(sys.argv[1:]))
