"""One test host of bench.full_training. Each line of its input is a folder of shards."""

import os
import sys
import time
from pathlib import Path

import torch
from torch import distributed

from bench.hosts import LINK
from examples.distributed_gcn import train
from gpucoarsen.torch import DistributedGraph

_HIDDEN, _TIMED_EPOCHS = 256, 2


def _time_epochs(folder: Path, rank: int, size: int) -> None:
    distributed.init_process_group(
        "gloo", (folder / "meeting").as_uri(), rank=rank, world_size=size
    )
    ends = [
        time.perf_counter()
        for _ in train(DistributedGraph.load(folder), 1 + _TIMED_EPOCHS, _HIDDEN)
    ]
    if rank == 0:
        (folder / "seconds").write_text(str((ends[-1] - ends[0]) / _TIMED_EPOCHS))
    distributed.destroy_process_group()


if __name__ == "__main__":
    os.environ["GLOO_SOCKET_IFNAME"] = LINK
    torch.set_num_threads(1)
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what Gloo prints must not pass for an answer
    for line in sys.stdin:
        _time_epochs(Path(line.strip()), int(sys.argv[1]), len(sys.argv) - 2)
        print(file=answers, flush=True)
