"""Writes api.md from the docstrings, and the guide's table of refusals: python docs/write_api.py"""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

import gpucoarsen
import gpucoarsen.dgl
from gpucoarsen.api.offers import OFFERS, refused_with

PAGE, GUIDE = Path(__file__).with_name("api.md"), Path(__file__).with_name("guide.md")
_ORDER = (
    "partition",
    "refine",
    "repartition",
    "evaluate",
    "compare",
    "Sampling",
    "Result",
    "Comparison",
    "Shard",
    "read_graph",
    "Graph",
    "Hypergraph",
    "coarsen",
    "Hierarchy",
)
_INTRODUCTION = """\
<!-- Written by docs/write_api.py from the docstrings. Edit those, and run it. -->

# Library reference

The names on this page are the public interface, and `help()` shows the same text with types and
examples. Submodules but `dask`, `dgl`, `pyg` and `torch`, and names that start with `_`, are not
public.

Inputs are never modified. Calls are safe from several threads and in forked workers. They leave the
caller's processor affinity alone, and start no process, except one that reads a VTK file.
Notices go to the logger `gpucoarsen`.

Graphs, results and hierarchies can be pickled to pass them between processes that run the same
release. Do not store pickles: later releases promise to read only the [file formats](formats.md).\
"""


def page() -> str:
    names = [*_ORDER, *sorted(set(gpucoarsen.__all__) - set(_ORDER), reverse=True)]
    names += ["dask.partition", "dask.write_partition"]
    names += [f"dgl.{name}" for name in gpucoarsen.dgl.__all__]
    parts = [part for name in names for part in _entry(name, attrgetter(name)(gpucoarsen), "##")]
    for module in "pyg", "torch":
        for name, kind in classes_in(module):
            parts += _entry(f"{module}.{name}", kind, "##")
    return "\n\n".join([_INTRODUCTION, *parts]) + "\n"


def guide() -> str:
    rows = [f"| {one.value} | {', '.join(f.value for f in refused_with(one))} |" for one in OFFERS]
    table = "\n".join(["| This | cannot be combined with |", "|---|---|", *rows])
    place = re.compile(r"(?<=<!-- table refusals -->\n).*?(?=<!-- end -->)", re.DOTALL)
    return place.sub(f"{table}\n", GUIDE.read_text("utf-8"))


def classes_in(name: str) -> Iterator[tuple[str, Any]]:
    """The public ones, each without its base, so that this page can be written without PyTorch."""
    module = ast.parse(Path(gpucoarsen.__file__).with_name(f"{name}.py").read_text())
    classes = (node for node in module.body if isinstance(node, ast.ClassDef))
    for definition in (node for node in classes if not node.name.startswith("_")):
        definition.bases, names = [], dict[str, Any]()
        exec(f"from __future__ import annotations\n{ast.unparse(definition)}", names)
        yield definition.name, names[definition.name]


def _entry(name: str, value: Any, heading: str) -> Iterator[str]:
    yield f"{heading} `{name}`"
    if inspect.isclass(value) and issubclass(value, Exception):
        yield f"A kind of `{value.__bases__[0].__name__}`. {value.__doc__}"
        return
    is_made_by_us = dataclasses.is_dataclass(value) or name == "torch.DistributedGraph"
    if callable(value) and not is_made_by_us:
        yield f"```text\n{_call(name, value)}\n```"
    summary, *sections = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(value) or "")
    yield summary
    for title, body in zip(sections[::2], sections[1::2]):
        if title != "Examples":
            yield _table(title, body)
    fields = getattr(value, "__dataclass_fields__", ())  # the table of attributes has those
    for member in members_of(value):
        if not member.startswith("_") and member not in ("forward", *fields):
            yield from _entry(f"{name}.{member}", getattr(value, member), "###")


def members_of(value: Any) -> list[str]:
    """The names that a class and its bases define, those of the bases first."""
    kinds = reversed(value.__mro__) if inspect.isclass(value) else ()
    return [name for kind in kinds for name in vars(kind)]


def _call(name: str, function: Any) -> str:
    listed = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in listed if p.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(bare)}", 100, subsequent_indent="    ")


def _table(title: str, body: str) -> str:
    rows = [f"| {title} | |", "|---|---|"]
    for term, text in re.findall(r"^(\S.*)\n((?: .*\n?)+)", body, re.MULTILINE):
        names, _, kind = term.partition(" : ")
        rows.append(f"| `{names}` | {f'*{kind}.* ' if kind else ''}{' '.join(text.split())} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    GUIDE.write_text(guide(), encoding="utf-8")
