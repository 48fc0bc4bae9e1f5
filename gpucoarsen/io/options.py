"""The choices that a file may leave open."""

from typing import Literal, NamedTuple

Format = Literal["metis", "mtx", "npz", "edgelist", "csv", "tsv"]
Column = str | int  # a name from the header, or a number from 1


class ReadOptions(NamedTuple):
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None  # "none" ignores the weights
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    bipartite: bool = False
    constraint: int | str | None = None  # a METIS file's vertex weight, from 1, or "all"

    @property
    def unweighted(self) -> bool:
        return str(self.weight).lower() == "none" and self.weight is not None
