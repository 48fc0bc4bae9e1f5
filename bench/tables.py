"""Markdown tables, and their places in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
Tables = dict[str, str]  # by the name of their place


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], decimals: int = 2) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.{decimals}f}"
        return f"{value:,}" if isinstance(value, int) else "" if value is None else str(value)

    lines = [f"| {' | '.join(map(cell, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], f"|---|{'--:|' * (len(header) - 1)}", *lines[1:]])


def show(tables: Tables) -> None:
    for name, text in tables.items():
        print(f"\n{name}\n\n{text}", flush=True)


def publish(tables: Tables) -> None:
    """Replaces what stands between `<!-- table NAME -->` and `<!-- end -->` on any page.

    If a table would lose rows, something was not measured. Then no page is changed.
    """
    place = re.compile(r"(<!-- table (.+?) -->\n)(.*?)(<!-- end -->)", re.DOTALL)

    def filled(found: re.Match[str]) -> str:
        start, name, old, end = found.groups()
        new = f"{tables[name]}\n" if name in tables else old
        if new.count("\n") < old.count("\n"):
            raise SystemExit(f"the table {name!r} would lose rows; if that is meant, delete them")
        return start + new + end

    pages = ROOT / "README.md", *ROOT.glob("docs/*.md")
    for page, text in [(page, place.sub(filled, page.read_text("utf-8"))) for page in pages]:
        page.write_text(text, "utf-8")
