"""Hypergraphs and meshes as files, through the command."""

import csv
import gzip
import json

import meshio
import numpy as np
import pytest
import xgi

from gpucoarsen import Hypergraph, InputError, partition, read_graph

NETS = [[0, 1, 2], [2, 3], [3, 4, 5], [1, 2]]
HMETIS = "4 6\n1 2 3\n3 4\n4 5 6\n2 3\n"
PINS = [(v, net) for net, own in enumerate(NETS) for v in own]
NEED_NO_FLAG = {
    "a.hgr": HMETIS,
    "unnamed": f"% four nets\n{HMETIS}",
    "spaced.hgr": HMETIS.replace("\n", " \r\n\r\n"),
    "sheet.hgr": "4,6,\n1,2,3\n3,4,\n4,5,6\n2,3,\n",
    "a.hgr.gz": gzip.compress(HMETIS.encode()),
    "a.patoh": "0 6 4 10\n0 1 2\n2 3\n3 4 5\n1 2\n",
    "a.u": "1 6 4 10 0\n1 2 3\n3 4\n4 5 6\n2 3\n",
    "a.mesh": "6\n1\n1 4\n1 2 4\n2 3\n3\n3\n",
    "a.json": json.dumps({"incidences": [{"node": v, "edge": net} for v, net in PINS]}),
}
NEED_THE_FLAG = {
    "a.txt": "".join(" ".join(map(str, net)) + "\n" for net in NETS),
    "a.csv": "a b,c,d\nd,e,\n e ,f,g\nc,d,c\n",
    "pins.csv": "net;vertex\n" + "".join(f"{net};{v}\n" for v, net in PINS),
    "titled.csv": "My pins\n\nnet,vertex\n" + "".join(f"{net},{v}\n" for v, net in PINS),
    "excel.csv": "sep=;\na;c;d\nd;e\ne;f;g\nc;d\n",
    "fenced.csv": "```csv\na,c,d\nd,e\ne,f,g\nc,d\n```\n",
    "lists.json": json.dumps(NETS),
    "a.mtx": "%%MatrixMarket matrix coordinate pattern general\n6 4 10\n"
    + "".join(f"{v + 1} {net + 1}\n" for v, net in PINS),
}


def sizes(run, line):
    figures = json.loads(run(f"{line} --json").out)
    return figures["vertices"], figures["nets"], figures["pins"]


@pytest.mark.parametrize("name", [*NEED_NO_FLAG, *NEED_THE_FLAG])
def test_each_format(run, write, name):
    write((NEED_NO_FLAG | NEED_THE_FLAG)[name], name)
    assert sizes(run, f"inspect {name} --hypergraph") == (6, 4, 10)
    assert sizes(run, f"inspect {name} --hypergraph --transpose") == (4, 6, 10)
    flag = "--hypergraph" * (name in NEED_THE_FLAG)
    assert json.loads(run(f"partition {name} 2 {flag} --json").out)["edge_cut"] == 1
    assert sizes(run, f"evaluate {name} {name}.part.2 {flag}") == (6, 4, 10)


@pytest.mark.parametrize("delimiter", [" ", ","])
@pytest.mark.parametrize("prefix", ["", "item"])
@pytest.mark.parametrize(
    ("items", "lengths"), [(50, range(1, 12)), (10**5, range(2, 7)), (50, [2, 2, 3]), (50, [12])]
)
def test_baskets_without_the_flag_are_refused_with_its_name(
    run, write, delimiter, prefix, items, lengths
):
    random = np.random.default_rng(0)
    baskets = [random.choice(items, size, False) + 1 for size in random.choice(lengths, 60)]
    write("".join(delimiter.join(f"{prefix}{v}" for v in own) + "\n" for own in baskets), "a.txt")
    assert run("partition a.txt 2", 2).err.count("--hypergraph") == 1
    line = "inspect a.txt --hypergraph" + " --no-header" * (items > 50)  # hardly any item recurs
    assert sizes(run, line)[1:] == (60, sum(map(len, baskets)))


def test_baskets_that_begin_like_a_metis_file_are_told_of_the_flag(run, write):
    write("9 12\n1 2 3\n1 4\n1 2 5 6\n3\n", "a.txt")
    assert "--hypergraph" in run("partition a.txt 2", 2).err


def test_the_output_is_what_hmetis_writes_and_the_other_commands_take_it(run, write, tmp_path):
    path = write(HMETIS, "a.hgr")
    assert "6 vertices, 4 nets, 10 pins" in run("partition a.hgr 2 --plot a.png").out
    assert (tmp_path / "a.hgr.part.2").read_text() in ("0\n0\n0\n1\n1\n1\n", "1\n1\n1\n0\n0\n0\n")
    assert "edge cut 1" in run("refine a.hgr a.hgr.part.2").out
    assert "3 blocks" in run("repartition a.hgr a.hgr.part.2 -k 3").out
    assert "4, with 10 pins; the largest has 3" in run("inspect a.hgr").out
    assert partition(path, 2).edge_cut == 1
    with pytest.raises(InputError, match=r"gpucoarsen\.Hypergraph"):
        read_graph(path)


@pytest.mark.parametrize(
    ("name", "text", "of_nets", "of_vertices"),
    [
        ("a.hgr", "2 3 1\n5 1 2\n7 2 3\n", [5, 7], [1, 1, 1]),
        ("a.hgr", "2 3 10\n1 2\n2 3\n4\n5\n6\n", [1, 1], [4, 5, 6]),
        ("a.hgr", "2 3 11\n0.5 1 2\n7 2 3\n4\n5\n6", [0.5, 7], [4, 5, 6]),
        ("a.hgr", "3 3\n1 2\n\n2 3\n", [1, 1, 1], [1, 1, 1]),
        ("a.patoh", "1 3 2 4 3 2\n5 1 2\n7 2 3\n1 2 3 4\n5 6\n", [5, 7], [[1, 2], [3, 4], [5, 6]]),
        ("a.mesh", "2 1\n8 1 2 3\n9 2 3 4\n", [1] * 4, [8, 9]),
    ],
)
def test_weights(write, name, text, of_nets, of_vertices):
    found = Hypergraph(write(text, name))
    assert (found.net_weights.tolist(), found.vertex_weights.tolist()) == (of_nets, of_vertices)


@pytest.mark.parametrize("document_of", [xgi.to_hif_dict, xgi.to_hypergraph_dict])
@pytest.mark.filterwarnings("ignore")
def test_what_xgi_writes(tmp_path, document_of):
    given = xgi.Hypergraph(NETS)
    given.add_node(6)
    given.set_edge_attributes({1: 2.5}, "weight")
    (tmp_path / "a.json").write_text(json.dumps(document_of(given)))
    found = Hypergraph(tmp_path / "a.json")
    assert (found.num_vertices, found.num_pins, found.net_weights.sum()) == (7, 10, 5.5)


@pytest.mark.parametrize(
    ("suffix", "format"),
    [("msh", "gmsh22"), ("vtk", None), ("vtu", None), ("mesh", None)],
)
def test_what_meshio_writes(run, write, tmp_path, suffix, format):
    path = tmp_path / f"a.{suffix}"
    meshio.Mesh(np.eye(5, 3), [("triangle", [[0, 1, 2], [1, 2, 3]])]).write(path, format)
    write(gzip.compress(path.read_bytes()), f"b.{suffix}.gz")
    run("inspect g.graph")  # takes what meshio printed
    assert sizes(run, f"inspect a.{suffix}") == sizes(run, f"inspect b.{suffix}.gz") == (2, 4, 6)


@pytest.mark.parametrize(
    ("name", "text", "flags", "cause"),
    [
        ("a.hgr", "2 3\n1 2\n2 4\n", "", "line 3: the vertex '4' is out of range"),
        ("a.hgr", "3 3\n1 2\n2 3\n", "", "ends after 2 of the header's 3 nets"),
        ("a.hgr", "1 3\n1 2\n2 3\n", "", "line 3: there are more lines"),
        ("a.hgr", "1 3 7\n1 2\n", "", "line 1: fmt '7'"),
        ("a.hgr", "1 3 10\n1 2\n4\n", "", "1 of the header's 3 vertex weights"),
        ("a.hgr", "1 3 1\n-2 1 2\n", "", "line 2: the net weight '-2' is negative"),
        ("a.hgr", "1 2000000000\n1 2\n", "", "line 1: a graph of 2,000,000,000 vertices"),
        ("a.patoh", "1 3 1 900000000000\n1 2\n", "", "line 1: 900,000,000,000 pins are more"),
        ("a.patoh", "1 3 1 3\n1 2\n", "", "line 1: the header has 3 pins, but the nets 2"),
        ("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n1", "", "no $EndNodes"),
        ("a.json", '{"incidences": [{"node": 1}]}', "", "lacks the key 'edge'"),
        ("a.csv", "vertex,net\n1,\n", "--hypergraph", "line 2: the net (column 2) is missing"),
        ("a.hgr", HMETIS, "--directed", "--directed has no meaning for a hypergraph"),
        ("a.hgr", HMETIS, "--dgl out", "--dgl needs a graph"),
        ("a.graph", "2 1\n2\n1\n", "--hypergraph", "metis holds graphs"),
    ],
)
def test_bad_input(run, write, name, text, flags, cause):
    write(text, name)
    assert cause in run(f"partition {name} 2 {flags}", code=2).err


def test_lines_that_are_no_nets_are_accounted_for(run, write):
    write("# above\nbasket,item\n1,a\n# below\n1,b\n2,b\n", "a.csv")
    line = "partition a.csv 2 --hypergraph --source item --target basket"
    assert "line 4: '# below'" in run(line).err and sizes(run, line) == (2, 2, 3)
    assert "--source item --target basket" in run("partition a.csv 2 --hypergraph", 2).err


def test_the_public_files(run, data):
    folder = data / "hypergraphs" / "formats"
    rows = list(csv.DictReader((folder / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"))
    assert len(rows) > 10
    for row in rows:
        expected = tuple(int(row[name]) for name in ("vertices", "nets", "pins"))
        needs_it = row["file"].endswith((".txt", ".csv", ".mtx"))
        for flag in {"--hypergraph", "--hypergraph" * needs_it}:
            assert sizes(run, f"partition {folder / row['file']} 2 -o out {flag}") == expected, row
