import json

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from gpucoarsen import Hierarchy

# On a graph without edges, only the features can say that 1 goes with 3, and 2 with 4.
FEATURES = np.array([[1.5, 0], [0, 2], [1.25, 0], [0, 2.5]])
TABLE = pd.DataFrame(
    {"id": [4, 3, 1, 2], "a": FEATURES[[3, 2, 0, 1], 0], "b": FEATURES[[3, 2, 0, 1], 1]}
)


def test_a_ratio_and_each_levels_error(run):
    levels = json.loads(
        run("coarsen g.graph --ratio 0.34 --rating spectral --eigenvalue-error --json").out
    )["levels"]
    assert levels[0]["eigenvalue_error"] == 0 and levels[-1]["vertices"] == 2
    # Two triangles and a bridge have (5 - √17) / 2, and two vertices of weight 3 have 2 / 3.
    assert levels[-1]["eigenvalue_error"] == pytest.approx(4 / 3 / (5 - 17**0.5) - 1)
    assert run("coarsen g.graph --size 2 --eigenvalue-error").out.split()[-1] == "0.5205"
    assert "not both" in run("coarsen g.graph --size 100 --ratio 0.5", code=2).err
    assert "rating must be" in run("partition g.graph 2 --rating spectral", code=2).err


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("x.npy", lambda path: np.save(path, FEATURES)),
        ("x.npz", lambda path: np.savez(path, x=FEATURES, y=np.arange(4))),
        ("x.npz", lambda path: sparse.save_npz(path, sparse.csr_array(FEATURES))),
        ("x.mtx", lambda path: io.mmwrite(path, sparse.coo_array(FEATURES))),
        ("x.txt", lambda path: np.savetxt(path, FEATURES)),
        ("x.csv", lambda path: TABLE.to_csv(path, index=False)),
        (
            "x.csv",
            lambda path: TABLE.to_csv(path, index=False, sep=";", decimal=","),
        ),
        ("x.parquet", TABLE.to_parquet),
    ],
)
def test_features_from_a_file(run, write, tmp_path, name, save):
    write("4 0\n\n\n\n\n", "lone.graph")
    save(tmp_path / name)
    run(f"coarsen lone.graph --size 2 --features {name} -o levels")
    assert Hierarchy.load(tmp_path / "levels").clusters().tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n" * 5, "row 5, for vertex 6, is missing"),
        ("1,2\n" * 5 + "3,nan\n", "line 6: the feature 'nan'"),
        ("1,2\n" * 5 + "3,many\n", "line 6"),
        ("id,a\n1,5\n2,5\n", "vertex 3 has no row"),
    ],
)
def test_a_bad_file_of_features_is_named(run, write, text, cause):
    write(text, "x.csv")
    assert cause in run("coarsen g.graph --size 2 --features x.csv", code=2).err
