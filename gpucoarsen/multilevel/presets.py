"""The settings in which the presets differ. What they share is a constant beside its rule."""

from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

# The same as `Preset.gpu_work`, for building a hierarchy and for one pass over a graph.
HIERARCHY_GPU_WORK, PASS_GPU_WORK = 0.5, 0.02


@dataclass(frozen=True)
class Coarsening:
    rating: str = "ex_cond"
    trees: int = 20
    # Only levels with at most this mean degree, and at most so many arcs, get that rating. The
    # others get expansion2.
    rated_degree: float = inf
    rated_arcs: float = inf
    # Whether a vertex refuses a mate whose edge rates below half of its best edge.
    rating_threshold: bool = True
    # Whether unmatched vertices join a neighbour's pair, or each other.
    two_hop: bool = True
    # A cluster weighs at most `growth` average vertices of its own level, unless this is None.
    growth: int | None = 4
    # It also weighs at most `heaviest` average vertices of the coarsest level.
    heaviest: float = 1.5
    # With any, a large graph's first step is so many rounds of label propagation, not a matching.
    propagation_rounds: int = 0
    # The size of the coarsest level.
    vertices_per_block: int = 40
    # A level is refined only if it is this many times smaller than the last one that was.
    level_gap: float = 1.5
    # A level that would have far more pins than this is built from a sample of the nets.
    pins: int = 500_000
    # Whether a level is refined even if its graph is large and dense. Its nets hardly merge, so it
    # costs nearly as much as the input.
    refines_dense: bool = True


@dataclass(frozen=True)
class Phase:
    """A run of sweeps, during which the temperature falls to 0 and the penalty weight rises."""

    sweeps: int
    temperature: float
    penalty_weights: tuple[float, float]  # the first and the last


_QUICK = Coarsening(rating="expansion2", growth=8, level_gap=2.5)
_RATED_WHERE_SPARSE = replace(_QUICK, rating="ex_cond", rated_degree=5, propagation_rounds=3)
_WITHIN_ATTEMPT = replace(_QUICK, heaviest=4.0, vertices_per_block=25, pins=50_000, trees=8)


@dataclass(frozen=True)
class InitialPartitioning:
    """It works on the first level that has at most `vertices` vertices."""

    vertices: int = 2500
    # All attempts together may have this many times the input's pins.
    budget: float = 0.7
    coarsening: Coarsening = _WITHIN_ATTEMPT
    # The attempts take turns with these. On so small a level, ex_cond is cheap.
    ratings: tuple[str, ...] = "expansion2", "ex_cond"
    # A start has a low penalty, so that a block can take in a whole community before it gives up
    # another.
    start: Phase = Phase(8, 1.0, (5.0, 50.0))
    # The penalty stays low within an attempt. Finer levels restore balance more cheaply.
    coarse: Phase = Phase(4, 0.2, (30.0, 150.0))


@dataclass(frozen=True)
class Preset:
    """Multilevel annealing of the objective itself."""

    # Microseconds per edge that one CPU thread spends on what a GPU would take over.
    gpu_work: float = 1.5
    coarsening: Coarsening = _RATED_WHERE_SPARSE
    initial: InitialPartitioning = InitialPartitioning()
    coarse: Phase = Phase(4, 0.2, (30.0, 1000.0))
    finest: Phase = Phase(2, 0.06, (30.0, 2000.0))
    # From 32 blocks on, a phase has 1 + `more_sweeps` times the sweeps that it has for 2 blocks.
    more_sweeps: float = 2.6
    # A level whose boundary factor is above this gets more sweeps. See `Annealer.anneal`.
    boost_from: float = 2.0
    sub_rounds: int = 8
    # On a large level, a sweep that gains less than this share lets later ones be skipped.
    least_sweep_gain: float = 0.002
    # The number of independent runs. Each is then combined with the best so far.
    population: int = 1
    # The number of V-cycles on the best of those.
    cycles: int = 1
    # A V-cycle repeats the work of the coarse levels. So a large input gets none if those gained
    # less than this share of the total volume on the way up.
    least_coarse_gain: float = 0.06
    # Whether one more start gathers the vertices of the highest degrees. It needs edge weights.
    tries_the_core: bool = False


DEFAULT = Preset()

FAST = Preset(
    gpu_work=0.6,
    coarsening=replace(
        _QUICK, growth=12, level_gap=5.0, pins=100_000, propagation_rounds=3, refines_dense=False
    ),
    initial=InitialPartitioning(
        vertices=1000,
        budget=0.3,
        ratings=("expansion2",),
        coarsening=replace(_WITHIN_ATTEMPT, heaviest=8.0, level_gap=8.0, pins=20_000),
        start=Phase(5, 0.8, (5.0, 50.0)),
        coarse=Phase(3, 0.05, (20.0, 70.0)),
    ),
    coarse=replace(DEFAULT.coarse, sweeps=3, temperature=0.08),
    finest=replace(DEFAULT.finest, sweeps=3, temperature=0.02),
    more_sweeps=1.0,
    boost_from=8.0,
    cycles=0,
)

STRONG = Preset(
    gpu_work=8.0,
    coarsening=replace(
        DEFAULT.coarsening, rated_degree=32, growth=4, level_gap=1.5, propagation_rounds=0
    ),
    initial=InitialPartitioning(budget=3.0),
    coarse=replace(DEFAULT.coarse, sweeps=8, temperature=0.15),
    finest=replace(DEFAULT.finest, sweeps=12, temperature=0.08),
    more_sweeps=0.6,
    boost_from=1.0,
    population=2,
    cycles=6,
    least_coarse_gain=-inf,
    least_sweep_gain=0.0,
)


# This budget pays for two attempts even on the input itself. One then has a grown start and the
# other a random one, and a dense hypergraph needs both.
_TWO_ATTEMPTS = 1.6
_USUAL_CELLS_PER_POINT, _MOST_MESH_HEAT = 16, 2.5  # see `for_meshes`
_CACHED_ARCS = 2**22  # on a larger level, the sweeps of ex_alg wait for memory


def for_hypergraphs(preset: Preset) -> Preset:
    """Few single moves change whether a net is cut. So the annealing is longer, and cooler.

    Equal nets merge, which leaves few pins to pay for the attempts. So those get a larger budget.
    The guide is dense, and there ex_alg finds the communities at less cost than ex_cond.
    """

    def annealed(phase: Phase, sweeps: int) -> Phase:
        return replace(phase, sweeps=sweeps * phase.sweeps, temperature=phase.temperature / 2)

    initial, coarsening = preset.initial, replace(preset.coarsening, propagation_rounds=0)
    if coarsening.rating == "ex_cond":
        coarsening = replace(coarsening, rating="ex_alg", rated_degree=inf, rated_arcs=_CACHED_ARCS)
    return replace(
        preset,
        gpu_work=2 * preset.gpu_work,
        tries_the_core=True,
        coarsening=coarsening,
        initial=replace(
            initial,
            budget=max(2 * initial.budget, _TWO_ATTEMPTS),
            coarsening=replace(initial.coarsening, heaviest=preset.coarsening.heaviest),
            start=annealed(initial.start, 1),
            coarse=annealed(initial.coarse, 1),
        ),
        coarse=annealed(preset.coarse, 3),
        finest=annealed(preset.finest, 3),
    )


def for_meshes(cells_per_point: float, preset: Preset) -> Preset:
    """The more cells lie around a point, the more moves are free, and the sooner blocks melt."""
    heat = (
        min(_USUAL_CELLS_PER_POINT / cells_per_point, _MOST_MESH_HEAT) * preset.finest.temperature
    )
    return replace(preset, finest=replace(preset.finest, temperature=heat))


@dataclass(frozen=True)
class PaperPreset:
    """The paper's method: recursive multilevel bisection for the cut, then MCV postprocessing."""

    gpu_work: ClassVar[float] = 1.0  # as in Preset. It is low because FM stays on the host
    coarsening: Coarsening = Coarsening(
        rating_threshold=False, two_hop=False, growth=None, heaviest=8.0, vertices_per_block=60
    )
    # For the attempts on a level at which that has stalled.
    within_attempt: Coarsening = Coarsening(rating="expansion2", heaviest=4.0)


PRESETS: dict[str, Preset | PaperPreset] = {
    "fast": FAST,
    "default": DEFAULT,
    "strong": STRONG,
    "paper": PaperPreset(),
}
