"""Measures what the docs report, and writes their tables and their chart.

Runs that bench/results already holds are not repeated, so delete it after a change of code or
machine.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from bench import compare, exchange, paper, scale, serial, sharded_quality, sharded_scale, startup
from bench.records import graph_files
from bench.tables import ROOT, Tables, publish, show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, help="the folder with the suite")
    parser.add_argument("--recorded", nargs="+", default=[], help="as for bench.compare")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[
            "compare",
            "paper",
            "scale",
            "serial",
            "startup",
            "exchange",
            "sharded_quality",
            "sharded_scale",
        ],
    )
    options = parser.parse_args()

    suite, chart = str(options.graphs), str(ROOT / "docs" / "mcv-against-time.png")
    recorded = ["--recorded", *options.recorded] if options.recorded else []
    by_size = list(map(str, graph_files(options.graphs).values()))
    parts: dict[str, Callable[[], Tables]] = {
        "compare": lambda: compare.run([suite, "--chart", chart, *recorded]),
        "paper": lambda: paper.run([suite]),
        "scale": lambda: scale.run([]),
        "serial": lambda: serial.run([]),
        "startup": lambda: startup.run(by_size[:1]),
        "sharded_quality": lambda: sharded_quality.run([suite]),
        "sharded_scale": lambda: sharded_scale.run([]),
        "exchange": lambda: exchange.run(by_size[-3:]),
    }
    for name in options.only or parts:
        tables = parts[name]()
        show(tables)
        publish(tables)


if __name__ == "__main__":
    main()
