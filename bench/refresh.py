"""Runs the peers and us, prints all tables, and writes those that the docs have.

It first checks that every graph and tool is there, and changes nothing if one is not. After an
interruption, a comparison goes on from bench/results. Delete that after a change of machine.
"""

import argparse
import importlib.util
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from bench import (
    cliffs,
    coarse_training,
    coarsening,
    compare,
    full_training,
    graphs,
    helpers,
    hypergraphs,
    large,
    meshes,
    paper,
    reading,
    repartitioning,
    sampled_training,
    sampling,
    scale,
    serial,
    shapes,
    sharded_quality,
    sharded_scale,
    startup,
    workloads,
)
from bench.device.host_share import FULL_SIZE, host_shares, share_table
from bench.peers import PEERS, version_of
from bench.records import graph_files
from bench.tables import ROOT, Tables, publish, show

_NETWORKS, _OTHER, _DIRECTED = "graphs/networks", "graphs/other", "graphs/directed"


class _Part(NamedTuple):
    run: Callable[[], Tables]
    folders: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()  # "peers", "scotch", "hosts" or a Python package


def _parts(data: Path) -> dict[str, _Part]:
    suite, chart = str(data / _NETWORKS), str(ROOT / "docs" / "mcv-against-time.png")
    moved_chart = ROOT / "docs" / "exchange-against-moved.png"
    both, directed = (_NETWORKS, _OTHER), str(data / _DIRECTED)

    def files(*names: str) -> list[str]:
        return [str(graph_files(data / _NETWORKS)[name]) for name in names]

    largest = "soc-Slashdot0902", "web-Stanford", "loc-gowalla_edges"
    return {
        "compare": _Part(lambda: compare.run([suite, "--chart", chart]), (_NETWORKS,), ("peers",)),
        "many_blocks": _Part(lambda: compare.many_blocks(data / "graphs"), both, ("peers",)),
        "workloads": _Part(
            lambda: workloads.run([suite, directed]), (_NETWORKS, _DIRECTED), ("peers",)
        ),
        "sampling": _Part(lambda: sampling.run([suite]), (_NETWORKS,), ("peers",)),
        "repartitioning": _Part(
            lambda: repartitioning.run([str(data / "graphs"), "--chart", str(moved_chart)]),
            (*both, "graphs/growing"),
            ("peers", "scotch"),
        ),
        "shapes": _Part(lambda: shapes.run([str(data / "graphs")]), both, ("peers",)),
        "cliffs": _Part(lambda: cliffs.run([str(data / "graphs")]), (_OTHER,), ("peers",)),
        "hypergraphs": _Part(
            lambda: hypergraphs.run([str(data / "hypergraphs")]),
            ("hypergraphs/networks", "hypergraphs/circuits"),
            ("peers",),
        ),
        "meshes": _Part(lambda: meshes.run([]), needs=("peers",)),
        "helpers": _Part(lambda: helpers.run([suite]), (_NETWORKS,), ("peers",)),
        "sampled_training": _Part(
            lambda: sampled_training.run(files(*largest)), (_NETWORKS,), ("peers", "hosts", "torch")
        ),
        "coarsening": _Part(lambda: coarsening.run([str(data / "graphs")]), both),
        "coarse_training": _Part(
            lambda: coarse_training.run([str(data / "gnn")]), ("gnn",), ("torch_geometric",)
        ),
        "paper": _Part(lambda: paper.run([suite]), (_NETWORKS,)),
        "large": _Part(lambda: large.run([]), needs=("peers",)),
        "scale": _Part(lambda: scale.run([])),
        "host_share": _Part(lambda: share_table(host_shares(FULL_SIZE))),
        "serial": _Part(lambda: serial.run([])),
        "startup": _Part(lambda: startup.run(files("PGPgiantcompo")), (_NETWORKS,)),
        "reading": _Part(lambda: reading.run([])),
        "sharded_quality": _Part(lambda: sharded_quality.run([suite]), (_NETWORKS,)),
        "sharded_scale": _Part(lambda: sharded_scale.run([])),
        "full_training": _Part(
            lambda: full_training.run(files(*largest)), (_NETWORKS,), ("peers", "hosts", "torch")
        ),
    }


def _lacking(need: str) -> list[str]:
    if need == "peers":
        return [f"the peer {peer} is not installed" for peer in PEERS if not version_of(peer)]
    if need == "scotch":
        return [] if shutil.which("scotch_gpart") else ["Scotch is not installed"]
    if need == "hosts":
        ready = os.geteuid() == 0 and shutil.which("ip") and shutil.which("tc")
        return [] if ready else ["the test hosts need root and iproute2"]
    return [] if importlib.util.find_spec(need) else [f"{need} is not installed"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the graphs of bench/graphs.tsv")
    parser.add_argument("--only", nargs="+", choices=list(_parts(Path())), help="some parts")
    options = parser.parse_args()

    parts = _parts(options.data)
    chosen = [parts[name] for name in options.only or parts]
    faults = graphs.faults(options.data, {folder for part in chosen for folder in part.folders})
    for need in sorted({need for part in chosen for need in part.needs}):
        faults += _lacking(need)
    if faults:
        raise SystemExit("\n".join([*faults, "nothing was measured; see docs/benchmarks.md"]))
    for part in chosen:
        tables = part.run()
        show(tables)
        publish(tables)


if __name__ == "__main__":
    main()
