"""The command's options for sampling, for machines of several devices, and for DGL."""

import json

import numpy as np
import pandas as pd
import pytest


def figures(run, line):
    return json.loads(run(f"{line} --json").out)


@pytest.mark.parametrize(
    "content",
    [
        "0\n0\n1\n0\n0\n1\n",
        "train_mask\r\nFalse\r\nFalse\r\nTrue\r\nFalse\r\nFalse\r\nTrue\r\n",
        "3\n6\n",
        "id\n6\n3\n",
        "id;train\n3;1\n4;0\n6;1\n",
        "source,target\n3,3\n6,6\n",
    ],
)
def test_the_forms_of_a_training_file(run, write, content):
    write(content, "train")
    write("0\n0\n0\n1\n1\n1\n", "given")
    found = figures(run, "evaluate g.graph given --train train --fanouts -1,-1")
    assert (found["block_halos"], found["estimated"]) == ([3, 1], True)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("0\n1\n1\n", "--train train", "3 flags for the graph's 6"),
        ("1\n7\n", "--train train", "train: line 2: the graph has no vertex '7'"),
        ("2,1\n3,1\n4,1\n", "--train train", "edges or flags"),
        ("", "--train train", "no training vertices"),
        ("", "--train lost", "lost: No such file"),
        ("", "--fanouts 5", "add --train"),
        ("1\n", "--train train --fanouts five", "whole numbers"),
        ("1\n", "--train train --scheduler local", "shards cannot be combined with sampling"),
    ],
)
def test_bad_training_options(run, write, content, options, cause):
    write(content, "train")
    assert cause in run(f"partition g.graph 2 {options}", 2).err


def test_machines_and_devices(run, tmp_path):
    output = run("partition g.graph 2x3").out
    assert "2 machines: exchange 1," in output
    found = figures(run, "evaluate g.graph g.graph.part.2x3 -k 2x3")
    assert (found["k"], found["machines"]["k"], found["machines"]["block_weights"]) == (
        6,
        2,
        [3, 3],
    )
    assert "as in 4x8" in run("partition g.graph 2x", 2).err
    assert "several devices" in run("partition g.graph 2x3 --scheduler local", 2).err
    run("partition g.graph 2x3 --dgl out")
    assert json.loads((tmp_path / "out" / "partition_meta.json").read_text())["num_parts"] == 2


def chunked(folder, name, buyers, shops, bought, **more):
    folder.mkdir()
    np.save(folder / "buys.npy", np.column_stack([np.arange(buyers), bought]))
    edges = {"buyer:buys:shop": {"format": {"name": "numpy"}, "data": ["buys.npy"]}}
    nodes = {"node_type": ["buyer", "shop"], "num_nodes_per_type": [buyers, shops]}
    (folder / name).write_text(
        json.dumps({**nodes, "edge_type": list(edges), "edges": edges, **more})
    )


@pytest.mark.parametrize(
    "name", ["metadata.json", "updated_row_counts_metadata.json", "chunked_graph_meta.json"]
)
def test_the_masks_of_a_chunked_dataset_are_found(run, tmp_path, name):
    mask = {"train_mask": {"format": {"name": "parquet"}, "data": ["0.parquet", "1.parquet"]}}
    chunked(tmp_path / "data", name, 12, 4, np.arange(12) // 3, node_data={"buyer": mask})
    for number, flags in enumerate([[1, 1, 1, 1, 0], [0] * 7]):
        pd.DataFrame({"train_mask": flags}).to_parquet(tmp_path / "data" / f"{number}.parquet")
    for options, estimated in {"": True, "--fanouts 2": True, "--objective cut": False}.items():
        found = figures(run, f"partition data 2 --dgl out {options}")
        assert (found["estimated"], found["constraints"][-1]) == (estimated, "training vertices")
        assert [loads[-1] for loads in found["block_loads"]] == [2, 2]
    assert not figures(run, "partition data 2 --dgl out --train none")["estimated"]
    (tmp_path / "data" / "1.parquet").unlink()
    assert "1.parquet: No such file" in run("partition data 2 --dgl out", 2).err


def test_the_training_edges_of_a_chunked_dataset_are_spread_evenly(run, tmp_path):
    mask = {"train_mask_lp": {"format": {"name": "numpy"}, "data": ["mask.npy"]}}
    chunked(
        tmp_path / "data",
        "metadata.json",
        12,
        4,
        np.arange(12) // 3,
        edge_data={"buyer:buys:shop": mask},
    )
    np.save(tmp_path / "data" / "mask.npy", np.arange(12) < 6)
    found = figures(run, "partition data 2 --dgl out")
    assert found["constraints"][-1] == "training edges"
    assert [loads[-1] for loads in found["block_loads"]] == [3, 3]


@pytest.mark.parametrize("seed", range(4))
def test_every_part_gets_a_shop(run, tmp_path, seed):
    chunked(tmp_path / "data", "metadata.json", 6, 4, [0] * 6)
    assert "have no" not in run(f"partition data 3 --dgl out --seed {seed}").err
    assert set((tmp_path / "out" / "shop.txt").read_text().split()) == set("012")


def test_a_type_with_too_few_nodes_gets_a_notice(run, tmp_path, caplog):
    chunked(tmp_path / "data", "metadata.json", 6, 2, [0, 1] * 3)
    said = run("partition data 3 --dgl out").err + caplog.text
    assert "1 of the 3 parts have no node of the type 'shop'" in said


def test_a_hub_leaves_the_edges_as_even_as_they_can_be(run, write, caplog):
    write("0,1\n0,2\n0,3\n", "star.csv")
    output = run("partition star.csv 3 --dgl out --json")
    assert sorted(loads[1] for loads in json.loads(output.out)["block_loads"]) == [1, 2, 3]
    assert "the nearest found has 3 in a block, against a limit of 2" in output.err + caplog.text
    assert (
        "cannot balance edges"
        in run("partition star.csv 3 --dgl out --balance vertices,edges", 2).err
    )


def test_negatives_and_dgls_rule_reach_the_figures(run, write):
    write("source,target\n1,2\n5,6\n", "train")
    write("0\n0\n0\n1\n1\n1\n", "given")
    line = "evaluate g.graph given --train train --fanouts 0"
    assert figures(run, line)["total_volume"] == 0
    assert figures(run, f"{line} --negatives 50")["total_volume"] == 6
    # Both training vertices lie in block 0, and DGL hands the second to block 1.
    write("1\n2\n", "train")
    assert figures(run, line)["block_halos"] == [0, 0]
    assert figures(run, f"{line} --like-dgl")["block_halos"] == [0, 1]


def test_fanouts_go_by_edge_type(run, tmp_path, write):
    chunked(tmp_path / "data", "metadata.json", 12, 4, np.arange(12) // 3)
    write("0\n" * 12 + "1\n" * 4, "given")
    np.save(tmp_path / "train.npy", np.arange(16) >= 12)
    line = "evaluate data given --train train.npy --fanouts"
    assert [figures(run, f"{line} buys={f}")["exchange"] for f in (1, 2)] == [4, 8]
    assert "names the edge type 'sells'" in run(f"{line} sells=1", 2).err


def test_for_dgl_a_run_that_cannot_sample_still_has_exact_shares(run, write):
    write("1\n2\n", "train")
    found = figures(run, "partition g.graph 2 --dgl out --objective cut --train train")
    assert [loads[-1] for loads in found["block_loads"]] == [1, 1]


def test_graphstorms_masks_for_several_tasks_all_count(run, tmp_path):
    masks = {
        f"train_mask_{task}": {"format": {"name": "numpy"}, "data": [f"{task}.npy"]}
        for task in "ab"
    }
    chunked(tmp_path / "data", "metadata.json", 12, 4, [0, 1, 2, 3] * 3, node_data={"buyer": masks})
    np.save(tmp_path / "data" / "a.npy", np.arange(12) < 2)
    np.save(tmp_path / "data" / "b.npy", np.arange(12) > 7)
    found = figures(run, "partition data 2 --dgl out")
    assert [loads[-1] for loads in found["block_loads"]] == [3, 3]
