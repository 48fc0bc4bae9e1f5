"""The choices that a file may leave open."""

from typing import Literal, NamedTuple

from gpucoarsen.graph.columns.choice import Choices, Column

Format = Literal[
    "metis", "mtx", "npz", "npy", "parquet", "edgelist", "csv", "tsv", "matrix", "adjlist", "sif",
    "edge-index", "dimacs", "json", "graphml", "gexf", "gml", "pajek", "dgl",
]  # fmt: skip


class ReadOptions(NamedTuple):
    format: str | None = None
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None  # "none" ignores the weights
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    bipartite: bool | None = None  # None if the user has not said
    constraint: int | str | None = None  # a METIS file's vertex weight, from 1, or "all"
    directed: bool = False

    @property
    def unweighted(self) -> bool:
        return str(self.weight).lower() == "none" and self.weight is not None

    @property
    def choices(self) -> Choices:
        named = self.source is not None or self.target is not None
        is_edge_list = named or self.format in ("edgelist", "csv", "tsv")
        return Choices(self.source, self.target, self.weight, is_edge_list, self.bipartite)
