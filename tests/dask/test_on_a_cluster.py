"""Real Dask clusters on loopback. One test function uses each, since they are slow to start."""

import http.client
import json
import logging
import os
import pickle
import signal
import subprocess
import sys
from contextlib import contextmanager

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import gpucoarsen
from gpucoarsen import BackendError, InputError
from gpucoarsen.dask.cluster import DaskCluster, _Call
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.schedulers import health
from gpucoarsen.schedulers.clients import start_local
from tests.cli.test_safety import write_chunks
from tests.shards import CLUSTER, sharded

GRAPH, K = complex_network(1500, 9000), 4
SETTINGS = {"preset": "fast", "shards": 3}


@pytest.fixture(scope="module")
def expected():
    """From the same stages without Dask. This also compiles them for the workers."""
    return partition_shards(CLUSTER, sharded(GRAPH), ShardedRequest(K, preset="fast"))


def table(seed):
    """Each edge once or more, in either direction and any order, and a loop at each vertex."""
    arcs, random = GRAPH.to_scipy().tocoo(), np.random.default_rng(seed)
    once = np.flatnonzero(arcs.row < arcs.col)
    ends = np.stack([arcs.row, arcs.col])[:, [*once, *random.integers(arcs.nnz, size=999)]].T
    ends = random.permutation(random.permuted([*ends, *zip(range(1500), range(1500))], axis=1))
    return pd.DataFrame(ends, columns=["source", "target"])


def write_files(folder, seed, count, suffix):
    folder.mkdir()
    edges = table(seed)
    for number, rows in enumerate(np.array_split(np.arange(len(edges)), count)):
        write = getattr(edges.iloc[rows], f"to_{suffix}")
        write(folder / f"{number}.{suffix}", index=False)
    return folder


@contextmanager
def cluster_of(workers, **options):
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with Client(n_workers=workers, threads_per_worker=1, **local, **options) as client:
        yield client


def command(folder, line):
    done = subprocess.run(
        [sys.executable, "-m", "gpucoarsen", *line.split()],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout, done.stderr


def test_one_worker_and_bad_input(expected, tmp_path):
    files = write_files(tmp_path / "edges", 1, 5, "csv")
    with cluster_of(1) as client:
        result = gpucoarsen.dask.partition(dd.read_csv(files / "*.csv"), K, **SETTINGS)
        assert result.labels.tolist() == expected.labels.tolist()
        recount = gpucoarsen.evaluate(GRAPH, result.labels)
        for figure in ("block_volumes", "block_halos", "block_loads", "edge_cut", "balanced"):
            assert np.array_equal(getattr(result, figure), getattr(recount, figure))

        def refused(edges, message, **options):
            with pytest.raises(InputError, match=message):
                gpucoarsen.dask.partition(edges, 2, executor=client, **options)

        def frame(**columns):
            return dd.from_pandas(pd.DataFrame(columns), npartitions=2)

        refused(
            frame(u=[0, 1, 2, 3], v=[1, 2, 3, -1]),
            "partition 1 of the edges: row 2: the target '-1'",
            num_vertices=4,
        )
        refused(
            frame(u=[0, None], v=[1, 2]), "partition 1 of the edges: row 1: the source is missing"
        )
        refused(frame(u=["a", None], v=["b", "c"]), "partition 1 .* row 1: the source is missing")
        refused(frame(u=["a", "1"], v=["b", "2"]), "source 'a' is not a position", num_vertices=3)
        refused(frame(u=[0], v=[1]), "ids does not go with num_vertices", ids=True, num_vertices=3)
        refused(frame(user=[0, 1, 2, 3], item=[1, 0, 5, 5]), "two kinds of thing")
        refused(
            frame(u=[0, 1], v=[1, 7]), "target '7' is not a position from 0 to 4", num_vertices=5
        )
        refused(frame(u=[0, 1]), "needs two columns")
        refused(table(0), "must be a Dask DataFrame or a path")
        edges = dd.read_csv(files / "*.csv")
        (files / "3.csv").unlink()
        refused(edges, r"partition 3 of the edges: .*No such file.*3\.csv")

        weighted = frame(weight=[2.5, 0.25, 4, 1], dst=[1, 2, 3, 0], src=[0, 1, 2, 1])
        result = gpucoarsen.dask.partition(weighted, 2, 0.0, num_vertices=4)
        assert (result.edge_cut, result.backend) == (0.25, "dask")
        for loop, light, cut in (
            (-1, 0.25, 0.25),
            (1e30, 0.25, 0.25),
            (1, -1, None),
            (1, 1e-20, None),
        ):
            path = frame(weight=[2, light, 4, loop], dst=[1, 2, 3, 0], src=[0, 1, 2, 0])
            found = gpucoarsen.dask.partition(path, 2, 0.0).edge_cut
            assert found == cut if cut else np.isnan(found)
        chunks = tmp_path / "chunks"
        write_chunks(chunks, "a.csv", num_edges_per_type=[5])
        refused(chunks, "5 edges .* chunks have 3")

        table(3).to_csv(tmp_path / "arcs.csv", index=False)
        line = "partition arcs*.csv 3 --directed --json --num-vertices 1500"
        line += f" --scheduler {client.scheduler.address}"
        found = json.loads(command(tmp_path, f"{line} --preset fast -o labels")[1])
        graph = gpucoarsen.Graph.from_edges(table(3).to_numpy(), num_vertices=1500, directed=True)
        recount = gpucoarsen.evaluate(graph, np.loadtxt(tmp_path / "labels", int))
        assert (found["backend"], found["edges"]) == ("dask", graph.num_edges)
        assert found["block_halos"] == recount.block_halos.tolist()
        turned = json.loads(command(tmp_path, f"{line} --transpose --preset fast -o labels")[1])
        recount = gpucoarsen.evaluate(
            gpucoarsen.Graph(graph.to_scipy().T, directed=True),
            np.loadtxt(tmp_path / "labels", int),
        )
        assert turned["block_halos"] == recount.block_halos.tolist()
        (tmp_path / "konect.edges").write_text("% sym unweighted\n0 1\n1 2\n")
        refused(tmp_path / "konect.edges", "says that it is undirected", directed=True)


def test_ids_and_gaps(expected, tmp_path):
    large = table(4).astype("uint64") * 2**53 + 7
    settings = {"preset": "fast", "central_edges": 9000}
    for number in range(3):
        names = table(5)[number::3].map("user {:04}".format)
        names.to_csv(tmp_path / f"{number}.csv", index=False)
    with cluster_of(1) as client:
        result = gpucoarsen.dask.partition(dd.from_pandas(large, npartitions=3), K, **SETTINGS)
        assert result.labels.tolist() == expected.labels.tolist()
        gpucoarsen.dask.write_partition(result, tmp_path / "blocks.parquet")
        written = pd.read_parquet(tmp_path / "blocks.parquet")
        assert written.id.tolist() == [v * 2**53 + 7 for v in range(1500)]
        assert dict(zip(written.id, written.block)) == result.mapping

        (tmp_path / "fixed").write_text("id,block\nuser 0007,3\n")
        line = f"partition *.csv {K} --central-edges 9000 --scheduler {client.scheduler.address}"
        assert command(tmp_path, f"{line} --fixed fixed -o blocks")[0] == 0
        written = pd.read_csv(tmp_path / "blocks", index_col="id").block
        assert len(written) == 1500 and written["user 0007"] == 3
        assert gpucoarsen.evaluate(GRAPH, written.to_numpy()).mcv < 1.2 * expected.mcv
        (tmp_path / "3.csv").write_text("source,target\n1,2\n")
        with pytest.raises(InputError, match=r"3\.csv has only numbers; --ids"):
            gpucoarsen.dask.partition(tmp_path / "*.csv", K)

        for first in (1, 500):
            path = tmp_path / f"{first}.txt"
            path.write_text("".join(f"{v} {v + 2}.0\n" for v in range(first, first + 80, 2)))
            result = gpucoarsen.dask.partition(path, 2, **settings)
            assert list(result.mapping) == gpucoarsen.read_graph(path).ids.tolist()
        np.save(tmp_path / "edge_index.npy", [[0, 1, 5], [1, 2, 6]])
        assert len(gpucoarsen.dask.partition(tmp_path / "edge_index.npy", 2).labels) == 7
        path.write_text(path.read_text() + "Total 40\n")
        with pytest.raises(InputError, match=r"line 41: most ids are whole numbers.*--ids"):
            gpucoarsen.dask.partition(path, 2)
    result.save(tmp_path / "after.csv")  # such ids outlive the cluster
    assert pd.read_csv(tmp_path / "after.csv")["id"].tolist() == list(range(500, 582, 2))


def test_a_local_cluster_needs_its_key():
    with start_local(1) as client:
        addresses = [client.scheduler.address, *client.nthreads()]
        assert all(address.startswith("tls://127.0.0.1:") for address in addresses)
        with pytest.raises(OSError):
            Client(addresses[0].replace("tls:", "tcp:"), timeout=1)
        port = client.scheduler_info()["services"]["dashboard"]
        page = http.client.HTTPConnection("127.0.0.1", port)
        page.request("GET", "/json/identity.json")
        assert page.getresponse().status == 404


def test_three_workers_of_which_one_is_killed_in_each_phase(expected, tmp_path, monkeypatch):
    files, killed = write_files(tmp_path / "edges", 2, 2, "parquet"), []
    gather, calls = DaskCluster.gather, iter(range(10**6))

    def gather_and_kill(cluster, results):
        """The victim is the worker that holds most, so its shards must be made again."""
        if next(calls) in (3, 12, 70):
            held = client.has_what()
            victim = max(held, key=lambda address: len(held[address]))
            os.kill(client.run(os.getpid, workers=[victim])[victim], signal.SIGKILL)
            killed.append(victim)
        return gather(cluster, results)

    monkeypatch.setattr(DaskCluster, "gather", gather_and_kill)
    # By default, a worker that is away 15 seconds after any of its deaths is never started again.
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}), cluster_of(3) as client:
        result = gpucoarsen.dask.partition(dd.read_parquet(files), K, **SETTINGS)
        assert len(set(killed)) == 3 and not set(killed) & set(client.nthreads())
    assert result.labels.tolist() == expected.labels.tolist()


def test_a_worker_has_loaded_pandas_before_a_task_starts():
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); print('pandas' in sys.modules)"
    task = pickle.dumps(_Call(len))
    assert subprocess.check_output([sys.executable, "-c", script], input=task) == b"True\n"


def test_the_command(expected, tmp_path):
    files = write_files(tmp_path / "edges", 3, 3, "parquet")
    line = f"partition edges/*.parquet {K} --preset fast --json --plot blocks.png --scheduler"
    with cluster_of(0):  # has Dask's usual port
        code, output, notes = command(tmp_path, f"{line} local")
    assert code == 0 and "Port" not in notes, notes
    assert "dropped 1,500 loops" in notes and json.loads(output)["mcv"] == expected.mcv
    written = pd.read_parquet(tmp_path / f"edges.part.{K}.parquet")
    assert written.to_numpy().tolist() == list(map(list, enumerate(expected.labels)))
    assert (tmp_path / "blocks.png").exists()

    with cluster_of(1) as client:
        line = f"partition edges {K} --dgl out/assignment --scheduler {client.scheduler.address}"
        pd.DataFrame({"source": [0, 1], "target": [1, -1]}).to_parquet(files / "bad.parquet")
        before = set(tmp_path.iterdir())
        code, _, message = command(tmp_path, f"{line} -o labels")
        assert code == 2 and "bad.parquet: row 2: the target '-1'" in message
        assert set(tmp_path.iterdir()) == before

        (files / "bad.parquet").unlink()
        code, output, _ = command(
            tmp_path, f"{line} --central-edges 9000 --num-vertices 1600 --json"
        )
        assert code == 0 and json.loads(output)["constraints"] == ["vertices", "edges"]
        assert len((tmp_path / "out/assignment/_N.txt").read_text().split()) == 1600


@pytest.mark.parametrize("option", [{"balance": "nodes"}, {"imbalance": -1}, {"targets": [1, 0]}])
def test_balance_options_are_refused_before_a_cluster_is_looked_for(option):
    with pytest.raises(InputError, match=next(iter(option))):
        gpucoarsen.dask.partition("no such file", 2, **option)


def test_clusters_that_are_too_small(monkeypatch):
    monkeypatch.setattr(health, "PATIENCE_SECONDS", 1)
    edges = dd.from_pandas(pd.DataFrame({"u": [0], "v": [50_000_000]}), npartitions=1)

    def refused(message, edges=edges):
        with pytest.raises(BackendError, match=message):
            gpucoarsen.dask.partition(edges, 2, num_vertices=50_000_001)

    refused("there is no Dask cluster")
    with cluster_of(0):
        refused("too small: it has no workers")
    with cluster_of(1, memory_limit="0.75GiB") as client:
        refused(r"too small: the worker tcp\S+ has 0.75 GiB .* for 50,000,001 vertices")
        with monkeypatch.context() as patch:
            patch.setattr(health, "VERSION", "99")
            refused("the scheduler needs gpucoarsen 99, but has")

        def fill_memory(part):
            import distributed

            distributed.get_worker().ballast = np.ones(2**29 * 8 // 10, np.uint8)
            __import__("time").sleep(1)
            return part

        refused(
            "too small: the worker .* has run out of", edges.map_partitions(fill_memory, meta=edges)
        )
        client.restart()
        monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
        dying = edges.map_partitions(lambda part: os._exit(1), meta=edges)
        refused("while reading partition 0 of the edges: the cluster is too small, it seems", dying)


def test_every_option_reaches_the_search():
    edges = dd.from_pandas(table(1), npartitions=2)
    search = {"objective": "exchange", "preset": "fast", "seed": 5, "central_edges": 3000}
    search |= {"rating": "ex_cond", "trees": 3, "runs": 2}
    rules = {"imbalance": 0.1, "targets": [1, 3], "balance": ["vertices", "edges"]}
    rules["fixed"] = {0: 1, 1: 0, 2: 1}
    with cluster_of(1, set_as_default=False) as client:
        result = gpucoarsen.dask.partition(edges, 2, shards=2, executor=client, **search, **rules)
        padded = gpucoarsen.dask.partition(edges, 2, num_vertices=1600, executor=client)
        assert len(padded.labels) == 1600
    expected = partition_shards(CLUSTER, sharded(GRAPH), ShardedRequest(2, **search, **rules))
    assert result.labels.tolist() == expected.labels.tolist()
    once = ShardedRequest(2, **search | {"runs": 1}, **rules)
    assert partition_shards(CLUSTER, sharded(GRAPH), once).exchange > result.exchange
    assert result.labels[:3].tolist() == [1, 0, 1] and result.constraints == ("vertices", "edges")
    assert result.block_weights[0] <= 1.1 * 1500 / 4
