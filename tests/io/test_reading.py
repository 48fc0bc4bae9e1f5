import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
from scipy import sparse

from gpucoarsen import InputError, read_graph
from gpucoarsen.graph.checks import capacity
from gpucoarsen.graph.graph import data_of
from tests.graphs import edges_of

PATH = {(0, 1): 1, (1, 2): 1}
WEIGHTED = {(0, 1): 1.5, (1, 2): 2}
NAMED = {("Zoë", "Bob Jr"): 1.5, ("Bob Jr", "Cy"): 2}
MTX = "%%MatrixMarket matrix coordinate "
FILES = [
    ("a.graph", "% note\n3 2\n2\n% note\n1 3\n2\n", PATH),
    ("a.graph", "3 2 1\n2 1.5\n1 1.5 3 2e0\n2 2", WEIGHTED),
    ("a.graph", "3 2 111 2\n4 7 9 2 1.5\n5 8 9 1 1.5 3 2\n6 9 9 2 2\n", WEIGHTED),
    ("a.graph", "3 2\n2\n3\n\n", PATH),
    ("a.mtx", MTX + "real symmetric\n3 3 3\n1 1 4\n2 1 1.5\n3 2 2\n", WEIGHTED),
    ("a.mtx", MTX + "integer general\n3 3 2\n1 2 -4\n3 2 2\n", PATH),
    ("a.mtx", MTX + "complex hermitian\n3 3 2\n2 1 0 -1.5\n3 2 2 0\n", WEIGHTED),
    ("a.mtx", "%MatrixMarket matrix coordinate pattern symmetric \n3 3 2\n2 1\n3 2\n", PATH),
    ("a.mtx", "3 3 2\n2 1\n3 2\n", PATH),
    ("a.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1.5\n0\n0\n2\n0\n", WEIGHTED),
    ("a.txt", "# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n0\t1\n1\t0\n2\t1\n", PATH),
    ("a.txt", "0 1 1.5\n1 2 2\n", WEIGHTED),
    ("a.txt", "0 1 {'weight': 1.5}\n1 2 {'colour': 'red', 'weight': 2}\n", WEIGHTED),
    ("a.txt", "0 1 {}\n1 2 {}\n", PATH),
    ("a.txt", "1000000000000000 7\n", {(7, 10**15): 1}),
    ("a.txt", "007 7\n7 07\n", {("007", "7"): 1, ("7", "07"): 1}),
    ("out.a", "% sym unweighted\n% 2 3 3\n0 1 1 999\n1 2 1 998\n", PATH),
    ("out.a", "% bip unweighted\n1 1\n1 2\n", {("left:1", "right:1"): 1, ("left:1", "right:2"): 1}),
    ("a.csv", "0,1\n1,2\n", PATH),
    ("a.csv", "0.0,1.0\n1,2.0\n", PATH),
    ("a.txt", "0.000e+00 1.000e+00 1.500e+00\n1.000e+00 2.000e+00 2.000e+00\n", WEIGHTED),
    ("a.csv", "u,v\n0,1\n1,2\n", PATH),
    ("a.csv", ",a,b,year\n0,0,1,1999\n1,1,2,2001\n", PATH),
    ("a.csv", 'Type,Weight,Target,Source\nx,1.5,"Bob Jr",Zoë\n"y,z",2,Cy,Bob Jr\n', NAMED),
    ("a.csv", "Friends;;\n;;\nSOURCE;TARGET;WEIGHT\nZoë;Bob Jr;1,5\n;;\nBob Jr;Cy;2\n", NAMED),
    ("a.csv", "sep=;\nfrom;to;weight\n0;1;1.234,5\n1;2;2\n", {(0, 1): 1234.5, (1, 2): 2}),
    ("a.tsv", "Zoë\tBob Jr\t1.5\nBob Jr\tCy\t2\n", NAMED),
    ("a.csv", "#a,#b\n#b,#c\n", {("#a", "#b"): 1, ("#b", "#c"): 1}),
]


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.html", "about")
        archive.writestr("folder/network", data)
    return buffer.getvalue()


def tarred(data):
    buffer, member = io.BytesIO(), tarfile.TarInfo("folder/network")
    member.size = len(data)
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, tarred]


@pytest.mark.parametrize(("name", "text", "edges"), FILES)
def test_a_file_reads_the_same_however_it_was_saved(write, name, text, edges):
    for code in ("utf-16", "utf-16-be", "cp1252"):
        assert edges_of(read_graph(write(text.encode(code), name), encoding=code)) == edges
    saved = [text.encode(code) for code in ("utf-8", "utf-8-sig")]
    saved += [text.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", " \n")]
    saved += [f"\n\n{text}\n\n".encode(), *(pack(text.encode()) for pack in PACKERS)]
    for content in saved:
        assert edges_of(read_graph(write(content, name.upper()))) == edges, content


@pytest.mark.parametrize(("name", "text", "edges"), FILES[:3] + FILES[4:])
def test_content_alone_tells_the_format(name, text, edges):
    assert edges_of(read_graph(io.BytesIO(text.encode()))) == edges


def test_the_format_option_settles_a_file_that_is_valid_two_ways(write):
    path = write("3 3\n2 3\n1 3\n1 2\n")
    with pytest.raises(InputError, match=r"--format metis.*--format edgelist"):
        read_graph(path)
    assert read_graph(write("5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n", "ring")).num_edges == 5
    assert read_graph(path, format="metis").ids.tolist() == [0, 1, 2]
    assert read_graph(path, format="edgelist").ids.tolist() == [1, 2, 3]


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia"])
def test_npz(tmp_path, layout):
    sparse.save_npz(
        tmp_path / "a.npz", sparse.diags_array([[1.5, 2]], offsets=[1]).asformat(layout)
    )
    assert edges_of(read_graph(tmp_path / "a.npz")) == WEIGHTED


def test_metis_vertex_data(write):
    path = write(FILES[2][1], "a.graph")
    graph = read_graph(path)
    assert data_of(graph).sizes.tolist() == [4, 5, 6]
    assert graph.vertex_weights.tolist() == [[7, 9], [8, 9], [9, 9]]
    assert read_graph(path, constraint=2).vertex_weights.tolist() == [9, 9, 9]
    assert data_of(read_graph(write("2 1 100\n3 2\n4 1\n", "b.graph"))).sizes.tolist() == [3, 4]


def test_blank_metis_lines_are_isolated_vertices(write):
    graph = read_graph(write("5 1\n\n4\n\n2\n\n", "a.graph"))
    assert (graph.num_vertices, edges_of(graph)) == (5, {(1, 3): 1})


def test_options_name_the_columns(write):
    path = write("when|payer|payee|sum\n9|0|1|1.5\n9|1|2|2\n")
    assert edges_of(read_graph(path, source="Payer", target=3, weight="sum")) == WEIGHTED
    assert edges_of(read_graph(write("0 1 5\n1 2 6\n"), weight="none")) == PATH
    assert edges_of(read_graph(write("0:1\n1:2\n"), delimiter=":")) == PATH
    assert read_graph(write("ж,я\n".encode("cp1251")), encoding="cp1251").ids.tolist() == ["ж", "я"]
    assert edges_of(read_graph(write('0,1,"1,500"\n'), decimal=",")) == {(0, 1): 1.5}
    assert edges_of(read_graph(write('0,1,"1,500"\n'), decimal=".")) == {(0, 1): 1500}
    assert (
        read_graph(write(MTX + "pattern general\n2 3 1\n1 3\n"), bipartite=True).num_vertices == 5
    )


@pytest.mark.parametrize("code", ["cp1250", "utf-16", "utf-32"])
def test_no_encoding_is_guessed(write, code):
    path = write("from,to\nŁódź,Gdańsk\n".encode(code))
    with pytest.raises(InputError, match="--encoding"):
        read_graph(path)
    assert read_graph(path, encoding=code).ids.tolist() == ["Łódź", "Gdańsk"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.graph", "", "holds no graph"),
        ("a.graph", "4 3\n2\n1 3\n", "line 4: the file ends after 2 of the header's 4 vertices"),
        ("a.graph", "% c\n3 5\n2\n1 3\n2\n", "line 2: the header has 5 edges"),
        ("a.graph", "2 1\n2\n1\n1 2\n", "line 4: there are more lines"),
        ("a.graph", "3 2\n2\n% c\n1 4\n2\n", "line 4: the neighbour '4' is out of range"),
        ("a.graph", "2 1\n0\n1\n", "line 2: the neighbour '0' is out of range"),
        ("a.graph", "2 1\n2\nx\n", "line 3: the neighbour 'x' is not a"),
        ("a.graph", "2 1 1\n2 nan\n1 1\n", "line 2: the edge weight 'nan' is not a finite"),
        ("a.graph", "2 1 1\n2 1\n1 1e999\n", "line 3: the edge weight '1e999' is not a finite"),
        ("a.graph", "2 1 1\n2 1\n1\n", "line 3: vertex 2 lacks an edge weight"),
        ("a.graph", "2 1 10\n1 2\n-1 1\n", "line 3: the vertex weight '-1' is negative"),
        ("a.graph", "2 1 7\n2\n1\n", "line 1: fmt '7'"),
        ("a.graph", "99999999999 1\n", "line 1: .* more than the limit"),
        ("a.graph", "5 999999999999999\n", "line 1: .* GiB of memory"),
        ("a.mtx", MTX + "real general\n3 3 2\n1 2 1\n", "line 4: the file ends after 1 of"),
        ("a.mtx", MTX + "real general\n3 3 2\n1 2 1\n2 3", "line 4: the entry is incomplete"),
        ("a.mtx", MTX + "real general\n3 3 1\n1 2 1\n2 3 1\n", "line 4: more entries"),
        ("a.mtx", MTX + "real general\n3 3 1\n1 4 1\n", "line 3: the column '4' is out of range"),
        ("a.mtx", MTX + "real general\n3 3 1\n1 2 inf\n", "line 3: the value 'inf'"),
        ("a.mtx", MTX + "real general\n2 3 0\n", "line 2: .*--bipartite"),
        ("a.csv", "source,target\n1,2\n3\n", "line 3: the target .* is missing"),
        ("a.csv", "1,2,1\n2,3,NaN\n", "line 2: the weight 'NaN' is not a finite"),
        ("a.csv", "1;2;1.500\n", "line 1: .*--decimal"),
        ("a.csv", 'a,b\nb,"c\nc,d\n', "line 2: .*quote"),
        ("out.a", "% sym unweighted\n% 3 3 3\n1 2\n", "ends after 1 of the header's 3 edges"),
        ("a.xml", "<?xml version='1.0'?>", "XML is not supported"),
        ("a.bin", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no text"),
        ("a.csv", "a,b\n".encode("utf-16-le"), "binary data.*--encoding"),
        *(("a", pack(b"1 2\n" * 999)[:-30], "truncated or damaged") for pack in PACKERS),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,  # archives hold the time
)
def test_bad_files_are_named_with_line_and_cause(write, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_graph(write(content, name))


@pytest.mark.parametrize("pack", PACKERS)
def test_an_archive_larger_than_memory_is_refused(write, monkeypatch, pack):
    monkeypatch.setattr(capacity, "memory_bytes", lambda: 50_000)
    with pytest.raises(InputError, match="GiB of memory"):
        read_graph(write(pack(b"1 2\n" * 10_000)))


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        read_graph(tmp_path / "absent")


def test_other_peoples_files(data):
    with (data / "formats" / "EXPECTED.tsv").open() as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert rows
    for row in rows:
        path = data / "formats" / row["file"]
        for graph in (read_graph(path), read_graph(io.BytesIO(path.read_bytes()))):
            assert (graph.num_vertices, graph.num_edges) == (
                int(row["vertices"]),
                int(row["edges"]),
            ), path
