"""The types of what users pass as graphs and arrays, without importing their libraries."""

from typing import Protocol, TypeAlias

from numpy.typing import ArrayLike


class DeviceArray(Protocol):
    """An array on a GPU, such as CuPy's."""

    @property
    def __cuda_array_interface__(self) -> object: ...


class SparseMatrix(Protocol):
    """One of SciPy's or CuPy's."""

    def tocoo(self) -> object: ...


class NetworkxGraph(Protocol):
    def is_multigraph(self) -> bool: ...


ArrayInput: TypeAlias = ArrayLike | DeviceArray
