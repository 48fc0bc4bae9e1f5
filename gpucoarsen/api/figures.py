"""The numbers of a result, which its tables and its plot show. `Result` describes them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Figures(ABC):
    mcv: int
    exchange: int
    total_volume: int
    edge_cut: float
    block_volumes: NDArray[np.int64]
    block_halos: NDArray[np.int64]
    block_loads: NDArray[np.int64 | np.float64]
    constraints: tuple[str, ...]
    block_weights: NDArray[np.int64 | np.float64]
    balanced: bool
    backend: str
    timings: dict[str, float]
    estimated: bool
    machines: "Figures | None"
    moved: int | None

    @property
    def k(self) -> int:
        """The number of blocks. With machines of several devices, each device is a block."""
        return len(self.block_volumes)

    @property
    @abstractmethod
    def block_messages(self) -> NDArray[np.int64]: ...
