"""Files of edges in pieces: together they have each row once, and a bad row is named."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

from gpucoarsen import InputError
from gpucoarsen.dask.reading import binary, text
from gpucoarsen.dask.reading.files import pieces_of
from gpucoarsen.io.options import ReadOptions

EDGES = [(v * 7 % 101, v * v % 1013) for v in range(60)]
LINES = "".join(f"{u},{v}\n" for u, v in EDGES)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(text, "PIECE_BYTES", 37)
    monkeypatch.setattr(binary, "PIECE_ROWS", 16)


def read(path, most=2000, **options):
    rows = []
    for piece in pieces_of(path, ReadOptions(**options), most).pieces:
        columns = [column.tolist() for column in piece.read()[:3] if column is not None]
        rows += zip(*columns, strict=True)
    return rows


def parquet(rows, names=("src", "dst")):
    return pd.DataFrame(rows, columns=names).to_parquet(row_group_size=7)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.rstrip(),
        "source,target\n" + LINES,
        "\ufeff" + LINES.replace("\n", "\r\n"),
        LINES.replace("\n", "\r"),
        "# FromNodeId\tToNodeId\n"
        + LINES.replace(",", "\t")
        + "# A comment, as long as a whole piece is\n" * 3,
        "My edges\n\nu v\n" + LINES.replace(",", " ") + "\n" * 90,
        "dst;src\n" + "".join(f'"{v}";"{u}"\n' for u, v in EDGES),
        "".join(f"{u}.0,{v:05}\n" for u, v in EDGES),
        ("a,b\n" + LINES).encode("utf-8-sig"),
        gzip.compress(LINES.encode()),
        parquet(EDGES),
        parquet([(0.5, v, u) for u, v in EDGES], ("time", "target", "source")),
        npy(np.array(EDGES)),
        npy(np.array(EDGES, np.uint16).T.copy()),
    ],
    ids=range(15),
)
def test_each_row_is_read_once(content, write):
    assert read(write(content)) == EDGES


def test_a_pattern_or_a_folder_with_all_that_tools_leave_there(write, tmp_path, caplog):
    lines = ["target,source\n", *(f"{v},{u}\n" for u, v in EDGES[:40])]
    write("".join(lines[:21]), "part-0")
    write("".join(lines[21:]), "part-1")  # as `split` cuts a file
    write(parquet(EDGES[40:]), "part-2")
    for name, content in (
        ("part-3", ""),
        ("part-4", "u,v\n"),
        ("part-5", parquet([])),
        ("_SUCCESS", "ok"),
        (".part-0.crc", b"\0"),
    ):
        write(content, name)
    (tmp_path / "_temporary").mkdir()
    write("7,8\n", "_temporary/part-0")
    for pattern in ("", "part-*", "*", "**/part-*"):
        assert read(tmp_path / pattern) == EDGES
    assert read(tmp_path / "_temporary/*") == read(tmp_path / "_t*/*") == [(7, 8)]
    assert f"3 of 6 files have no edges, such as {tmp_path / 'part-3'}" in caplog.text


def test_weights(write, tmp_path):
    write("u,v,weight\n0,1,2.5\n1,2,1\n", "a.csv")
    assert read(tmp_path) == [(0, 1, 2.5), (1, 2, 1)]
    write("u,v\n2,3\n", "b.csv")
    with pytest.raises(InputError, match=r"b\.csv: some of the files have weights"):
        read(tmp_path)
    assert read(tmp_path, weight="none") == [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize("line", [2, 31, 61])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3,-1", "the target '-1' is not a position from 0 to 1,999"),
        ("2000,1", "the source '2000' is not a position"),
        ("3,x", "the target 'x' is not a position"),
        ("1.5,2", "the source '1.5' is not a position"),
        ("1.000,2", "the source '1.000' is not a position"),
        ("3", "the row's length is 1"),
        (",3", r"the source \(column 1\) is missing"),
        ("1,2,3,4", "the row's length is 4, but the first row's 2"),
        ("1," + "9" * 30, "the target '9+' is not a position"),
    ],
)
def test_a_bad_line_is_named(row, cause, line, write):
    lines = LINES.splitlines()
    lines.insert(line - 1, row)
    with pytest.raises(InputError, match=rf"edges\.csv: line {line}: {cause}"):
        read(write("\n".join(lines), "edges.csv"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (parquet([*EDGES[:50], (1, None)]), "row 51: the target is missing"),
        (parquet([*EDGES[:50], (-4, 1)]), "row 51: the source '-4' is not a position"),
        (parquet([("a", "b")]), "row 1: the source 'a' is not a position"),
        (
            parquet([(0, 1, np.inf)], ("src", "dst", "weight")),
            "row 1: the weight 'inf' is not a finite",
        ),
        (parquet(EDGES)[:-20], "truncated or damaged"),
        (npy(np.array([*EDGES, (1, 2.5)])), "row 61: the target '2.5'"),
        (npy(np.zeros((4, 4))), r"expected edges of shape \(m, 2\)"),
        (gzip.compress(LINES.encode())[:-20], "truncated or damaged"),
        ("Access denied\n", "line 1: the source 'Access' is not a position"),
        ("7\n" + LINES, "line 1: this row is not a whole edge"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "has the format mtx"),
        ("4 4\n2 3\n1 3\n1 2 4\n3\n", "line 4: the row's length is 3"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_named(content, cause, write):
    with pytest.raises(InputError, match=f"input: .*{cause}"):
        read(write(content))


def test_missing_files_are_named(write, tmp_path):
    with pytest.raises(InputError, match=r"\*\.parquet: no file matches"):
        read(tmp_path / "*.parquet")
    with pytest.raises(InputError, match=r"gone\.csv: No such file"):
        read(tmp_path / "gone.csv")
    piece = pieces_of(write(LINES), ReadOptions(), 2000).pieces[0]
    piece.path.unlink()
    with pytest.raises(InputError, match="input: a worker cannot find this file"):
        piece.read()


def test_chunks_of_dgl_count_within_their_node_types(write, tmp_path):
    def edges(format, *names):
        return {"format": {"name": format, "delimiter": " "}, "data": names}

    metadata = {
        "node_type": ["user", "item"],
        "num_nodes_per_type": [3, 2],
        "edge_type": ["user:likes:item", "item:near:item"],
        "edges": {"user:likes:item": edges("csv", "a", "b"), "item:near:item": edges("numpy", "c")},
    }
    write(json.dumps(metadata), "metadata.json")
    write("0 1\n2 0\n", "a"), write("1 1\n", "b"), write(npy(np.array([[0, 1]])), "c")
    assert read(tmp_path) == [(0, 4), (2, 3), (1, 4), (3, 4)]
    assert pieces_of(tmp_path, ReadOptions(), 9).node_types == {"user": 3, "item": 2}
    write("1 2\n", "b")
    with pytest.raises(InputError, match="b: line 1: the target '2' is not a position from 0 to 1"):
        read(tmp_path)
    (tmp_path / "b").unlink()
    with pytest.raises(InputError, match="b: No such file"):
        read(tmp_path)
