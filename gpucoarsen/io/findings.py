"""What a reader has understood about a file, before it reads the whole."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpucoarsen.graph.columns.choice import BY_OPTION, ChosenColumns
from gpucoarsen.graph.columns.content import Cells
from gpucoarsen.graph.data import GraphData

__all__ = ["BY_MARK", "BY_NAME", "BY_OPTION", "Finding", "Reading", "about_columns", "as_format"]
BY_MARK, BY_NAME = "by how the file begins", "by the file's name"


class Finding(NamedTuple):
    subject: str  # such as "delimiter"
    value: str
    evidence: str
    options: tuple[str, ...]  # those of the command that would settle it in the same way


class Reading(NamedTuple):
    findings: list[Finding]
    read: Callable[[], GraphData]
    first_edges: Sequence[Cells] = ()  # of a table: the cells of the source, target and any weight


def as_format(format: str, evidence: str, how: Reading | Callable[[], GraphData]) -> Reading:
    reading = how if isinstance(how, Reading) else Reading([], how)
    return reading._replace(
        findings=[Finding("format", format, evidence, ("--format", format)), *reading.findings]
    )


def about_columns(chosen: ChosenColumns) -> list[Finding]:
    """Each column's role."""
    findings = []
    evidence = chosen.ends_evidence, chosen.ends_evidence, chosen.weight_evidence
    for (role, column), why in zip(chosen.columns._asdict().items(), evidence):
        title, option = (
            ("none", "none") if column is None else (chosen.title(column), str(column + 1))
        )
        findings.append(Finding(role, title, why, (f"--{role}", option)))
    if unused := [column for column in range(chosen.width) if column not in chosen.columns]:
        titles = ", ".join(map(chosen.title, unused))
        findings.append(Finding("unused", titles, "nothing shows an end or a weight there", ()))
    return findings
