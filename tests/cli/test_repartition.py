"""The command `repartition`."""

import json

import pandas as pd
import pytest


@pytest.fixture
def changed(write):
    write("from,to\n=a,b\nb,c\nc,d\nd,e\ne,f\n", "today.csv")
    write("id,block\n'=a,0\nb,1\nc,0\nd,1\ne,1\ngone,0\n", "yesterday.part")


@pytest.mark.parametrize("read", [pd.read_csv, pd.read_parquet])
def test_it_writes_the_partition_and_the_moves(run, changed, tmp_path, caplog, read):
    name = f"moves.{read.__name__.removeprefix('read_')}"
    output = run(f"repartition today.csv yesterday.part --max-moved 0.2 --moves {name} --json")
    assert [json.loads(output.out)[key] for key in ("moved", "mcv")] == [1, 1]
    assert "5 vertices are kept, 1 are new, and 1 are gone" in output.err + caplog.text
    assert read(tmp_path / name).to_dict("records") == [{"id": "b", "old_block": 1, "new_block": 0}]
    assert pd.read_csv(tmp_path / "today.csv.part.2")["block"].tolist() == [0, 0, 0, 1, 1, 1]


def test_the_previous_partition_is_replaced_only_if_asked(run, tmp_path):
    run("partition g.graph 2")
    assert "already an input" in run("repartition g.graph g.graph.part.2", 2).err
    assert "0 vertices changed" in run("repartition g.graph g.graph.part.2 -o g.graph.part.2").out
    run("repartition g.graph g.graph.part.2 -k 3 --moves moves.csv")
    assert set(pd.read_csv(tmp_path / "moves.csv")["new_block"]) == {2}
    assert (tmp_path / "g.graph.part.3").exists()


def test_ids_that_match_nothing_are_an_error(run, changed, write):
    write("id,block\n1,0\n2,1\n", "other.part")
    assert "ids read in the same way" in run("repartition today.csv other.part", 2).err
