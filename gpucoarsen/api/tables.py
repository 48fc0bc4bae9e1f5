"""The tables in which results show themselves, as text and in notebooks."""

from html import escape
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.api.figures import Figures
from gpucoarsen.errors import printable

MOST_ROWS = 16
MOST_LOADS = 3  # that get a column


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]

    def text(self) -> str:
        """The first column is aligned to the left, and the others to the right."""
        table = [self.header, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*table))
        lines = ([name.ljust(first), *map(str.rjust, cells, widths)] for name, *cells in table)
        return "\n".join("  ".join(cells) for cells in lines)

    def html(self, caption: list[str]) -> str:
        def line(tag: str, cells: list[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line("td", cells) for cells in self.rows)
        return (
            f"<table><caption>{'<br>'.join(map(escape, caption))}</caption>"
            f"<thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"
        )


def shown_blocks(result: Figures) -> list[int]:
    """The busiest and the lightest, ascending."""
    exchanges = np.maximum(result.block_volumes, result.block_halos)
    busiest = np.argsort(-exchanges, kind="stable")[:MOST_ROWS].tolist()
    return sorted({*busiest, int(result.block_weights.argmin())})


def block_table(result: Figures) -> Table:
    titles = ["weight"] if len(result.constraints) == 1 else result.constraints[:MOST_LOADS]
    rows = []
    for block in shown_blocks(result):
        loads = result.block_loads[block, :MOST_LOADS].tolist()
        columns = result.block_volumes, result.block_halos, result.block_messages
        traffic = (column[block].item() for column in columns)
        rows.append([str(block), *map(number, (*loads, *traffic))])
    return Table(["block", *map(printable, titles), "volume", "halo", "messages"], rows)


def comparison_table(rows: list[dict[str, Any]]) -> Table:
    titles = {"k": "k", "exchange": "exchange", "mcv": "MCV", "total_volume": "total volume"}
    titles |= {"edge_cut": "edge cut"}
    cells = [
        [
            printable(row["name"]),
            *(number(row[figure]) for figure in titles),
            f"{row['worst_imbalance']:.1%}",
            "yes" if row["balanced"] else "no",
            f"{row['differing']:.1%}",
        ]
        for row in rows
    ]
    header = ["partition", *titles.values(), "worst imbalance", "balanced", "differs from first"]
    return Table(header, cells)


def summary(result: Figures, hint: str = "") -> list[str]:
    """The lines that go with the table. `hint` says where to find what the table leaves out."""
    lines = []
    if result.k > MOST_ROWS:
        lines.append(f"(the {MOST_ROWS} busiest blocks and the lightest{hint})")
    if len(result.constraints) > MOST_LOADS:
        lines.append(f"({MOST_LOADS} of {len(result.constraints)} constraints{hint})")
    if result.estimated:
        lines.append(
            "(volumes and halos are estimates of the rows that sampling moves in an epoch)"
        )
    if result.moved is not None:
        lines.append(f"{result.moved:,} vertices changed their block")
    if result.machines:
        lines.append(f"{result.machines.k:,} machines: {_totals(result.machines)}")
    lines.append(
        f"{_totals(result)}, {'balanced' if result.balanced else 'NOT balanced'} "
        f"({result.timings['total']:.2f} s on {result.backend})"
    )
    return lines


def number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.10g}"


def _totals(result: Figures) -> str:
    return (
        f"exchange {result.exchange:,}, MCV {result.mcv:,}, total volume {result.total_volume:,}, "
        f"edge cut {number(result.edge_cut)}"
    )
