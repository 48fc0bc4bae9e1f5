"""Measures what the docs report, and writes their tables and their chart.

Runs that bench/results already holds are not repeated, so delete it after a change of code or
machine.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from bench import (
    coarse_training,
    coarsening,
    compare,
    exchange,
    helpers,
    paper,
    reading,
    sampled_training,
    scale,
    serial,
    sharded_quality,
    sharded_scale,
    startup,
    workloads,
)
from bench.records import graph_files
from bench.tables import ROOT, Tables, publish, show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/benchmarks.md describes")
    parser.add_argument("--only", nargs="+", metavar="PART", help="such as compare or exchange")
    options = parser.parse_args()

    networks, directed = (options.data / "graphs" / name for name in ("networks", "directed"))
    suite, chart = str(networks), str(ROOT / "docs" / "mcv-against-time.png")
    records = [options.data / name for name in ("peers.csv", "peers-exchange.csv")]
    recorded = ["--recorded", *map(str, records)] if all(map(Path.exists, records)) else []
    by_size = list(map(str, graph_files(networks).values()))
    job_peers = str(options.data / "peers-workloads.csv")
    coarsening_peers = str(options.data / "peers-coarsening.csv")
    parts: dict[str, Callable[[], Tables]] = {
        "compare": lambda: compare.run([suite, "--chart", chart, *recorded]),
        "many_blocks": lambda: compare.many_blocks(networks.parent),
        "workloads": lambda: workloads.run([suite, str(directed), job_peers]),
        "helpers": lambda: helpers.run([suite]),
        "sampled_training": lambda: sampled_training.run(by_size[-3:]),
        "coarsening": lambda: coarsening.run([str(networks.parent), coarsening_peers]),
        "coarse_training": lambda: coarse_training.run([str(options.data / "gnn")]),
        "paper": lambda: paper.run([suite]),
        "scale": lambda: scale.run([]),
        "serial": lambda: serial.run([]),
        "startup": lambda: startup.run(by_size[:1]),
        "reading": lambda: reading.run([]),
        "sharded_quality": lambda: sharded_quality.run([suite]),
        "sharded_scale": lambda: sharded_scale.run([]),
        "exchange": lambda: exchange.run(by_size[-3:]),
    }
    for unknown in set(options.only or ()) - set(parts):
        parser.error(f"{unknown} is none of the parts: {', '.join(parts)}")
    for name in options.only or parts:
        tables = parts[name]()
        show(tables)
        publish(tables)


if __name__ == "__main__":
    main()
