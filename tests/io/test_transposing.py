"""Which way the arcs of each format point."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gpucoarsen import InputError, read_graph

MATRIX = np.array([[0, 2, 0, 0], [0, 0, 3, 5], [0, 0, 0, 4], [7, 0, 0, 0]])
ARCS = [[u, v, int(MATRIX[u, v])] for u, v in np.argwhere(MATRIX).tolist()]
ROWS = "".join(f"{u + 1} {v + 1} {w}\n" for u, v, w in ARCS)
TABLE = pd.DataFrame(ARCS, columns=["source", "target", "weight"])


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


MATRICES = {
    "a.mtx": f"%%MatrixMarket matrix coordinate integer general\n4 4 5\n{ROWS}",
    "sparse.npz": saved(sparse.save_npz, sparse.csr_array(MATRIX)),
    "dense.npz": saved(np.savez, adj=MATRIX),
    "a.npy": saved(np.save, MATRIX),
    "matrix.json": json.dumps(MATRIX.tolist()),
}
EDGES = {
    "a.csv": TABLE.to_csv(index=False),
    "a.parquet": TABLE.to_parquet(),
    "edges.npy": saved(np.save, np.array(ARCS)),
    "a.gr": "p sp 4 5\n" + "".join(f"a {row}\n" for row in ROWS.splitlines()),
    "triples.json": json.dumps(ARCS),
    "objects.json": TABLE.to_json(orient="records"),
}


@pytest.mark.parametrize("name", MATRICES | EDGES)
@pytest.mark.parametrize(
    ("options", "is_turned"),
    [
        ({}, False),
        ({"transpose": True}, True),
        ({"source": 2, "target": 1}, True),
        ({"source": "2", "target": "1", "transpose": True}, False),
    ],
)
def test_each_format_can_be_turned_round(write, caplog, name, options, is_turned):
    graph = read_graph(write((MATRICES | EDGES)[name], name), directed=True, **options)
    assert graph.to_scipy().toarray().tolist() == (MATRIX.T if is_turned else MATRIX).tolist()
    assert ("row to its column" in caplog.text) == (name in MATRICES and not is_turned)


def test_columns_that_a_matrix_does_not_have_are_refused(write):
    with pytest.raises(InputError, match="no columns for --source"):
        read_graph(write(MATRICES["a.mtx"]), source="from", target="to")


def test_an_undirected_graph_cannot_be_transposed(write):
    with pytest.raises(InputError, match="without --directed"):
        read_graph(write(MATRICES["a.mtx"]), transpose=True)
