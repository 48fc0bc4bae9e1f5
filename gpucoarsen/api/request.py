"""The options of one call, checked as far as they can be before the graph is read."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import prod
from numbers import Real
from typing import Any, Self, TypeAlias, get_args

from gpucoarsen.api.hardware import Hardware
from gpucoarsen.api.many_runs import Executor
from gpucoarsen.api.offers import Feature, check_offered
from gpucoarsen.api.options import (
    Adaptation,
    BackendName,
    BalanceName,
    Ghosts,
    ObjectiveName,
    PresetName,
    Rating,
    hardware_of,
    preset_of,
)
from gpucoarsen.api.sampling import Sampling
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.types import ArrayInput
from gpucoarsen.graph.checks.values import flag, one_of, whole_number
from gpucoarsen.graph.vertex_data.balance import check_balance_options
from gpucoarsen.graph.vertex_data.labels import layout_of
from gpucoarsen.multilevel.presets import PaperPreset, Preset
from gpucoarsen.objectives import OBJECTIVES

BlockCount: TypeAlias = int | tuple[int, int]
Blocks: TypeAlias = ArrayInput | Mapping[Any, int | ArrayInput]
BalanceInput: TypeAlias = BalanceName | Sequence[BalanceName | Blocks]

_DEAREST_MESSAGE = 10**6  # in rows. Sums of such prices must fit 64 bits
_MOST_MESSAGE_BLOCKS = 4096  # the search keeps a count for each pair of blocks


@dataclass(frozen=True, eq=False)
class Request:
    """Its fields are the parameters of `gpucoarsen.partition`, which describes them."""

    k: BlockCount | None  # None leaves it to the labels that are given
    imbalance: float | Sequence[float] = 0.03
    objective: ObjectiveName = "mcv"
    preset: PresetName = "default"
    seed: int = 0
    backend: BackendName = "auto"
    threads: int | None = None
    targets: ArrayInput | None = None
    balance: BalanceInput = "vertices"
    fixed: Blocks | None = None
    rating: Rating | None = None
    trees: int = 20
    runs: int = 1
    executor: Executor | None = None
    partial_sums: bool = False
    sampling: Sampling | None = None
    underload: float | Sequence[float] | None = None
    connected: bool = False
    message_cost: int = 0
    ghosts: Ghosts | None = None
    max_moved: float | None = None  # these two are only for `repartition`
    keep_absent: bool = False
    # The reading of `perf_counter` from which the result's total time counts.
    started: float = field(default_factory=time.perf_counter)

    @classmethod
    def of_call(cls, arguments: Mapping[str, Any], but: Sequence[str]) -> Self:
        """From a public function's `locals()`. A parameter that has no field here is an error."""
        return cls(**{name: value for name, value in arguments.items() if name not in but})

    def __post_init__(self) -> None:
        k = None if self.k is None else prod(layout_of(self.k))
        check_balance_options(k, self.balance, self.imbalance, self.targets, self.underload)
        one_of(self.objective, "objective", OBJECTIVES)
        flag(self.partial_sums, "partial_sums")
        flag(self.keep_absent, "keep_absent")
        flag(self.connected, "connected")
        if self.ghosts is not None:
            one_of(self.ghosts, "ghosts", get_args(Ghosts))
        whole_number(self.message_cost, "message_cost", 0, _DEAREST_MESSAGE)
        if self.message_cost and (k or 0) > _MOST_MESSAGE_BLOCKS:
            raise InputError(f"with a message cost, k is at most {_MOST_MESSAGE_BLOCKS:,}")
        if not isinstance(self.sampling, Sampling | None):
            kind = type(self.sampling).__name__
            raise InputError(f"sampling must be a gpucoarsen.Sampling, not a {kind}")
        share = 0 if self.max_moved is None else self.max_moved
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise InputError(f"max_moved is a share from 0 to 1, so 3% is 0.03; not {share!r}")
        _ = self.settings(), self.seeds, self.hardware  # each checks its own fields
        check_offered(self.features)

    @property
    def features(self) -> set[Feature]:
        """Without those that only the graph can tell."""
        asked = {
            Feature.PAPER: self.preset == "paper",
            Feature.CUT: self.objective == "cut",
            Feature.EXCHANGE: self.objective == "exchange",
            Feature.VOLUME: self.objective == "volume",
            Feature.PARTIAL_SUMS: self.partial_sums,
            Feature.SAMPLING: self.sampling is not None,
            Feature.FIXED: self.fixed is not None,
            Feature.MACHINES: self.blocks_per_machine is not None,
            Feature.REPARTITIONING: self.max_moved is not None,
            Feature.UNDERLOAD: self.underload is not None,
            Feature.CONNECTED: self.connected,
            Feature.MESSAGES: self.message_cost > 0,
            Feature.GHOSTS: self.ghosts is not None,
        }
        return {feature for feature, is_asked in asked.items() if is_asked}

    @property
    def blocks_per_machine(self) -> int | None:
        return layout_of(self.k)[1] if isinstance(self.k, tuple | list) else None

    def settings(self, adapted: Adaptation | None = None) -> Preset | PaperPreset:
        return preset_of(self.preset, self.rating, self.trees, adapted)

    @property
    def seeds(self) -> range:
        first = whole_number(self.seed, "seed")
        return range(first, first + whole_number(self.runs, "runs", 1))

    @property
    def hardware(self) -> Hardware:
        return hardware_of(self.backend, self.threads)
