"""The choices that a file may leave open."""

from typing import Literal, NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import Choices, Column

Format = Literal[
    "metis", "mtx", "npz", "npy", "parquet", "edgelist", "csv", "tsv", "matrix", "adjlist", "sif",
    "edge-index", "dimacs", "json", "graphml", "gexf", "gml", "pajek", "dgl", "hmetis", "patoh",
    "metis-mesh", "metis4-mesh", "mesh", "nets",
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
    transpose: bool = False
    hypergraph: bool = False  # for the formats that could hold a graph as well
    comments: bool | None = None  # whether the lines that begin with # or % are comments
    ncommon: int | None = None  # how many points the cells of a mesh share if they share a face

    def check(self) -> None:
        if self.transpose and not self.directed:
            raise InputError(
                "--transpose turns each arc round, but without --directed an edge has no direction"
            )

    @property
    def swaps_ends(self) -> bool:
        """Whether the options name the second end as the source, and the first as the target."""
        ends = str(self.source), str(self.target)
        return ends in (("2", "1"), ("2", "None"), ("None", "1"))

    @property
    def unweighted(self) -> bool:
        return str(self.weight).lower() == "none" and self.weight is not None

    @property
    def choices(self) -> Choices:
        named = self.source is not None or self.target is not None
        is_edge_list = named or self.format in ("edgelist", "csv", "tsv")
        return Choices(self.source, self.target, self.weight, is_edge_list, self.bipartite)
