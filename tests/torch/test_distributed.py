"""`DistributedGraph` on real processes under torchrun, against PyG on the whole graph."""

import os
import re
import shutil
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
import torch
from torch.testing import assert_close
from torch_geometric.data import Data
from torch_geometric.nn import GCNConv, SimpleConv
from torch_geometric.nn.conv.gcn_conv import gcn_norm

from examples.distributed_gcn import GCN
from gpucoarsen import Graph, InputError, Shard, evaluate, partition
from gpucoarsen.torch import DistributedGraph
from tests.graphs import web
from tests.pages import ROOT, python_examples
from tests.torch.ranks import REDUCTIONS, attention, differentiated

N, K = 300, 3
CASES = [" ".join(case) for case in product(["halos", "sums"], ["directed", "both"], ["1", "w"])]
CASES += ["halos both 1 lonely", "sums directed w lonely", "sums directed signed"]


def data_of(case):
    """The last ten vertices have no edges."""
    torch.manual_seed(1)
    matrix = Graph(web(N - 10, 1200), directed="directed" in case).to_scipy().tocoo()
    edge_index = torch.as_tensor(np.array([matrix.row, matrix.col])).long()
    weights = (edge_index.sum(0) % 7 + 1).double() / 3 if "1" not in case else None
    if "signed" in case:
        weights[::9] = -0.01
    x, target = torch.randn(2, N, 5, dtype=torch.double)
    more = {"weights": target, "tied": torch.randint(1, 3, (N, 5)).double()}
    more |= {"y": torch.randint(4, (N,)), "train_mask": torch.arange(N) % 3 == 0}
    return Data(x, edge_index, edge_weight=weights, **more)


def result_of(case, k=K, seed=0):
    graph, sums = Graph(data_of(case), directed="directed" in case), "sums" in case
    if "lonely" in case:  # block 2 has no neighbours
        return evaluate(
            graph, np.where(np.arange(N) < N - 10, np.arange(N) % 2, 2), partial_sums=sums
        )
    return partition(graph, k, seed=seed, partial_sums=sums, balance=["vertices", "edges"])


def torchrun(ranks, *arguments, cwd=ROOT):
    line = [sys.executable, "-m", "torch.distributed.run", f"--nproc-per-node={ranks}"]
    line += ["--standalone", "--local-addr=127.0.0.1", *map(str, arguments)]
    local = os.environ | {"GLOO_SOCKET_IFNAME": "lo"}
    done = subprocess.run(line, cwd=cwd, env=local, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    folder, first = tmp_path_factory.mktemp("shards"), CASES[0]
    for case in CASES:
        result_of(case).save_shards(folder / "cases" / case, data_of(case))
    result_of(first, k=2).save_shards(folder / "two", data_of(first))
    for rank in range(K):
        result_of(first, seed=rank // 2).save_shards(folder / f"apart-{rank}")
    shutil.copytree(folder / "apart-0", folder / "mixed")
    shutil.copy(folder / "apart-2" / "block-1.npz", folder / "mixed")
    torchrun(K, "-m", "tests.torch.ranks", folder)
    return [torch.load(folder / f"{rank}.pt") for rank in range(K)]


def by_pyg(data, reduce):
    edge_index, weights = data.edge_index, data.edge_weight
    if reduce == "gcn":
        edge_index, weights = gcn_norm(edge_index, weights, N, dtype=torch.double)
    return lambda x: SimpleConv("sum" if reduce == "gcn" else reduce)(x, edge_index, weights)


def check(ranks, case, name, expected):
    for own in (rank[case] for rank in ranks):
        assert_close(own[name], tuple(whole[own["vertices"]] for whole in expected))


@pytest.mark.parametrize("reduce", REDUCTIONS)
@pytest.mark.parametrize("case", CASES)
def test_rows_and_gradients_are_those_of_pyg(ranks, case, reduce):
    data, traffic = data_of(case), result_of(case).traffic()
    check(ranks, case, reduce, differentiated(by_pyg(data, reduce), data))
    for block, rank in enumerate(ranks):
        assert rank[case][f"{reduce} sends"] == [
            traffic[block].tolist(),
            traffic[:, block].tolist(),
        ]


@pytest.mark.parametrize("case", [case for case in CASES if "halos" in case])
def test_halos_serve_attention_and_share_the_gradient_of_equal_rows(ranks, case):
    data = data_of(case)
    check(ranks, case, "gat", differentiated(lambda x: attention()(x, data.edge_index), data))
    check(ranks, case, "ties", differentiated(by_pyg(data, "max"), data, "tied"))


def test_partial_sums_have_no_halo(ranks):
    assert all("made for partial sums" in rank["sums both 1"]["refusal"] for rank in ranks)


def test_other_types_and_shapes(ranks):
    data, own = data_of("sums both w"), ranks[1]["sums both w"]
    assert_close(own["column"], own["sum"][0][:, 0])
    assert own["halves"].dtype == torch.bfloat16
    expected = by_pyg(data, "mean")(data.x)[own["vertices"], None]
    assert_close(own["halves"].double(), expected, atol=0.05, rtol=0.05)


@pytest.mark.parametrize("case", CASES)
def test_the_example_has_the_losses_of_pyg_on_one_process(ranks, case):
    data, expected = data_of(case), []
    x, mask = data.x.float(), data.train_mask
    arcs = data.edge_index, None if data.edge_weight is None else data.edge_weight.float()
    first, second = GCNConv(5, 16, bias=False), GCNConv(16, 4, bias=False)
    torch.manual_seed(0)
    model = GCN(5, 16, 4)
    first.lin.weight, second.lin.weight = model.parameters()
    optimiser = torch.optim.Adam(model.parameters(), 0.01)
    for _ in range(12):
        optimiser.zero_grad()
        scores = second(first(x, *arcs).relu(), *arcs)
        (loss := torch.nn.functional.cross_entropy(scores[mask], data.y[mask])).backward()
        optimiser.step()
        expected.append(loss.item())
    assert expected[-1] < expected[0] - 0.005
    assert all(rank[case]["losses"] == pytest.approx(expected, abs=1e-5) for rank in ranks)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("two", "needs 2 ranks, and not 3"),
        ("mixed", "rank 1 cannot load.*different runs"),
        ("apart", "ranks 0 and 2 come from different runs"),
        ("missing", "rank 1 cannot load.*No such file"),
    ],
)
def test_every_rank_hears_of_a_fault(ranks, name, cause):
    assert all(re.search(cause, rank[name]) for rank in ranks)


def test_a_group_of_some_ranks(ranks):
    data = data_of(CASES[0])
    for vertices, rows in (rank["in a group"] for rank in ranks[1:]):
        assert_close(rows, by_pyg(data, "sum")(data.x)[vertices])


def test_loading_needs_a_process_group(tmp_path):
    with pytest.raises(InputError, match="init_process_group"):
        DistributedGraph.load(tmp_path)


def test_a_data_gives_its_rows_and_not_its_edges(tmp_path):
    data = data_of("w")
    data.half = data.x.bfloat16()
    result_of("w").save_shards(tmp_path, data)
    shard = Shard.load(tmp_path, 1)
    assert sorted(shard.data) == ["half", "tied", "train_mask", "weights", "x", "y"]
    assert shard.data["half"].tolist() == data["half"][shard.vertices].tolist()


def test_the_lines_in_the_docs_train(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = data_of("both 1")
    data.y = by_pyg(data, "gcn")(by_pyg(data, "gcn")(data.x)).argmax(dim=1)
    (saving,) = (code for code in python_examples("torch") if "save_shards" in code)
    exec(f"import gpucoarsen\n{saving}", {"data": data})
    (tmp_path / "train.py").write_text(*python_examples("torchrun"))
    losses = re.findall(r"rank \d: loss (\d\.\d+)", torchrun(4, "train.py", cwd=tmp_path))
    assert len(losses) == 4 and max(map(float, losses)) < 1.5
