"""Every tuning value of every preset."""

from dataclasses import dataclass, replace

# The same as `Preset.effort`, for building a hierarchy and for one pass over a graph.
HIERARCHY_EFFORT, PASS_EFFORT = 0.5, 0.02


@dataclass(frozen=True)
class Coarsening:
    rating: str = "ex_cond"
    trees: int = 20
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


@dataclass(frozen=True)
class InitialPartitioning:
    """Initial partitioning, which works on the first level that has at most `vertices` vertices."""

    vertices: int = 4000
    # As many attempts as fit into this many times the input's pins. They take turns in coarsening.
    budget: float = 1.0
    largest_budget: int = 4_000_000  # pins; this search must not grow with the input
    most_attempts: int = 8
    coarsenings: tuple[Coarsening, ...] = (
        Coarsening(rating="expansion2", growth=8, heaviest=16.0),
        Coarsening(rating="expansion2", growth=8, heaviest=3.0),
    )
    # With less than this share of the pins in cut nets, as in a mesh, attempts are cheap and
    # differ widely. Then all of them are made.
    narrow: float = 0.2
    # Each attempt makes as many starts as fit into this many times the pins of that first level.
    start_budget: float = 0.7
    most_starts: int = 4
    # Starts take turns with these. They begin with a low penalty on overload, so that a block can
    # take in a whole community before it gives up another.
    start_phases: tuple[Phase, ...] = (Phase(8, 1.0, (5.0, 50.0), 3), Phase(8, 0.8, (1.0, 30.0), 3))
    # FM improves each bisection of a grown start. With more blocks, that would take much of a run.
    most_fm_blocks: int = 256
    fm_passes: int = 2
    fm_patience: int = 30
    # For the levels within an attempt. Its penalty stays low, because the finer levels that follow
    # have small clusters, which mend balance more cheaply.
    coarse: Phase = Phase(4, 0.2, (20.0, 70.0), 3)
    combining_rounds: int = 2
    # When attempts are compared, 1% of overload counts as so many percent of volume.
    overload_penalty: float = 30.0


@dataclass(frozen=True)
class Preset:
    """Multilevel annealing of the objective itself."""

    # Microseconds per edge that one CPU thread spends on what a GPU would take over.
    effort: float = 3.0
    coarsening: Coarsening = Coarsening()
    initial: InitialPartitioning = InitialPartitioning()
    coarse: Phase = Phase(4, 0.2, (30.0, 1000.0), 3)
    finest: Phase = Phase(4, 0.12, (30.0, 2000.0), 4)
    # Each doubling of k, up to 32, adds this share of the sweeps, and eases the first pressure.
    most_doublings: int = 5
    sweeps_per_doubling: float = 0.5
    easing_per_doubling: float = 0.5
    # Past 32 blocks a sweep costs far more. Each doubling, up to 1,024, takes this share back.
    sweeps_per_further_doubling: float = 0.0
    # Even full blocks must be able to trade vertices, so the first pressure is at most this much
    # per vertex of a block.
    first_pressure_per_vertex: float = 0.25
    # In a tiny input, one move changes a volume so much that its price drops to almost nothing, and
    # no gain would outweigh any penalty. So the price curve is flatter there, and the first
    # pressure this many times lower.
    tiny_vertices: int = 30
    tiny_easing: float = 8.0
    # Where few pins lie in cut nets, sweeps are cheap: make up to this many times as many.
    most_boost: float = 4.0
    # The objective mcv prices the largest halo at this much of the largest volume, times k.
    halo_price_per_block: float = 0.02
    highest_halo_price: float = 3.0
    # The objective exchange prices both the largest volume and the largest halo at least so high.
    lowest_peak_price: float = 0.05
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
    cycle_coarsenings: tuple[Coarsening, ...] = (
        Coarsening(rating="expansion2", growth=12, vertices_per_block=100, level_gap=2.0),
        Coarsening(rating="expansion2", level_gap=2.0),
        Coarsening(rating="expansion2", growth=12, vertices_per_block=10, level_gap=2.0),
    )


DEFAULT = Preset()

_FAST_COARSENING = Coarsening(rating="expansion2", growth=8, level_gap=8.0, pins=100_000)
FAST = Preset(
    effort=0.7,
    coarsening=_FAST_COARSENING,
    initial=InitialPartitioning(
        vertices=1500,
        budget=0.3,
        most_attempts=2,
        narrow=0.0,
        coarsenings=(replace(_FAST_COARSENING, heaviest=8.0, pins_per_vertex=200, pins=20_000),),
        start_budget=0.35,
        most_starts=4,
        start_phases=(Phase(5, 0.4, (5.0, 50.0), 3),),
        coarse=Phase(3, 0.05, (20.0, 70.0), 3),
    ),
    coarse=replace(DEFAULT.coarse, sweeps=3, temperature=0.05),
    finest=replace(DEFAULT.finest, sweeps=3, temperature=0.03),
    sweeps_per_doubling=0.17,
    sweeps_per_further_doubling=0.17,
    candidates=3,
    most_boost=1.0,
    polishing_sweeps=1,
    cycles=0,
    cycle_coarsenings=(_FAST_COARSENING,),
)

STRONG = Preset(
    effort=12.0,
    initial=InitialPartitioning(budget=3.0, start_budget=1.0),
    coarse=replace(DEFAULT.coarse, sweeps=8, temperature=0.15),
    finest=replace(DEFAULT.finest, sweeps=12, temperature=0.08),
    sweeps_per_doubling=0.15,
    population=2,
    cycles=6,
)

PRESETS: dict[str, Preset | PaperPreset] = {
    "fast": FAST,
    "default": DEFAULT,
    "strong": STRONG,
    "paper": PaperPreset(),
}
