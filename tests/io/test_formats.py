"""Files that are no plain edge lists: each is read right, or refused with its real cause."""

import io
import json
import pickle
import sys
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gpucoarsen import Graph, InputError, read_graph
from tests.graphs import edges_of

PATH = {(0, 1): 1, (1, 2): 1}
WEIGHTED = {(0, 1): 5, (1, 2): 7}
TRIANGLE = {(1, 2): 1, (1, 3): 1, (2, 3): 1}
LETTERS = {("a", "b"): 1, ("b", "c"): 1}
RING = {(0, 1): 1, (0, 3): 1, (1, 2): 1, (2, 3): 1}
FAN = {(0, 1): 1, (0, 2): 1, (0, 3): 1, (1, 2): 1}
READABLE = [
    ("a.col", "c a path\np edge 3 2\ne 1 2\nc more\ne 2 3\n", PATH),
    ("a.clq", "p col 3 4\nn 1 9\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", PATH),
    ("a.gr", "c\np sp 3 2\na 1 2 5\na 2 3 7\n", WEIGHTED),
    ("a.gr", "p tw 3 2\n1 2\n2 3\n", PATH),
    ("a.max", "p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 7\n", WEIGHTED),
    ("a.csv", "0,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0\n", RING),
    ("a.txt", "0 5 0\n5 0 7\n0 7 0\n", WEIGHTED),
    ("a.csv", "0;5,0;0\n0;0;7,0\n0;0;0\n", WEIGHTED),
    ("a.csv", ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", LETTERS),
    ("a.csv", "name,c,b,a\na,,1,\nb,1,,1\nc,,1,\n", LETTERS),
    ("a.txt", '"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 1\n"c" 0 1 0\n', LETTERS),
    ("a.csv", "a,b,c\nFALSE,TRUE,FALSE\nTRUE,FALSE,TRUE\nFALSE,TRUE,FALSE\n", LETTERS),
    ("a.tsv", "a\t0\t1\t0\nb\t1\t0\t1\nc\t0\t1\t0\n", LETTERS),
    ("a.csv", "0,1,2\n0,5,0\n5,0,7\n0,7,0\n", WEIGHTED),
    ("a.csv", ",0,1,2\n0,0,5,0\n1,5,0,7\n2,0,7,0\n", WEIGHTED),
    ("a.adjlist", "0 1 2 3\n1 0 2\n2 0 1\n3 0\n", FAN),
    ("a.txt", "# each edge once\n0 1 2 3\n1 2\n2\n3\n", FAN),
    ("a.txt", "0 1 3\n1 0 2\n2 1 3\n3 0 2\n", RING),
    ("a.txt", "0: 1, 2, 3\n1: 2\n2:\n", FAN),
    ("a.tsv", "node\tfriends\n0\t1,2,3\n1\t2\n", FAN),
    ("a.csv", "a,b\nb,a,c\nc,b\n", LETTERS),
    ("a.tsv", "a\tlikes\tb\nb\tknows\tc\n", LETTERS),
    ("a.csv", "head,relation,tail\nb,likes,a\nb,knows,c\n", LETTERS),
    ("a.txt", "1 knows 2\n2 knows 3\n3 likes 1\n", TRIANGLE),
    ("a.sif", "a pp b\nb pd c a\nc\n", LETTERS),
    ("a.txt", "a pp b\nb pd c a\n", LETTERS),
    ("a.csv", ":START_ID(P),since:int,:END_ID(P),:TYPE\n1,9,2,K\n2,8,3,K\n3,8,1,K\n", TRIANGLE),
    ("a.csv", "edge_id,u,v\n100,1,2\n101,2,3\n102,3,1\n", TRIANGLE),
    ("a.csv", "start_time,end_time,from_stop,to_stop\n1,2,a,b\n2,3,b,c\n", LETTERS),
    ("a.txt", "protein1 protein2\na b\nb c\n", LETTERS),
    ("a.csv", "day,payer,payee\n2020-01-01,1,2\n2020-01-01,2,3\n2020-01-02,3,1\n", TRIANGLE),
    ("a.csv", "#source,target,time,weight\n0,1,1700000000,5\n1,2,1700000001,7\n", WEIGHTED),
    ("a.csv", "#u,v\na,b\nb,c\n", LETTERS),
    ("a.txt", "% id from to\n9 0 1\n8 1 2\n", PATH),
    ("a.txt", "# src dst cost\n0 1 5\n1 2 7\n", WEIGHTED),
    ("a.txt", "0 1 1700000000\n1 2 1700000001\n", PATH),
    ("a.txt", "3 2\n0 1 5\n1 2 7\n", WEIGHTED),
    ("a.txt", "3\n2\n0 1\n1 2\n", PATH),
    ("a.csv", "0,1,2,3,4,5,6,7,8\n1,2,3,4,5,6,7,8,9\n", {(v, v + 1): 1 for v in range(9)}),
    ("a.json", "[[0, 1, 5], [1, 2, 7]]", WEIGHTED),
    ("a.json", '{"from": "a", "to": "b"}\n{"from": "b", "to": "c"}\n', LETTERS),
    (
        "a.json",
        '{"nodes": [{}, {}, {}], "links": [{"source": 0, "target": 1, "value": 5}, '
        '{"source": 1, "target": 2, "value": 7}]}',
        WEIGHTED,
    ),
    (
        "a.net",
        '*Network x\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n% no 1\n1 2\n*Edges :2 "y"\n2 3\n',
        LETTERS,
    ),
    ("a.net", "*Vertices 3\n*Edgeslist\n2 1 3\n", {("1", "2"): 1, ("2", "3"): 1}),
    ("a.net", "*Vertices 2\n1 x\n2 x\n*Matrix\n0 5\n5 0\n", {("1", "2"): 5}),
    (
        "a.gml",
        'Creator "Zoë"\ngraph\n[\nnode [ id 0 ] node [ id 1 ]\n'
        "edge [ source 0 target 1 value 2 ] edge [ source 0 target 1 value 3 ]\n]\n",
        {(0, 1): 5},
    ),
    (
        "a.graphml",
        '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        '<graph edgedefault="undirected"><edge source="a" target="b"/></graph></graphml>',
        {("a", "b"): 1},
    ),
    ("a.csv", 'source,target,tags\n0,1,"x;y"\n1,2,"x;z"\n', PATH),
    ("a.csv", '0,1,"x;y"\n1,2,"x;z"\n', PATH),
    ("a.csv", "source,target,tags\na,b,x;y\nb,c,x;z\n", LETTERS),
    ("a.csv", 'source,target\n"x\n# y",b\n', {("x\n# y", "b"): 1}),
    ("a.csv", 'source,target,note\n0,1,"x\n5,6,y"\n1,2,z\n', PATH),
    ("a.csv", "name,bus0,bus1\n7,a,b\n8,b,c\n", LETTERS),
    ("a.csv", "c,b,a,\n0,1,0,a\n1,0,1,b\n0,1,0,c\n", LETTERS),
    ("a.txt", "2\n0 1 5\n1 2 7\n", WEIGHTED),
    ("a.txt", "[(0, 1), (1, 2)]", PATH),
    ("a.txt", "(0, 1, 5)\n(1, 2, 7)\n", WEIGHTED),
    ("a.txt", "[(0, 1, {'weight': 5}), (1, 2, {'weight': 7})]", WEIGHTED),
    ("a.txt", "{'a': ['b'], 'b': {'a', 'c'}}", LETTERS),
    ("a.txt", "{0: {1: {'weight': 5}}, 1: {2: 7}}", WEIGHTED),
    ("a.json", '{"0": [1], "1": [0, 2], "2": []}', PATH),
    ("a.json", "[[1, 2, 3], [0, 2], [0, 1], [0]]", FAN),
    (
        "a.json",
        json.dumps(nx.adjacency_data(nx.Graph([(0, 1, {"weight": 5}), (1, 2, {"weight": 7})]))),
        WEIGHTED,
    ),
    ("a.json", '{"source": ["a", "b"], "target": ["b", "c"]}', LETTERS),
    (
        "a.json",
        '[{"from": 0, "to": 1, "weight": "5"}, {"from": 1, "to": 2, "weight": "7.0"}]',
        WEIGHTED,
    ),
    ("a.csv", "user_id,friend_id\n0,1\n1,2\n", PATH),
    ("a.csv", "userId,movieId\n0,1\n2,1\n", PATH),
    # These only look like something else.
    ("a.csv", "0,1,2\n1,2,3\n2,1,7\n", {(0, 1): 2, (1, 2): 7}),
    (
        "a.txt",
        "".join(f"{i // 9} {i + 100} {(i + 2) % 5}\n" for i in range(45)),
        {(i // 9, i + 100): (i + 2) % 5 for i in range(45)},
    ),
    ("a.csv", "V1,V2,V3\n0,1,9\n1,2,9\n", PATH),
    ("a.csv", "u,v\nv,w\n", {("u", "v"): 1, ("v", "w"): 1}),
    ("a.csv", "gene1,gene2\ngene2,gene4\n", {("gene1", "gene2"): 1, ("gene2", "gene4"): 1}),
    ("a.txt", "0 1 5\n1 2 7\n2 0 1\n", WEIGHTED | {(0, 2): 1}),
    ("a.csv", "a,b,friend\nb,c,friend\n", LETTERS),
    (
        "a.csv",
        "user,item,stars\nx,10,2\ny,20,1\nx,20,1\n",
        {("x", "10"): 1, ("x", "20"): 1, ("y", "20"): 1},
    ),
    ("a.csv", "child,parent\n1,0\n2,1\n", PATH),
    ("a.csv", "0,1,5,2020-01-01,x\n1,2,7,2020-01-02,y\n", WEIGHTED),
    ("a.txt", "1.1 1.2\n1.2 1.3\n1.3 1.2\n", {("1.1", "1.2"): 1, ("1.2", "1.3"): 1}),
    ("a.txt", "c d\np edge\nd p\n", {("c", "d"): 1, ("p", "edge"): 1, ("d", "p"): 1}),
]


def saved(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def binary_files():
    """Each holds WEIGHTED."""
    table = pd.DataFrame({"when": [3, 4], "src": [0, 1], "dst": [1, 2], "weight": [5, 7]})
    return [
        ("a.npy", saved(np.save, [[0, 1, 5], [1, 2, 3], [1, 2, 2], [1, 2, 2]])),
        ("a.npy", saved(np.save, [[0, 5, 0], [5, 0, 7.0], [0, 7, 0]])),
        ("a.npz", saved(np.savez, edge_index=[[0, 1], [1, 2]], edge_weight=[5, 7])),
        ("a.npz", saved(np.savez, edges=[[0, 1], [1, 2]], weights=[5, 7], labels=np.array([None]))),
        ("a.npz", saved(np.savez, src=[0, 1], dst=[1, 2], weight=[5, 7])),
        (
            "a.npz",
            saved(
                np.savez,
                adj_data=[5, 7],
                adj_indices=[1, 2],
                adj_indptr=[0, 1, 2, 2],
                adj_shape=[3, 3],
            ),
        ),
        ("a.parquet", saved(table.to_parquet)),
        ("a.feather", saved(table.to_feather)),
    ]


def undirected(graph):
    return {frozenset(ends): weight for ends, weight in edges_of(graph).items()}


@pytest.mark.parametrize(("name", "text", "edges"), READABLE)
def test_text_formats_with_and_without_their_names(write, name, text, edges):
    expected = {frozenset(ends): weight for ends, weight in edges.items()}
    for content in (
        text.encode(),
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        f"\n{text}\n".encode(),
    ):
        for source in (write(content, name), io.BytesIO(content)):
            assert undirected(read_graph(source)) == expected, source


@pytest.mark.parametrize("number", range(8))
def test_binary_formats(number):
    assert edges_of(read_graph(io.BytesIO(binary_files()[number][1]))) == WEIGHTED


def by_line(rows):
    return lambda graph, path: path.write_text("".join(f"{row}\n" for row in rows(graph)))


def table(graph):
    return nx.to_pandas_edgelist(graph, "p", "q")


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "adjlist": nx.write_adjlist,
    "full lists": by_line(lambda g: (" ".join(map(str, [v, *g[v]])) for v in g)),
    "triples": by_line(lambda g: (f"{u}\tr{i % 3}\t{v}" for i, (u, v) in enumerate(g.edges))),
    "node-link": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g))),
    "named matrix": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
    "named columns": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path, index=False),
    "plain matrix": lambda g, path: np.savetxt(path, nx.to_numpy_array(g)),
    "numbered rows": lambda g, path: table(g).to_csv(path),
    "extra columns": lambda g, path: table(g).assign(year=1999, note="x").to_csv(path, index=False),
    "igraph pajek": lambda g, path: igraph.Graph.from_networkx(g).write_pajek(str(path)),
    "igraph gml": lambda g, path: igraph.Graph(
        len(g), nx.to_scipy_sparse_array(g).todok().keys()
    ).write_gml(str(path)),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "network",
    [
        nx.relabel_nodes(nx.barabasi_albert_graph(60, 2, seed=1), "v{}x".format),
        nx.barabasi_albert_graph(300, 3, seed=2),
        nx.random_regular_graph(3, 12, seed=3),
    ],
    ids=["named", "numbered", "regular"],
)
def test_what_other_libraries_write(tmp_path, writer, network):
    network = nx.Graph(sorted(network.edges)) if len(network) == 12 else network
    network = nx.convert_node_labels_to_integers(network) if len(network) == 12 else network
    WRITERS[writer](network, tmp_path / "file")
    found, expected = (g.to_scipy() for g in (read_graph(tmp_path / "file"), Graph(network)))
    assert sorted(np.diff(found.indptr)) == sorted(np.diff(expected.indptr))
    assert (found @ found @ found).trace() == (expected @ expected @ expected).trace()


def torch_archive(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("data/data.pkl", "")
        archive.writestr("data/version", "3")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.hgr", "3 4\n1 2\n2 3\n3 4\n", "hypergraph or a mesh"),
        ("a", "3 6\n1 2 5\n2 3\n3 4 5 6\n", "hypergraph or a mesh"),
        ("a", "p hs 3 1\n1 2 3\n", "hypergraph"),
        ("a", "p cnf 3 1\n1 -2 0\n", "formula"),
        ("a.mesh", "2\n1 2 3\n2 3 4\n", "hypergraph or a mesh"),
        ("a", "2\n1 2 3\n2 3 4\n", "--format metis-mesh"),
        ("a", "$MeshFormat\n2.2 0 8\n", "mesh"),
        ("a.csv", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "Git LFS"),
        ("a", pickle.dumps([(0, 1)]), "pickle"),
        ("a.gpickle", pickle.dumps([(0, 1)], 0), "pickle"),
        ("a.pt", saved(torch_archive), "pickle"),
        ("a.npy", saved(np.save, np.array([None])), "pickled objects"),
        ("a.npy", saved(np.save, np.zeros((9, 2)))[:-9], "truncated"),
        ("a.npy", saved(np.save, np.ones((2, 3))), "--format edge-index.*--format edgelist"),
        ("a", '{"name": "x", "version": 1}', "JSON is no edge list"),
        ("a", "[1, 2, 3]", "JSON is no edge list"),
        ("a", '[{"name": "x", "age": 1}]', "JSON is no edge list"),
        ("a.json", "[[0, 1],\n[1,", "line 2: this is not valid JSON"),
        ("a.csv", "<!DOCTYPE html>\n<html>", "web page"),
        ("a.cyjs", '{"elements": {"nodes": [], "edges": []}}', "Cytoscape"),
        ("a.cyjs", "{'elements': {'nodes': [], 'edges': []}}", "Cytoscape"),
        ("a.grf", "0\n2\t2\n0\t000\n1\t1\n1\t0\n", "Scotch"),
        ("a.gwt", "0 2 map.shp KEY\n1 2 1\n2 1 1\n", "GWT"),
        ("a.tntp", "<NUMBER OF ZONES> 2\n", "TNTP"),
        ("a.mat", b"MATLAB 5.0 MAT-file\0", "MATLAB"),
        ("a.mtx", "1 2\n2 3\n", "--format edgelist"),
        ("a.npz", saved(np.savez, p=[1], q=[2]), "has the arrays p, q"),
        ("a.csv", 'a,b\nb,"c\nc,d\nd,"e\n', "line 2: a quote is left open"),
        ("a", "digraph G {\na -> b\n}\n", "DOT"),
        ("a.gr", "p sp 3 4\na 1 2 5\n", "ends after 1 of the header's 4 edges"),
        ("a.gr", "c x\np sp 3 1\na 1 4 5\n", "line 3: the vertex '4' is out of range"),
        ("a.net", "*Vertices 2\n*Edges\n1 3\n", "none of the 2 vertices"),
        ("a.txt", "title\n0 1 1e4001\n", "line 2: the weight '1e4001'"),
        ("a.csv", "0,1,0,1\n1,#REF!,1,0\n0,1,0,1\n1,0,1,0\n", "line 2: the weight '#REF!'"),
        ("a.csv", ",A,B,C\na,0,1,0\nb,1,0,2\nc,0,2,0\n", "not the same vertices.*--bipartite"),
        ("a.csv", ",x,y\na,0,1\nb,1,0\nc,0,2\n", "not the same vertices.*--bipartite"),
        ("a.gml", "graph [ node [", "NetworkX cannot read this GML"),
        ("a.csv", "id,label\n1,a\n2,b\n3,a\n", "nothing shows that this table lists edges"),
        ("a.csv", "id,age,income\n1,30,5\n2,41,6\n3,1,7\n", "nothing shows"),
        ("a.csv", "5.1,3.5,1.4,x\n4.9,3.0,1.4,x\n4.7,3.2,1.3,y\n", "nothing shows"),
        ("a.csv", "0,0,1,0,1\n1,1,0,0,1\n0,1,1,0,0\n", "--hypergraph"),
        (
            "a.txt",
            "1 8,9 4,5\n2 1,1\n3 1,2 2,2 4,4 5,5\n4 1,2 2,2 3,3\n5 1,1 2,2 3,3 4,4 6,6\n",
            "adjlist",
        ),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_what_is_no_graph_is_named(write, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_graph(write(content, name))


def test_a_header_behind_a_comment_mark_is_the_one_that_options_mean(write):
    path = write("# when payer payee\n9 0 1\n9 1 2\n")
    assert edges_of(read_graph(path, source="payer", target="payee", weight="none")) == PATH
    path = write("character,friend\na,b\nb,c\n")
    assert edges_of(read_graph(path, source="character", target="friend")) == LETTERS
    assert edges_of(read_graph(write("#a b\n0 1\n1 2\n"), header=True)) == PATH


def test_a_rectangular_matrix_is_bipartite(write):
    graph = read_graph(write(",x,y,z\na,1,0,0\nb,0,0,2\n"), format="matrix", bipartite=True)
    assert edges_of(graph) == {("left:a", "right:x"): 1, ("left:b", "right:z"): 2}


def test_notices(write, caplog):
    assert edges_of(read_graph(write("3 3 2\n0 1\n1 2\n", "a.edges"))) == PATH
    assert "line 1 as the graph's size" in caplog.text
    read_graph(write("kind,from,to\nx,1,2\n"))
    assert "of 3 columns, took 'from' and 'to' as the edges' ends, and no weights" in caplog.text
    assert read_graph(write("u,v\nZo\u00e9,a\nZoe\u0301,b\n")).num_vertices == 4
    assert "two Unicode forms" in caplog.text
    assert read_graph(write("p edge 2 1\nn 2 9\ne 1 2\n")).vertex_weights.tolist() == [1, 9]


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match=r"pip install '\.\[networkx\]'"):
        read_graph(write("graph [ ]"))


@pytest.mark.parametrize("weight", [7, 2**31 - 1, 2**31, 2**40, 0.5])
def test_a_metis_weight_of_any_width_is_read_whole(write, weight):
    graph = read_graph(write(f"3 2 1\n2 1\n1 1 3 {weight}\n2 {weight}\n", "a.graph"))
    assert graph.to_scipy().toarray().tolist() == [[0, 1, 0], [1, 0, weight], [0, weight, 0]]
