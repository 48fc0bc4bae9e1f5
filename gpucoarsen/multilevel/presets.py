"""Every tuning value of every preset."""

from dataclasses import dataclass, replace
from math import inf

from gpucoarsen.objectives.objective import HaloPricing

# The same as `Preset.effort`, for building a hierarchy and for one pass over a graph.
HIERARCHY_EFFORT, PASS_EFFORT = 0.5, 0.02


@dataclass(frozen=True)
class Coarsening:
    rating: str = "ex_cond"
    trees: int = 20
    # Only levels with at most this mean degree get that rating, and the others expansion2.
    rated_degree: float = inf
    # Where a contraction keeps over `stubborn` of the edges, only a sample of about so many per
    # vertex guides the next level, if it has twice as many. None keeps all edges.
    sampled_degree: int | None = None
    stubborn: float = 0.75
    # A vertex refuses a mate whose edge rates below half of its best edge.
    choosy: bool = True
    # Let unmatched vertices join a neighbour's pair, or each other.
    gather_leftovers: bool = True
    # A level's clusters weigh at most so many of its average vertices. None sets no such limit.
    growth: int | None = 4
    # Stop at so many vertices per block, or when a level keeps more than `stall` of them.
    vertices_per_block: int = 40
    stall: float = 0.95
    # No cluster weighs more than so many average vertices of the coarsest level.
    heaviest: float = 1.5
    # Nets are built, and refined, only on levels this many times smaller than the last such.
    level_gap: float = 1.5
    # A level with over `surplus` times both of these pin counts is built from a sample of the nets.
    pins_per_vertex: int = 500
    pins: int = 500_000
    surplus: float = 1.5


@dataclass(frozen=True)
class PaperPreset:
    """The paper's method: recursive multilevel bisection for the cut, then MCV postprocessing."""

    coarsening: Coarsening = Coarsening(
        choosy=False, gather_leftovers=False, growth=None, vertices_per_block=60, heaviest=8.0
    )
    effort: float = 1.0  # as in Preset. It is low because FM stays on the host
    starts: int = 8
    fm_passes: int = 8
    fm_patience: int = 200
    postprocessing_rounds: int = 20


@dataclass(frozen=True)
class Phase:
    """A run of sweeps, during which the temperature falls to 0 and the pressure rises."""

    sweeps: int
    temperature: float
    pressure: tuple[float, float]
    sharpness: int


_HALO_PRICING = HaloPricing(per_block=0.024, highest=1.0, high_halo=1.5, lowest_peak=0.05)
_QUICK = Coarsening(rating="expansion2", sampled_degree=9, growth=8, level_gap=2.5)
_RATED_WHERE_SPARSE = replace(_QUICK, rating="ex_cond", rated_degree=5)
_WITHIN_ATTEMPT = replace(_QUICK, vertices_per_block=25, pins_per_vertex=200, pins=50_000)


@dataclass(frozen=True)
class InitialPartitioning:
    """Initial partitioning, which works on the first level that has at most `vertices` vertices."""

    vertices: int = 2500
    # As many attempts as fit into this many times the input's pins. They take turns in coarsening.
    budget: float = 0.7
    least_budget: int = 4_000  # pins; a tiny graph can afford every attempt and start
    largest_budget: int = 4_000_000  # pins; this search must not grow with the input
    most_attempts: int = 12
    coarsenings: tuple[Coarsening, ...] = (
        replace(_WITHIN_ATTEMPT, heaviest=16.0),
        replace(_WITHIN_ATTEMPT, heaviest=3.0),
    )
    # If the scores of so many attempts lie within this share of each other, no more are made.
    first_attempts: int = 3
    least_gain: float = 0.01
    # Each attempt makes as many starts as fit into this many times the pins of that first level.
    start_budget: float = 0.7
    most_starts: int = 4
    # Starts take turns with these. They begin with a low penalty on overload, so that a block can
    # take in a whole community before it gives up another.
    start_phases: tuple[Phase, ...] = (Phase(8, 1.0, (5.0, 50.0), 3), Phase(8, 0.8, (1.0, 30.0), 3))
    # For the levels within an attempt. Its penalty stays low, because the finer levels that follow
    # have small clusters, which mend balance more cheaply.
    coarse: Phase = Phase(4, 0.2, (30.0, 150.0), 3)
    combining_rounds: int = 2
    # When attempts are compared, 1% of overload counts as so many percent of volume.
    overload_penalty: float = 30.0
    # Where so many attempts fit, as in a web graph or a mesh, each is cheap and they differ widely.
    thorough_from: int = 6

    def thorough(self) -> "InitialPartitioning":
        """The settings for that case: twice the sweeps, on nearly every level."""
        return replace(
            self,
            coarse=replace(self.coarse, sweeps=2 * self.coarse.sweeps),
            coarsenings=tuple(replace(each, level_gap=2.0) for each in self.coarsenings),
        )


@dataclass(frozen=True)
class Preset:
    """Multilevel annealing of the objective itself."""

    # Microseconds per edge that one CPU thread spends on what a GPU would take over.
    effort: float = 1.5
    coarsening: Coarsening = _RATED_WHERE_SPARSE
    initial: InitialPartitioning = InitialPartitioning()
    coarse: Phase = Phase(4, 0.2, (30.0, 1000.0), 3)
    finest: Phase = Phase(2, 0.06, (30.0, 2000.0), 4)
    # On a level with so many pins, a sweep that changes the score by less than this share counts as
    # no gain, and sweeps are left out.
    watched_pins: int = 1_000_000
    least_sweep_gain: float = 0.001
    # How far a sweep advances the clock that ends the vertices' rests.
    drift: int = 160
    # Each doubling of k, up to 32, eases the first pressure. The sweeps grow with the square of the
    # doublings, until there are `more_sweeps` times as many more.
    most_doublings: int = 5
    more_sweeps: float = 2.6
    easing_per_doubling: float = 0.5
    # Even full blocks must be able to trade vertices, so the first pressure is at most this much
    # per vertex of a block.
    first_pressure_per_vertex: float = 0.25
    # In a tiny input, one move changes a volume so much that its price drops to almost nothing, and
    # no gain would outweigh any penalty. So the price curve is flatter there, and the first
    # pressure this many times lower.
    tiny_vertices: int = 30
    tiny_easing: float = 8.0
    # It can also afford at least so many sweeps, at least so hot.
    tiny_sweeps: int = 16
    tiny_temperature: float = 0.15
    # Where few pins lie in cut nets, sweeps are cheap: make up to this many times as many, by the
    # level's narrowness over `boost_from`.
    most_boost: float = 4.0
    boost_from: float = 2.0
    halo_pricing: HaloPricing = _HALO_PRICING
    # Greedy sweeps that end the run, and the most that it may take to reach balance.
    polishing_sweeps: int = 2
    balancing_sweeps: int = 24
    pressure_step: float = 8.0  # from one of them to the next
    # With several constraints, the penalty begins this share of the slack below each limit.
    margin: float = 0.1
    sub_rounds: int = 8
    small_level_vertices: int = 2000
    small_level_sub_rounds: int = 32
    draws: int = 12
    candidates: int = 4

    # Independent runs, each then combined with the best so far, and further V-cycles on the best.
    population: int = 1
    cycles: int = 1
    # The V-cycles end once so many in a row have each gained less than this share.
    cycle_patience: int = 2
    least_cycle_gain: float = 0.001
    cycle_coarsenings: tuple[Coarsening, ...] = (
        replace(_QUICK, growth=24, vertices_per_block=20),
        replace(_QUICK, growth=4, level_gap=2.0),
        replace(_QUICK, growth=12, vertices_per_block=100),
    )


DEFAULT = Preset()

_FAST_COARSENING = replace(_QUICK, growth=12, level_gap=5.0, pins=100_000)
FAST = Preset(
    effort=0.6,
    coarsening=_FAST_COARSENING,
    initial=InitialPartitioning(
        vertices=1000,
        budget=0.3,
        most_attempts=8,
        coarsenings=(
            replace(_QUICK, heaviest=8.0, level_gap=8.0, pins_per_vertex=100, pins=20_000),
        ),
        start_budget=0.25,
        start_phases=(Phase(5, 0.8, (5.0, 50.0), 3),),
        coarse=Phase(3, 0.05, (20.0, 70.0), 3),
    ),
    coarse=replace(DEFAULT.coarse, sweeps=3, temperature=0.08),
    finest=replace(DEFAULT.finest, sweeps=3, temperature=0.02),
    more_sweeps=1.0,
    boost_from=8.0,
    halo_pricing=_HALO_PRICING._replace(per_block=0.03),
    polishing_sweeps=1,
    cycles=0,
    cycle_coarsenings=(_FAST_COARSENING,),
)

STRONG = Preset(
    effort=8.0,
    coarsening=replace(DEFAULT.coarsening, rated_degree=32, growth=4, level_gap=1.5),
    initial=InitialPartitioning(budget=3.0, start_budget=1.0),
    coarse=replace(DEFAULT.coarse, sweeps=8, temperature=0.15),
    finest=replace(DEFAULT.finest, sweeps=12, temperature=0.08),
    least_sweep_gain=0.0001,
    drift=320,
    more_sweeps=0.6,
    boost_from=1.0,
    population=2,
    cycles=6,
)

PRESETS: dict[str, Preset | PaperPreset] = {
    "fast": FAST,
    "default": DEFAULT,
    "strong": STRONG,
    "paper": PaperPreset(),
}


@dataclass(frozen=True)
class ShardedPreset:
    """For a graph in shards. The client partitions the central level by the preset of that name."""

    on_shards: Preset
    # The central level has so many of the client's entries for each vertex. With fewer, its
    # partition would suit the sample of the nets, and not the graph.
    entries_per_vertex: int = 100
    # A level that keeps more of the input's pins is not refined: it costs as much, and gains less.
    most_pins: float = 0.5
    # A matching ends with the first round that adds no more than this share of the vertices.
    least_matched: float = 0.02


# Each sub-round reads all pins and crosses the network, so there are few of them.
_ON_SHARDS = replace(
    FAST,
    finest=Phase(5, 0.1, (30.0, 2000.0), 4),
    least_sweep_gain=0.004,
    sub_rounds=4,
    small_level_sub_rounds=8,
)
_LONGER = replace(_ON_SHARDS, finest=replace(_ON_SHARDS.finest, sweeps=7), drift=320)
_LONGEST = replace(
    _LONGER, coarse=STRONG.coarse, finest=replace(_LONGER.finest, sweeps=16), least_sweep_gain=0.001
)
SHARDED_PRESETS = {
    "fast": ShardedPreset(_ON_SHARDS),
    "default": ShardedPreset(_LONGER),
    "strong": ShardedPreset(_LONGEST, most_pins=1.0),
}
