"""The types of what users pass as graphs and arrays, without importing their libraries."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike


class DeviceArray(Protocol):
    """An array on a GPU, such as CuPy's."""

    @property
    def __cuda_array_interface__(self) -> object: ...


class SparseMatrix(Protocol):
    """One of SciPy's or CuPy's."""

    def tocoo(self) -> object: ...


class Network(Protocol):
    """A graph of NetworkX, igraph or PyTorch Geometric."""

    def is_directed(self) -> bool: ...


class DglGraph(Protocol):
    @property
    def canonical_etypes(self) -> object: ...


class Table(Protocol):
    """One of pandas, Polars or Arrow."""

    @property
    def columns(self) -> object: ...


class DenseArray(Protocol):
    """A NumPy array, or a tensor."""

    def __array__(self) -> object: ...


ArrayInput: TypeAlias = ArrayLike | DeviceArray
NeighbourLists: TypeAlias = Mapping[Any, Any] | Sequence[Sequence[int]]
ForeignGraph: TypeAlias = (
    NeighbourLists | SparseMatrix | Network | DglGraph | Table | DenseArray | DeviceArray
)
