"""Each rule of DistDGL that our estimates follow, against DGL's own code."""

import numpy as np
import pytest

from gpucoarsen import Graph, Sampling, partition
from gpucoarsen.api.jobs import job_of
from gpucoarsen.api.request import Request
from gpucoarsen.dgl import partition_graph
from gpucoarsen.graph.graph import data_of
from tests.graphs import web

dgl = pytest.importorskip("dgl", reason="DGL is not installed; make test-dgl runs these")
torch = pytest.importorskip("torch")
N, K, EPOCHS = 10_000, 4, 8


def network(n=N, directed=False):
    ends = Graph(web(n, 5 * n), directed=directed).to_scipy().nonzero()
    return dgl.graph(tuple(torch.tensor(side.tolist()) for side in ends), num_nodes=n)


def assert_estimates(result, g, batches_of, sampler, batch_size=32):
    """`batches_of` gives a block's training set, as DGL's loader takes it."""
    dgl.utils.set_num_threads(1)  # with more, its samples differ from run to run
    dgl.seed(0)
    torch.manual_seed(0)
    labels = result.labels if isinstance(result.labels, dict) else {"_N": result.labels}
    rows = torch.zeros(K, K)
    for block in [*range(K)] * EPOCHS:
        own = batches_of(block)
        for met, *_ in dgl.dataloading.DataLoader(
            g, own, sampler, batch_size=batch_size, shuffle=True
        ):
            for kind, nodes in (met if isinstance(met, dict) else {"_N": met}).items():
                rows[:, block] += labels[kind][nodes].bincount(minlength=K) / EPOCHS
    rows.fill_diagonal_(0)
    assert result.block_volumes.tolist() == pytest.approx(rows.sum(1).tolist(), rel=0.1)
    assert result.block_halos.tolist() == pytest.approx(rows.sum(0).tolist(), rel=0.1)


def partitioned(g, job):
    return partition(Graph(g, directed=True), K, objective="exchange", preset="fast", sampling=job)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("fanouts", [(15, 10), (2, 3, 4)])
def test_each_hop_samples_again_around_all_that_it_has_met(directed, fanouts):
    g, train = network(directed=directed), torch.arange(0, N, 4)
    result = partitioned(g, Sampling(train, fanouts, 32, like_dgl=True))
    sampler = dgl.dataloading.NeighborSampler(fanouts[::-1])
    assert_estimates(result, g, lambda block: train[result.labels[train] == block], sampler)


@pytest.mark.parametrize("negatives", [0, 2])
def test_link_prediction_batches_edges_and_adds_negative_samples(negatives):
    g = network()
    train = torch.arange(0, g.num_edges(), 20)
    ends = torch.stack(g.find_edges(train))
    result = partitioned(g, Sampling(ends, (5, 3), 32, negatives=negatives, like_dgl=True))
    uniform = dgl.dataloading.negative_sampler.Uniform(negatives) if negatives else None
    sampler = dgl.dataloading.as_edge_prediction_sampler(
        dgl.dataloading.NeighborSampler([3, 5]), negative_sampler=uniform
    )
    assert_estimates(result, g, lambda block: train[result.labels[ends[1]] == block], sampler)


@pytest.mark.parametrize("by_type", [False, True])
def test_fanouts_count_for_each_edge_type(by_type):
    cites, papers = network().edges(), torch.arange(4 * N) % N
    authors = torch.randint(N // 4, (4 * N,), generator=torch.Generator().manual_seed(0))
    g = dgl.heterograph(
        {
            ("paper", "cites", "paper"): cites,
            ("author", "writes", "paper"): (authors, papers),
            ("paper", "is by", "author"): (papers, authors),
        }
    )
    hops = [{"cites": 5, "writes": 1, "is by": 0}, {"cites": 1, "writes": 0, "is by": 6}]
    fanouts, train = hops if by_type else [3, 2], torch.arange(0, N, 5)
    result = partitioned(g, Sampling({"paper": train}, fanouts, 32, like_dgl=True))
    blocks, sampler = result.labels["paper"][train], dgl.dataloading.NeighborSampler(fanouts[::-1])
    assert_estimates(result, g, lambda block: {"paper": train[blocks == block]}, sampler)


def dealt_by_dgl(folder, layout, kind, monkeypatch):
    """For each trainer, the original numbers of the nodes or edges that DGL hands it."""
    (machines, trainers), config = layout, str(folder / "net.json")
    monkeypatch.setattr(dgl.distributed.role, "get_num_trainers", lambda: machines * trainers)
    parts = [dgl.distributed.load_partition(config, machine) for machine in range(machines)]
    split, features, prefix = {
        "nodes": (dgl.distributed.node_split, [part[1] for part in parts], "_N"),
        "edges": (dgl.distributed.edge_split, [part[2] for part in parts], "_N:_E:_N"),
    }[kind]
    mask, trainer_ids, original = (
        torch.cat([own[f"{prefix}/{name}"] for own in features])
        for name in ("train_mask", "trainer_id", "original")
    )
    options = {f"{kind[:-1]}_trainer_ids": trainer_ids}
    return [
        sorted(original[split(mask, parts[rank // trainers][3], rank=rank, **options)].tolist())
        for rank in range(machines * trainers)
    ]


def trained(kind):
    g = network(1000)
    features, count = (g.ndata, 1000) if kind == "nodes" else (g.edata, g.num_edges())
    features.update(original=torch.arange(count), train_mask=torch.arange(count) % 7 == 0)
    return g, features


@pytest.mark.parametrize("kind", ["nodes", "edges"])
def test_dgl_hands_each_trainer_just_what_its_block_holds(tmp_path, monkeypatch, kind):
    g, features = trained(kind)
    partition_graph(g, "net", 3, tmp_path, num_trainers_per_machine=2, fanouts=(3, 2))
    for rank, own in enumerate(dealt_by_dgl(tmp_path, (3, 2), kind, monkeypatch)):
        assert own and features["trainer_id"][own].tolist() == [rank] * len(own)


def test_uneven_shares_are_dealt_as_dgl_deals_them(tmp_path, monkeypatch):
    g, _ = trained("nodes")
    labels = torch.as_tensor(np.random.default_rng(0).integers(6, size=1000))
    writing, train = dgl.distributed.partition, g.ndata["train_mask"].nonzero()[:, 0].numpy()
    monkeypatch.setattr(writing, "metis_partition_assignment", lambda *_, **__: labels)
    writing.partition_graph(g, "net", 3, str(tmp_path), num_trainers_per_machine=2)
    job = Sampling(train, like_dgl=True)
    model = job_of(data_of(Graph(g)), Request((3, 2), sampling=job)).traffic
    ours = [train[own] for own in model.examples_by_block(labels.numpy(), 6)]
    # Which of a part's nodes DGL hands on is arbitrary, so only their numbers can agree.
    ours, theirs = (
        [(labels[own] // 2).bincount(minlength=3).tolist() for own in dealt]
        for dealt in (ours, dealt_by_dgl(tmp_path, (3, 2), "nodes", monkeypatch))
    )
    assert ours == theirs and np.count_nonzero(theirs) > 6
