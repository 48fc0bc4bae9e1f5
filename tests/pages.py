"""The examples in the docs, and the sample files that they name."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.io.writing import write_metis

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NETWORK = complex_network(1000, 4000)
SCHEDULER = "tcp://head:8786"


def blocks(language):
    """The text of each fenced block in that language."""
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [text for page in PAGES for text in fenced.findall(page.read_text("utf-8"))]


def python_examples(library):
    """Those that the tests of "dask", "dgl", "torch" or "torchrun" run. Each belongs to one."""

    def library_of(code):
        if "gpucoarsen.torch" in code:
            return "torchrun"
        return next((name for name in ("dask", "dgl") if f"gpucoarsen.{name}" in code), "torch")

    examples = [code for code in blocks("python") if library_of(code) == library]
    assert examples
    return examples


def write_samples(folder):
    n, arcs = NETWORK.num_vertices, NETWORK.to_scipy().tocoo()
    edges = pd.DataFrame({"source": arcs.row, "target": arcs.col})
    for name in ("edges", "chunks"):
        (folder / name).mkdir()
        edges.to_parquet(folder / name / "0.parquet", index=False)
    edges.to_csv(folder / "edges.csv", index=False)
    edges.map("user{}".format).to_csv(folder / "friends.csv", index=False)
    write_metis(folder / "web.graph", data_of(NETWORK))
    np.savetxt(folder / "other.part", np.arange(n) % 8, "%d")
    np.savetxt(folder / "web.graph.part.8", np.arange(n) * 8 // n, "%d")
    users = pd.DataFrame({"id": np.unique(edges.map("user{}".format))})
    users.assign(block=np.arange(len(users)) % 8).to_csv(folder / "users.csv", index=False)
    np.savetxt(folder / "train.txt", np.unique(arcs.row)[::10], "%d")
    features = np.random.default_rng(0).random((n, 8))
    np.savez(folder / "cora.npz", edge_index=edges.to_numpy().T, x=features)
    cites = {"format": {"name": "parquet"}, "data": ["0.parquet"]}
    metadata = {"node_type": ["paper"], "num_nodes_per_type": [n]}
    metadata |= {"edge_type": ["paper:cites:paper"], "edges": {"paper:cites:paper": cites}}
    (folder / "chunks" / "metadata.json").write_text(json.dumps(metadata))


def write_hypergraphs(folder):
    import meshio  # the environments of the engines lack it, and need no hypergraphs

    points = np.random.default_rng(0).random((200, 2))
    triangles = Delaunay(points).simplices
    meshio.Mesh(np.pad(points, [(0, 0), (0, 1)]), [("triangle", triangles)]).write(
        folder / "plate.vtk"
    )
    np.savetxt(
        folder / "chip.hgr", triangles + 1, "%d", header=f"{len(triangles)} 200", comments=""
    )
    np.savetxt(folder / "plate.mesh", triangles + 1, "%d", header=str(len(triangles)), comments="")
    pins = [(f"t{net}", f"user{v}") for net, own in enumerate(triangles) for v in own]
    pd.DataFrame(pins, columns=["transaction", "account"]).to_csv(
        folder / "transfers.csv", index=False
    )
