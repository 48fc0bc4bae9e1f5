"""The bytes that PETSc's `MatMult` moves with our partition and with METIS's.

`make bench-petsc DATA=FOLDER` runs it. Each directed network serves as an unsymmetric matrix.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import gpucoarsen
from bench.peers import PEERS
from bench.records import graph_files
from bench.tables import ROOT, Tables, publish, show, table

ENVIRONMENT = ROOT / ".venv-petsc" / "bin"
_RANKS, _BYTES = 8, 8  # the bytes of one entry of x


def run(folder: Path) -> Tables:
    rows = []
    for name, path in graph_files(folder).items():
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "A.mtx")
            scipy.io.mmwrite(file, gpucoarsen.read_graph(path, directed=True).to_scipy())
            right, wrong = (
                gpucoarsen.partition(
                    gpucoarsen.read_graph(file, directed=True, transpose=transpose),
                    _RANKS,
                    objective="exchange",
                )
                for transpose in (True, False)
            )
            metis = PEERS["metis-cut"](gpucoarsen.read_graph(file), _RANKS, 1, 1)()
            busiest = [int(moved(file, own).max()) for own in (right.labels, wrong.labels, metis)]
        rows.append([name, right.exchange * _BYTES, *busiest, busiest[0] / busiest[2]])
    header = "Our count", "With `--transpose`", "Without it", "METIS", "Ours over METIS"
    return {"PETSc": table(["Bytes", *header], rows)}


def moved(matrix_file: Path, labels: Any) -> Any:
    """A row for each rank, with the bytes that it sent and received in one product."""
    np.savetxt(partition_file := matrix_file.with_suffix(".part"), labels, "%d")
    ranks = ENVIRONMENT / "mpiexec", "-n", str(max(labels) + 1)
    program = ENVIRONMENT / "python", ROOT / "examples" / "petsc_product.py"
    said = subprocess.check_output([*ranks, *program, matrix_file, partition_file], text=True)
    return np.array(re.findall(r"sent (\d+) bytes and received (\d+)", said), int)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the graphs of bench/graphs.tsv")
    show(tables := run(parser.parse_args().data / "graphs" / "directed"))
    publish(tables)
