"""The benchmarks' graphs, which graphs.tsv lists. This makes one of them from its download.

A source such as OWNER/REPOSITORY:PATH is a file on GitHub. A download in a format that
gpucoarsen refuses, such as graph-tool's or WebGraph's, must first be saved as an edge list.
An undirected graph is cut to its largest component. A hypergraph is not made here: save all its
nets in hMETIS's format, as NAME.hgr.

A graph's checksum does not depend on how its vertices are numbered, so any faithful copy passes.
Another numbering changes the figures about as much as another seed. The files in gnn/ are checked
byte for byte instead; bench/coarse_training.py reads them.
"""

import argparse
import csv
import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gpucoarsen import Graph, Hypergraph, read_graph
from gpucoarsen.graph.building.cleaning import quiet_cleaning
from gpucoarsen.graph.graph import data_of
from gpucoarsen.io.writing import write_metis
from gpucoarsen.jit.rows import hashes

LIST = Path(__file__).with_name("graphs.tsv")
_ROUNDS = 3
_ARRAYS = "gnn", "growing"  # these folders hold more than a graph, so their files are hashed


def listed() -> list[dict[str, str]]:
    with LIST.open(newline="") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def checksum(graph: Graph) -> str:
    """A Weisfeiler-Lehman hash: each vertex's colour takes in its neighbours', three times."""
    arcs, colours = graph.to_scipy().tocoo(), np.zeros(graph.num_vertices, np.int64)
    for _ in range(_ROUNDS):
        sums = colours.copy()
        for key, (ends, others) in enumerate([(arcs.row, arcs.col), (arcs.col, arcs.row)]):
            np.add.at(sums, ends, hashes(key, colours[others] + arcs.data.astype(np.int64)))
        colours = hashes(2, sums)
    return hashlib.sha256(np.sort(colours).astype("<i8").tobytes()).hexdigest()[:16]


def checksum_of_file(path: Path) -> str:
    if path.parent.name in _ARRAYS:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    if ".hgr" in path.suffixes:  # as a graph with an arc from each vertex to each of its nets
        incidence = Hypergraph(path).to_scipy()
        vertices, nets = incidence.nonzero()
        arcs = np.column_stack([vertices, nets + incidence.shape[0]])
        return checksum(Graph.from_edges(arcs, num_vertices=sum(incidence.shape), directed=True))
    return checksum(read_graph(path, directed=path.parent.name == "directed"))


def faults(data: Path, folders: set[str]) -> list[str]:
    """Each graph of these folders that is missing, differs from the list, or is not on it."""
    found = []
    for folder in sorted(folders):
        rows = {row["name"]: row for row in listed() if row["folder"] == folder}
        files = sorted((data / folder).glob("*"))
        for path in files:
            row = rows.pop(path.name.split(".")[0], None)
            if row is None:
                found.append(f"{path} is not in {LIST.name}, or is there twice")
            elif checksum_of_file(path) != row["checksum"]:
                found.append(f"{path} is not the graph that {LIST.name} lists")
        found += [f"{data / folder} lacks {name}, from {rows[name]['source']}" for name in rows]
    return found


def _largest_component(graph: Graph) -> Graph:
    matrix: Any = graph.to_scipy()
    _, labels = connected_components(matrix)
    kept = np.flatnonzero(labels == np.bincount(labels).argmax())
    return Graph(matrix[kept][:, kept])


def main() -> None:
    rows = {f"{row['folder'].split('/')[-1]}/{row['name']}": row for row in listed()}
    made = [name for name, row in rows.items() if row["folder"].startswith("graphs/")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", choices=[name for name in made if not name.startswith(_ARRAYS)])
    parser.add_argument("download", type=Path)
    parser.add_argument("data", type=Path, help="the folder that bench.refresh takes")
    options = parser.parse_args()

    row, directed = rows[options.graph], options.graph.startswith("directed/")
    with quiet_cleaning():
        graph = read_graph(options.download, directed=directed)
        graph = graph if row["name"].endswith("-weighted") else Graph(graph, weight=None)
        graph = graph if directed else _largest_component(graph)
    if checksum(graph) != row["checksum"]:
        parser.error(f"{graph} is not the one listed, with {row['vertices']} and {row['edges']}")
    folder = options.data / row["folder"]
    folder.mkdir(parents=True, exist_ok=True)
    if directed:
        sparse.save_npz(folder / f"{row['name']}.npz", graph.to_scipy())
    else:
        write_metis(folder / f"{row['name']}.graph", data_of(graph))


if __name__ == "__main__":
    main()
