"""DGL's own METIS, from its makers' wheel of release 1.1.3, in a process of its own.

conda-forge's DGL 2.3 cannot run its METIS, which was built with integers of another width.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import dgl
import torch

from bench.tables import ROOT

WHEEL = ROOT / ".venv-dgl" / "with-metis"


def metis_partition_assignment(g: Any, k: int, **options: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        torch.save((g.edges(), g.num_nodes(), k, options), file := Path(folder, "call"))
        subprocess.run(
            [sys.executable, "-m", __name__, file],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": str(WHEEL)},
            check=True,
            capture_output=True,
        )
        return torch.load(file)


if __name__ == "__main__":
    edges, n, k, options = torch.load(sys.argv[1])
    labels = dgl.metis_partition_assignment(dgl.graph(edges, num_nodes=n), k, **options)
    torch.save(labels, sys.argv[1])
