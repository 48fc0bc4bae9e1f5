"""One machine of bench/distdgl.py: a server, and trainers that count the rows they pull."""

import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import sys
from pathlib import Path
from typing import Any, NamedTuple

import dgl
import numpy as np
import torch

GRAPH_NAME = "graph"


class Job(NamedTuple):
    fanouts: tuple[int, ...]
    batch_size: int = 128
    trainers: int = 1  # of each machine
    negatives: int | None = None  # None for node classification
    epochs: int = 2

    @property
    def on_edges(self) -> bool:
        return self.negatives is not None


def address_of(machine: int) -> str:
    return f"127.0.0.{machine + 1}"


def main(folder: Path, machine: int) -> None:
    job, config = pickle.loads((folder / "job").read_bytes()), folder / "ip_config"
    os.environ.update(
        DGL_DIST_MODE="distributed",
        DGL_CONF_PATH=str(folder / f"{GRAPH_NAME}.json"),
        DGL_IP_CONFIG=str(config),
        DGL_NUM_SERVER="1",
        DGL_NUM_SAMPLER="0",
        DGL_NUM_CLIENT=str(len(config.read_text().splitlines()) * job.trainers),
        DGL_SERVER_ID=str(machine),
    )
    # DGL finds its machine by the host's addresses. Here all machines have the same host.
    dgl.distributed.rpc_client.local_ip4_addr_list = lambda: {address_of(machine)}
    torch.set_num_threads(1)
    start = multiprocessing.get_context("fork").Process
    processes = [start(target=_serve, args=(config,), daemon=True)] + [
        start(target=_train, args=(folder, job, machine, trainer), daemon=True)
        for trainer in range(job.trainers)
    ]
    for process in processes:
        process.start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # a normal exit ends the children too
    while running := [process.sentinel for process in processes if process.exitcode is None]:
        multiprocessing.connection.wait(running)
        if any(process.exitcode for process in processes):
            sys.exit(1)


def _serve(config: Path) -> None:
    os.environ["DGL_ROLE"] = "server"
    dgl.distributed.initialize(str(config))


def _train(folder: Path, job: Job, machine: int, trainer: int) -> None:
    os.environ["DGL_ROLE"] = "client"
    dgl.distributed.initialize(str(folder / "ip_config"))
    g = dgl.distributed.DistGraph(GRAPH_NAME)
    book, loader = g.get_partition_book(), _loader(g, job)
    pulled = torch.zeros(book.num_partitions())
    for _ in range(job.epochs):
        for met, *_ in loader:
            for kind, nodes in (met if isinstance(met, dict) else {"_N": met}).items():
                if len(nodes) and len(g.nodes[kind].data["feat"][nodes]):
                    pulled += book.nid2partid(nodes, kind).bincount(minlength=len(pulled))
    np.save(folder / f"pulled-{machine}-{trainer}.npy", pulled.numpy() / job.epochs)
    g.barrier()
    dgl.distributed.exit_client()


def _loader(g: Any, job: Job) -> Any:
    book, sampler = g.get_partition_book(), dgl.dataloading.NeighborSampler(job.fanouts[::-1])
    batches = {"batch_size": job.batch_size, "shuffle": True}
    if job.on_edges:
        edges = dgl.distributed.edge_split(g.edata["train_mask"], book)
        negatives = dgl.dataloading.negative_sampler.Uniform(job.negatives)
        return dgl.dataloading.DistEdgeDataLoader(
            g, edges, sampler, negative_sampler=negatives if job.negatives else None, **batches
        )
    kind = "author" if "author" in g.ntypes else "_N"
    features = g.nodes[kind].data
    trainer_ids = features["trainer_id"] if job.trainers > 1 else None
    nodes = dgl.distributed.node_split(
        features["train_mask"], book, kind, node_trainer_ids=trainer_ids
    )
    nodes = nodes if kind == "_N" else {kind: nodes}
    return dgl.dataloading.DistNodeDataLoader(g, nodes, sampler, **batches)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
