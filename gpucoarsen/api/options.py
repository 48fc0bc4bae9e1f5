"""The options that several public functions share: their choices, and their checks."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, TypeAlias, cast, get_args

from gpucoarsen.api.hardware import Hardware
from gpucoarsen.backends.protocol import MAX_TREES
from gpucoarsen.graph.checks.values import one_of, whole_number
from gpucoarsen.multilevel.presets import PRESETS, PaperPreset, Preset

ObjectiveName: TypeAlias = Literal["mcv", "exchange", "volume", "cut"]
PresetName: TypeAlias = Literal["fast", "default", "strong", "paper"]
Rating: TypeAlias = Literal["ex_cond", "ex_alg", "expansion2"]
BalanceName: TypeAlias = Literal["vertices", "edges"]
Adaptation: TypeAlias = Callable[[Preset], Preset]  # to a kind of input
Ghosts: TypeAlias = Literal["faces", "points"]
BackendName: TypeAlias = Literal["auto", "cpu", "cuda"] | str  # "cuda:N" is no literal


def preset_of(
    name: PresetName,
    rating: Rating | None = None,
    trees: int = 20,
    adapted: Adaptation | None = None,
) -> Preset | PaperPreset:
    """The preset's settings. A rating of None keeps its own."""
    preset = PRESETS[one_of(name, "preset", PRESETS)]
    if adapted:  # api/offers.py has refused the paper's preset
        preset = adapted(cast(Preset, preset))
    coarsening = replace(preset.coarsening, trees=whole_number(trees, "trees", 1, MAX_TREES))
    if rating is not None:
        chosen = one_of(rating, "rating", get_args(Rating))
        coarsening = replace(coarsening, rating=chosen, propagation_rounds=0)
        coarsening = replace(coarsening, rated_degree=math.inf, rated_arcs=math.inf)
    return replace(preset, coarsening=coarsening)


def hardware_of(backend: BackendName, threads: int | None) -> Hardware:
    return Hardware(backend, None if threads is None else whole_number(threads, "threads", 1))
