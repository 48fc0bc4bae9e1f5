"""The time to read a graph's file, and what ids cost on a cluster."""

import argparse
import csv
import logging
import sys
import tempfile
import timeit
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpucoarsen
from bench.generated import edge_table, generate, write_metis
from bench.tables import Tables, show, table
from gpucoarsen.jit.rows import hashes
from gpucoarsen.schedulers.clients import start_local

_FILES = 8


def run(arguments: Sequence[str]) -> Tables:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=1.06e7, help="about 6%% are repeats")
    graph = generate("network", int(parser.parse_args(arguments).edges))
    positions = edge_table(graph)
    large = hashes(1, np.arange(graph.num_vertices)) * 2 + 1
    names = np.array([f"user {number:x}" for number in (large >> 16 & 2**47 - 1).tolist()], object)
    tables = {
        "Positions": positions,
        "Random 64-bit ids": positions.apply(lambda column: large[column]),
        "Names": positions.apply(lambda column: names[column]),
    }
    with tempfile.TemporaryDirectory() as folder:
        return {
            "reading": _files(graph, tables, Path(folder)),
            "ids on a cluster": _on_a_cluster(tables, Path(folder)),
        }


def _files(graph: gpucoarsen.Graph, tables: dict[str, Any], folder: Path) -> str:
    import pandas

    write_metis(folder / "graph.metis", graph)
    tables["Positions"].to_csv(folder / "numbers.csv", index=False)
    tables["Names"].to_csv(folder / "quoted-names.csv", index=False, quoting=csv.QUOTE_ALL)
    rows = []
    for path in sorted(folder.iterdir()):
        readers = [gpucoarsen.read_graph, pandas.read_csv][: 1 + (path.suffix == ".csv")]
        seconds = [min(timeit.repeat(partial(read, path), number=1, repeat=3)) for read in readers]
        rows.append([path.name, round(path.stat().st_size / 1e6), *seconds, None][:4])
    return table([f"{graph.num_edges:,} edges", "MB", "seconds", "`pandas.read_csv`"], rows)


def _on_a_cluster(tables: dict[str, Any], folder: Path) -> str:
    rows: list[list[Any]] = []
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    for name, edges in tables.items():
        (files := folder / name).mkdir()
        for number in range(_FILES):
            edges[number::_FILES].to_parquet(files / f"{number}.parquet", index=False)
        with start_local(None):
            began = timeit.default_timer()
            count = None if rows else int(edges.to_numpy().max()) + 1  # the first has positions
            result = gpucoarsen.dask.partition(files, 8, preset="fast", num_vertices=count)
            gpucoarsen.dask.write_partition(result, folder / "blocks.csv")
            seconds = timeit.default_timer() - began
        rows.append([name, seconds, seconds / (rows[0][1] if rows else seconds), result.mcv])
        assert result.balanced
    return table(["", "seconds", "time ratio", "MCV"], rows)


if __name__ == "__main__":
    show(run(sys.argv[1:]))
