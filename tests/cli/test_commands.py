import json
import shlex
import signal
import subprocess
import sys

import pytest

import gpucoarsen
from gpucoarsen.api import running
from gpucoarsen.cli.gpmetis_flags import translated
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.io.writing import write_metis

COMMAND = [sys.executable, "-m", "gpucoarsen"]


def test_partition_writes_what_gpmetis_would(run, tmp_path):
    assert "MCV 1, total volume 2, edge cut 1, balanced" in run("partition g.graph 2").out
    assert (tmp_path / "g.graph.part.2").read_text() in (
        "0\n" * 3 + "1\n" * 3,
        "1\n" * 3 + "0\n" * 3,
    )


def test_json(run):
    figures = json.loads(run("partition g.graph -k 2 -o out --preset paper --seed 3 --json").out)
    assert figures.pop("timings")["total"] > 0
    assert figures == {
        "vertices": 6,
        "edges": 7,
        "k": 2,
        "mcv": 1,
        "exchange": 1,
        "total_volume": 2,
        "edge_cut": 1,
        "block_weights": [3, 3],
        "block_volumes": [1, 1],
        "block_halos": [1, 1],
        "block_messages": [1, 1],
        "constraints": ["vertices"],
        "block_loads": [[3], [3]],
        "balanced": True,
        "backend": "cpu",
        "directed": False,
        "partial_sums": False,
        "estimated": False,
        "machines": None,
    }


def test_directions_and_partial_sums_reach_every_command(run, write):
    write("source,target\n1,0\n2,0\n3,0\n0,4\n4,5\n", "g.csv")
    write("id,block\n0,0\n1,1\n2,1\n3,1\n4,0\n5,0\n", "given")
    for options, volumes in {
        "": [1, 3],
        "--directed": [0, 3],
        "--partial-sums": [1, 1],
        "--directed --partial-sums": [0, 1],
    }.items():
        figures = json.loads(run(f"evaluate g.csv given {options} --json").out)
        assert figures["block_volumes"] == volumes
        for line in ("partition g.csv 2", "refine g.csv given"):
            found = json.loads(run(f"{line} {options} --objective volume -o out --json").out)
            assert found["total_volume"] <= sum(volumes)
            assert found["directed"] == ("directed" in options)
            assert found["partial_sums"] == ("sums" in options)
    assert "partial sums" in run("partition g.csv 2 --partial-sums --scheduler local", 2).err


def test_ids_go_round_through_refine_and_evaluate(run, write, tmp_path):
    write("from,to\nAda,Bob\nBob,Cy\nCy,Di\n", "g.csv")
    write("id,block\nAda,0\nBob,1\nCy,0\nDi,0\n", "poor.csv")
    write("id,block\nDi,1\n", "fixed.csv")
    assert "NOT balanced" in run("evaluate g.csv poor.csv").out
    run("refine g.csv poor.csv --fixed fixed.csv")
    assert (tmp_path / "poor.csv.refined").read_text() == "id,block\nAda,0\nBob,0\nCy,1\nDi,1\n"
    assert json.loads(run("evaluate g.csv poor.csv.refined --json").out)["mcv"] == 1


def test_targets_and_a_plot(run, tmp_path):
    figures = json.loads(run("partition g.graph 2 --targets 1,2 --plot p.png --json").out)
    assert figures["block_weights"] == [2, 4]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_pieces_are_counted_on_request(run, write):
    write("0\n1\n1\n1\n1\n0\n", "given")
    assert json.loads(run("evaluate g.graph given --pieces --json").out)["block_pieces"] == [2, 1]
    assert "3 pieces, at most 2 in a block" in run("evaluate g.graph given --pieces").out


def test_the_exchange_under_two_constraints(run, tmp_path):
    table = run(
        "partition g.graph 2 --objective exchange --balance vertices,edges --plot p.svg"
    ).out
    assert table.splitlines()[1].split() == [
        "block",
        "vertices",
        "edges",
        "volume",
        "halo",
        "messages",
    ]
    assert table.splitlines()[2].split()[:5] == ["0", "3", "7", "1", "1"]
    assert "exchange 1, MCV 1" in table and "Halo" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    "classes",
    [
        "a\na\nb\nb\n\n\n",
        '# split\r\na\r\n"a"\r\nb\r\n b \r\n\r\n\r\n',
        "id;split\n4;b\n3;b\n2;a\n1;a\n6;\n",
    ],
)
def test_each_class_is_spread_evenly(run, write, classes):
    write(classes, "classes")
    figures = json.loads(run("partition g.graph 2 -o out --balance-by classes --json").out)
    assert figures["constraints"] == ["vertices", "class a", "class b"]
    assert figures["block_loads"] == [[3, 1, 1]] * 2
    write("0\n0\n0\n1\n1\n1\n", "triangles")
    judged = "evaluate g.graph triangles --balance-by classes"
    assert "NOT balanced" in run(judged).out
    assert "NOT" not in run(judged + " --imbalance 0,1").out
    assert "NOT" not in run("refine g.graph triangles --balance-by classes").out


@pytest.mark.parametrize(
    ("classes", "cause"),
    [
        ("1\n" * 7, "7 classes for the graph's 6 vertices"),
        ("1\n2\n", "2 classes for the graph's 6 vertices"),
        ("id,class\n9,a\n", "line 2: the graph has no vertex '9'"),
        ("id,class\n1,a\n1,b\n", "line 3: vertex 1 already has another class"),
        ("id,class\n1,\n", "has 0 classes"),
        ("a\nb\nc\nd\ne\nf\n", "a class of its own"),
    ],
)
def test_a_bad_file_of_classes_is_named(run, write, classes, cause):
    write(classes, "classes")
    assert cause in run("partition g.graph 2 --balance-by classes", code=2).err


def test_all_the_weights_of_a_metis_file(run, write):
    write("4 3 10 2\n1 1 2\n1 1 1 3\n1 0 2 4\n1 0 3\n", "two.graph")
    for flag in ("", "--constraint all"):
        both = run(f"partition two.graph 2 {flag} --json")
        assert json.loads(both.out)["block_loads"] == [[2, 1], [2, 1]]
    assert json.loads(run("partition two.graph 2 --constraint 2 --json").out)["block_weights"] == [
        1,
        1,
    ]
    assert "a number from 1, or all" in run("partition two.graph 2 --constraint both", 2).err


def test_the_flags_of_gpmetis(run, tmp_path):
    line = "partition g.graph 2 --json -objtype=vol -seed=3 -ncuts 2 -ufactor=1000"
    output = run(line)
    assert json.loads(output.out)["total_volume"] == 2 and "imbalance is a fraction" in output.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["g.graph", "g.graph.part.2"]
    assert translated(["-objtype=vol", "-ufactor=30", "-ubvec=1.03 1.1", "-oout", "--seed=1"]) == [
        *("--objective", "volume", "--imbalance", "0.03", "--imbalance", "0.03,0.1"),
        *("-oout", "--seed=1"),
    ]


def test_coarsen(run, tmp_path):
    levels = json.loads(run("coarsen g.graph --size 2 -o levels --json").out)["levels"]
    last = gpucoarsen.read_graph(tmp_path / "levels" / f"level{len(levels) - 1}.graph")
    assert last.num_vertices == levels[-1]["vertices"] <= 2


def test_an_assignment_for_dgl_has_a_line_for_every_number_and_balances_edges(run, write, tmp_path):
    write("0,1\n1,2\n2,0\n2,4\n4,5\n5,7\n7,4\n", "gaps.csv")
    figures = json.loads(run("partition gaps.csv 2 --dgl out --node-type user --json").out)
    assert (
        figures["constraints"] == ["vertices", "edges"] and figures["block_loads"] == [[4, 7]] * 2
    )
    assert len((tmp_path / "out" / "user.txt").read_text().split()) == 8
    assert not list(tmp_path.glob("*.part.2"))
    told = json.loads(run("partition gaps.csv 2 --dgl out --balance vertices --json").out)
    assert told["constraints"] == ["vertices"]
    write("a,b\nb,c\n", "names.csv")
    assert "numbered from 0" in run("partition names.csv 2 --dgl out", code=2).err


def test_demo_version_and_help(run):
    assert json.loads(run("demo --preset fast --json").out)["balanced"]
    assert run("--version").out == f"gpucoarsen {gpucoarsen.__version__}\n"
    assert "--delimiter" in run("partition --help").out


def test_verify_exits_with_its_verdict(run, monkeypatch):
    for verdict, code in ((True, 0), (False, 1)):
        monkeypatch.setattr("gpucoarsen.cli.verify.checks.check_machine", lambda *_, v=verdict: v)
        run("verify", code)
    monkeypatch.setattr("gpucoarsen.cli.verify.checks.architectures", lambda: ["sm_75"])
    assert "0 bytes of spills" in run("verify --compile-only").out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("partition g.graph", "number of blocks"),
        ("partition g.graph 2 -k 3", "number of blocks"),
        ("partition g.graph 7", "more than the graph's 6"),
        ("partition absent 2", "absent: No such file"),
        ("partition absent 2 -o no/folder", "cannot write no/folder"),
        ("partition g.graph 2 -o .", "it is a folder"),
        ("partition g.graph 2 -o g.graph", "already an input"),
        ("partition absent 2 --plot p.doc", "must end in"),
        ("partition g.graph 2 --format dot", "format must be one of"),
        ("partition absent 2 --balance vertices,nodes", "not 'nodes'"),
        ("partition absent 2 --imbalance 3%", "imbalance must be a number"),
        ("partition g.graph 2 -objtype=node", "-objtype cannot be 'node'; ours is --objective"),
        ("partition g.graph 2 -ufactor=x", "-ufactor cannot be 'x'"),
        ("partition g.graph 2 -no2hop", "-no2hop has no equivalent"),
        ("partition g.graph 2 -objective=cut", "needs two dashes"),
        ("partition g.graph 2 --bogus", "--bogus"),
        ("evaluate g.graph g.graph", "one block per line"),
        ("coarsen absent -o g.graph", "cannot make the folder"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(run, tmp_path, line, cause):
    output = run(line, code=2)
    assert cause in output.err and not output.out
    assert [path.name for path in tmp_path.iterdir()] == ["g.graph"]


def test_a_pipeline():
    done = subprocess.run(
        [*COMMAND, "partition", "-", "2", "-o", "-", "--preset", "fast"],
        input="10 20\n20 20\n",
        capture_output=True,
        text=True,
    )
    assert done.stdout in ("id,block\n10,0\n20,1\n", "id,block\n10,1\n20,0\n")
    assert "note: cleaned the graph: dropped 1 loops" in done.stderr and "MCV 1" in done.stderr


def test_ctrl_c_stops_a_long_run_and_leaves_no_file(tmp_path):
    path = tmp_path / "g.graph"
    write_metis(path, data_of(complex_network(5000, 20_000)))
    path.write_text(path.read_text().replace(" 11\n1 ", " 11\n1 1 1 ", 1))  # a loop, for a notice
    arguments = ["partition", str(path), "8", "--runs", "100000"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any("cleaned" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("partition g.graph 2 -o - >/dev/full", "No space left on device"),
        ("partition g.graph 2 -o - >&-", "it is closed"),
        ("partition g.graph 2 --json | true", "Broken pipe"),
        ("--help >/dev/full", "No space left on device"),
    ],
)
def test_a_standard_output_that_takes_nothing_gets_one_line(run, line, cause):
    run("partition g.graph 2")  # compiles, if need be
    done = subprocess.run(
        f"{shlex.join(COMMAND)} {line}", shell=True, capture_output=True, text=True
    )
    errors = [text for text in done.stderr.splitlines() if not text.startswith("wrote")]
    assert errors[-1] == f"error: cannot write standard output: {cause}"
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr


def test_too_little_memory_for_the_compiler_gets_one_line(run):
    script = """
import resource, numpy, gpucoarsen.cli.commands
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**25,) * 2)
gpucoarsen.cli.main()
"""
    command = [sys.executable, "-c", script, "partition", "g.graph", "2"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr == "error: too little memory to load the compiler; allow the process more\n"


def test_help_loads_no_numerical_library():
    script = "import sys, gpucoarsen.cli.commands; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_what_shards_cannot_do_is_refused_before_a_cluster_starts(run, write, tmp_path):
    write("0,1\n", "a.csv")
    for line, cause in (
        ("*.csv 2", "*.csv: a pattern needs a cluster; add --scheduler local"),
        ("a.csv 2 --shards 4", "need a cluster"),
        ("*.csv 2 --scheduler local --objective cut", "cut: that needs the whole graph"),
        ("*.csv 2 --scheduler local --balance-by typo", "typo: No such file"),
        ("*.csv 2 --scheduler local --targets 1,2,3", "targets"),
        ("*.csv 2 --scheduler local --imbalance -1", "imbalance must be"),
        ("*.csv 2 --scheduler local -o a.csv", "a.csv is already an input"),
    ):
        assert cause in run(f"partition {line}", code=2).err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "g.graph"]


def test_dgl_aims_at_the_exchange_unless_told_otherwise(run, monkeypatch):
    asked, real = [], running.task_of
    monkeypatch.setattr(running, "task_of", lambda *given: asked.append(given[1]) or real(*given))
    for options in ("--dgl a", "--dgl b --objective mcv", ""):
        run(f"partition g.graph 2 {options}")
    assert [request.objective for request in asked] == ["exchange", "mcv", "mcv"]


def test_verbose_prints_the_levels_on_standard_error(run):
    assert "of the limit" not in run("partition g.graph 2").err
    for line in ("partition g.graph 2 -v --json", "refine g.graph g.graph.part.2 --verbose --json"):
        output = run(line)
        assert "6 vertices" in output.err and "of the limit" in output.err
        assert json.loads(output.out)["mcv"] == 1
