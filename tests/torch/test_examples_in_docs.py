"""The docs' examples that need PyTorch run."""

import pytest
import torch
from torch_geometric.data import Batch, Data
from torch_geometric.nn import GCNConv

import gpucoarsen
from tests.pages import NETWORK, python_examples

N = NETWORK.num_vertices


@pytest.mark.parametrize("code", python_examples("torch"), ids=lambda code: code.split("\n")[0])
def test_an_example_gives_what_its_text_says(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = Data(
        x=torch.rand(N, 8, generator=torch.Generator().manual_seed(0)),
        edge_index=torch.tensor([ends.tolist() for ends in NETWORK.to_scipy().nonzero()]),
        y=torch.arange(N) % 3,
        train_mask=torch.arange(N) % 10 == 0,
    )
    names = {"gpucoarsen": gpucoarsen, "data": data, "batch": Batch.from_data_list([data, data])}
    names |= {"model": GCNConv(8, 3), "cross_entropy": torch.nn.functional.cross_entropy}
    names["metis_labels"] = torch.arange(N) % 8
    exec(code, names)
    checks = {
        "result": lambda result: result.balanced and result.k in (4, 8),
        "loader": lambda loader: sum(batch.num_nodes for batch in loader) == N,
        "loss": lambda loss: loss.isfinite() and loss.requires_grad,
        "pooled": lambda pooled: pooled.shape == (256, 8),
    }
    (name,) = checks.keys() & names.keys()
    assert checks[name](names[name])
