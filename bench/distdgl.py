"""The rows that DistDGL's trainers fetch, with our partition and with DGL's own METIS.

It starts real servers and trainers on loopback. `make bench-distdgl DATA=FOLDER` runs it.
"""

import argparse
import io
import pickle
import socket
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import dgl
import numpy as np
import torch

import gpucoarsen
from bench import dgl_metis
from bench.distdgl_machine import GRAPH_NAME, Job, address_of
from bench.records import graph_files
from bench.tables import ROOT, Tables, publish, show, table
from gpucoarsen.dgl import partition_graph

_MACHINES, _MOST_SECONDS = 4, 900
# DGL's servers share their part through /dev/shm under fixed names, so each machine needs its own.
_ISOLATED = [
    *("unshare", "--user", "--map-root-user", "--mount", "sh", "-c"),
    *('mount -t tmpfs tmpfs /dev/shm && exec "$@"', "machine"),
]


class Case(NamedTuple):
    title: str
    graph: str
    job: Job


_CASES = [
    Case("Node classification", "dblp-2010", Job((15, 10))),
    Case("Three hops", "loc-brightkite_edges", Job((15, 10, 5))),
    Case("Two trainers to a machine", "cit-HepPh", Job((15, 10), trainers=2)),
    Case("Four node types", "dblp.npz", Job((15, 10), epochs=8)),
    Case("Link prediction", "email-Enron", Job((15, 10), negatives=0)),
    Case("Link prediction, one negative", "email-Enron", Job((15, 10), negatives=1)),
]


def run(data: Path) -> Tables:
    rows = []
    for title, name, job in _CASES:
        (ours, estimate), (metis, metis_estimate) = (
            _fetched_and_estimated(_graph(data, name, job), job, by_us) for by_us in (True, False)
        )
        rows.append(
            [title, name, ours, metis, ours / metis, estimate / ours, metis_estimate / metis]
        )
        print(*rows[-1], flush=True)
    header = "Graph", "Ours", "METIS", "Ours over METIS", "Estimate of ours", "Estimate of METIS"
    return {"DistDGL": table(["", *header], rows)}


def _graph(data: Path, name: str, job: Job) -> Any:
    """Every tenth node trains, or every tenth arc. Of four node types, every second author."""
    if name.endswith(".npz"):
        arrays, relations = np.load(data / "gnn" / name), {}
        for kind in ("author", "conference", "term"):
            papers, others = torch.as_tensor(arrays[f"paper_{kind}"]).long()
            relations["paper", f"has_{kind}", kind] = papers, others
            relations[kind, f"is_{kind}_of", "paper"] = others, papers
        g = dgl.heterograph(relations)
        g.nodes["author"].data["train_mask"] = (g.nodes("author") % 2).to(torch.uint8)
    else:
        matrix = gpucoarsen.read_graph(graph_files(data / "graphs/networks")[name]).to_scipy()
        g = dgl.graph(tuple(torch.as_tensor(ends).long() for ends in matrix.nonzero()))
        features, count = (g.edata, g.num_edges()) if job.on_edges else (g.ndata, g.num_nodes())
        features["train_mask"] = (torch.arange(count) % 10 == 0).to(torch.uint8)
    for kind in g.ntypes:
        g.nodes[kind].data["feat"] = torch.zeros(g.num_nodes(kind), 4)
    return g


def _fetched_and_estimated(g: Any, job: Job, by_us: bool) -> tuple[int, int]:
    """The most rows that a machine sends or receives in an epoch: in DGL, and by our estimate."""
    with tempfile.TemporaryDirectory() as name:
        labels, folder = _write_parts(g, job, by_us, name), Path(name)
        rows = _train(folder, job)
    np.fill_diagonal(rows, 0)
    if job.on_edges:
        train = torch.stack(g.edges())[:, g.edata["train_mask"].bool()]
    else:
        train = g.ndata["train_mask"]
    sampling = gpucoarsen.Sampling(
        train, job.fanouts, job.batch_size, negatives=job.negatives or 0, like_dgl=True
    )
    result: Any = gpucoarsen.evaluate(
        gpucoarsen.Graph(g, directed=True), labels, k=(_MACHINES, job.trainers), sampling=sampling
    )
    return round(max(*rows.sum(axis=0), *rows.sum(axis=1))), result.machines.exchange


def _write_parts(g: Any, job: Job, by_us: bool, folder: str) -> Any:
    """Returns each node's trainer. METIS spreads the training set as in DGL's examples."""
    options: dict[str, Any] = {"num_trainers_per_machine": job.trainers, "return_mapping": True}
    if by_us:
        options |= {"fanouts": job.fanouts, "batch_size": job.batch_size}
        options |= {"negatives": job.negatives or 0}
    elif job.on_edges:
        options["balance_edges"] = True
    else:
        options["balance_ntypes"] = g.ndata["train_mask"]
    write = partition_graph if by_us else dgl.distributed.partition_graph
    place = "dgl.distributed.partition.metis_partition_assignment"
    with patch(place, dgl_metis.metis_partition_assignment), redirect_stdout(io.StringIO()):
        original, _ = write(g, GRAPH_NAME, _MACHINES, folder, **options)
    if job.trainers > 1:
        return g.ndata["trainer_id"]
    book, *_ = dgl.distributed.load_partition_book(f"{folder}/{GRAPH_NAME}.json", 0)
    by_type = original if isinstance(original, dict) else {"_N": original}
    return torch.cat([book.nid2partid(by_type[kind].argsort(), kind) for kind in g.ntypes])


def _train(folder: Path, job: Job) -> Any:
    """[a, b]: the rows per epoch that the trainers of machine b pulled from machine a."""
    (folder / "job").write_bytes(pickle.dumps(job))
    addresses = map(address_of, range(_MACHINES))
    (folder / "ip_config").write_text("".join(f"{a} {_free_port(a)}\n" for a in addresses))
    command = [*_ISOLATED, sys.executable, "-m", "bench.distdgl_machine", str(folder)]
    with (folder / "log").open("w") as log:
        machines = [
            subprocess.Popen([*command, str(machine)], cwd=ROOT, stdout=log, stderr=log)
            for machine in range(_MACHINES)
        ]
        try:
            if any(machine.wait(_MOST_SECONDS) for machine in machines):
                raise SystemExit((folder / "log").read_text())
        finally:
            for machine in machines:
                machine.terminate()
    by_machine = (folder.glob(f"pulled-{machine}-*.npy") for machine in range(_MACHINES))
    return np.column_stack([sum(map(np.load, files)) for files in by_machine])


def _free_port(address: str) -> int:
    with socket.socket() as probe:
        probe.bind((address, 0))
        return probe.getsockname()[1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the graphs of bench/graphs.tsv")
    show(tables := run(parser.parse_args().data))
    publish(tables)
