import json
import shlex

import pytest

TABLE = "Calls\nwhen;from;to;count\nMay;a;b;2\nMay;b;a;3\nJune;c;d;1\nJuly;e;e;1\n"


def test_the_layout_and_the_graph_are_shown(run, write):
    write(TABLE, "calls.csv")
    found = json.loads(run("inspect calls.csv --json").out)
    assert {name: finding["value"] for name, finding in found["layout"].items()} == {
        "format": "edgelist",
        "delimiter": ";",
        "header": "line 2: when, from, to, count",
        "source": "column 2 (from)",
        "target": "column 3 (to)",
        "weight": "column 4 (count)",
        "unused": "column 1 (when)",
    }
    assert found["layout"]["delimiter"]["evidence"] == "it splits 5 of the first 6 rows"
    assert found["first_edges"][:2] == [["a", "b", "2"], ["b", "a", "3"]]
    assert [found[key] for key in ("vertices", "edges", "components", "isolated")] == [5, 2, 3, 1]
    assert found["degrees"] == {"min": 0, "median": 1, "mean": 0.8, "max": 1}
    assert found["cleaning"][0] == "dropped 1 loops"
    shown = run("inspect calls.csv")
    assert "'a' -- 'b', weight 2" in shown.out and "note" not in shown.err
    assert shlex.split(shown.out.splitlines()[-1])[1:] == found["options"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (TABLE, "--directed"),
        ("3 2\n2\n1 3\n2\n", ""),
        ("0 1 2.5\n1 2 3\n", ""),
        ("# u v\n0 1\n1 2\n", ""),
        ("My title here\n0 1\n1 2\n2 3\n", ""),
        ("3 2\n0 1 5\n1 2 7\n", ""),
        ("0: 1, 2\n1: 2\n", ""),
        (",a,b\na,0,1\nb,1,0\n", ""),
        ("userId,movieId\n1,2\n2,1\n", "--bipartite"),
        ("userId,movieId\n1,2\n2,1\n", "--no-bipartite"),
        ('{"a": ["b"], "b": ["c"]}', ""),
    ],
)
def test_the_options_that_it_gives_repeat_the_reading(run, write, content, options):
    write(content, "file")
    first = json.loads(run(f"inspect file --json {options}").out)
    second = json.loads(run(f"inspect file --json {' '.join(first['options'])}").out)
    for key in ("first_edges", "vertices", "edges", "directed", "options"):
        assert first[key] == second[key]
    assert second["layout"]["format"]["evidence"] == "as the options say"


def test_a_file_with_two_readings_shows_both(run, write):
    write("ship,port\n1,2\n2,1\n", "calls.csv")
    assert "--bipartite keeps them apart" in run("partition calls.csv 2", code=2).err
    found = json.loads(run("inspect calls.csv --json").out)
    assert [(each["options"], each["vertices"]) for each in found["readings"]] == [
        (["--bipartite"], 4),
        (["--no-bipartite"], 2),
    ]
    assert "\n--no-bipartite makes them one" in run("inspect calls.csv").out
