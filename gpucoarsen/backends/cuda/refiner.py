"""Refinement in sub-rounds. Each takes four kernels and a scan, and never waits for them."""

from collections.abc import Sequence
from typing import NamedTuple

from gpucoarsen.arrays import Array, Constraints, Nets, Sweep, Totals, to_host
from gpucoarsen.backends.cuda.launch import BLOCK, WARP, Launcher
from gpucoarsen.backends.cuda.metrics import empty_totals
from gpucoarsen.backends.cuda.rows import offsets_of, row_of

_PINS_PER_THREAD = 4  # a vertex's thread block grows until its threads have so few
SLOTS_PER_TILE = 128  # or k, if that is more


class _Counts(NamedTuple):
    offsets: Array
    cells: Array
    owners: Array
    homes: Array
    spreads: Array
    stale: Array
    stale_nets: Array
    stale_count: Array
    k: int


class _Level(NamedTuple):
    nets: Nets
    rules: Constraints
    labels: Array
    totals: Totals
    counts: _Counts
    vertices: int
    constraints: int


class _Prices(NamedTuple):
    volume: Array
    halo: Array
    pressures: Array
    totals: Totals
    curves: Array
    temperature: Array


class _Moves(NamedTuple):
    vertices: Array
    ends: Array
    changes: Array
    halo_changes: Array
    costs: Array
    flows: Array
    slots: int
    tile: int
    tiles: int


class CudaRefiner:
    def __init__(self, launch: Launcher, nets: Nets, rules: Constraints, labels: Array) -> None:
        xp, (k, constraints) = launch.xp, rules.limits.shape
        totals = empty_totals(launch, rules.loads, labels, k)
        counts = _count_pins(launch, nets, labels, totals.halos)
        self._launch = launch
        self._level = _Level(nets, rules, labels.copy(), totals, counts, len(labels), constraints)
        self._prices = _Prices(
            volume=xp.empty(k, "int64"),
            halo=xp.empty(k, "int64"),
            pressures=xp.empty(constraints, "float64"),
            totals=Totals(*(xp.empty(sums.shape, "int64") for sums in totals)),
            curves=xp.empty(6, "float64"),
            temperature=xp.empty(1, "float64"),
        )
        self._team = WARP
        while self._team < BLOCK and len(nets.pins.entries) > _PINS_PER_THREAD * self._team * len(
            labels
        ):
            self._team *= 2
        self._refresh_nets()

    def labels(self) -> Array:
        return self._level.labels.copy()

    def totals(self) -> Totals:
        return to_host(self._level.totals)  # synchronises

    def cut_pins(self) -> int:
        offsets = self._level.nets.pins.offsets
        cut = self._level.counts.spreads > 1
        return int(((offsets[1:] - offsets[:-1]) * cut).sum())  # synchronises

    def run(self, sweeps: Sequence[Sweep]) -> None:
        moves = None
        for sweep in sweeps:
            slots = -(-self._level.vertices // sweep.sub_rounds)
            if moves is None or moves.slots != slots:
                moves = _empty_moves(self._launch, slots, *self._level.rules.limits.shape)
            for sub_round in range(sweep.sub_rounds):
                self._sub_round(sweep, sub_round, moves)

    def _sub_round(self, sweep: Sweep, number: int, moves: _Moves) -> None:
        launch, level, prices, team = self._launch, self._level, self._prices, self._team
        launch("set_prices", BLOCK, level, sweep, prices)
        launch("propose_moves", moves.slots * team, level, sweep, number, prices, moves, block=team)
        sums = launch.xp.cumsum(moves.flows)
        launch("apply_moves", moves.slots * team, level, sweep, prices, moves, sums, block=team)
        self._refresh_nets()

    def _refresh_nets(self) -> None:
        nets, _, labels, totals, counts, *_ = self._level
        threads = min(len(nets.weights) * WARP, self._launch.resident_threads)
        self._launch("refresh_nets", threads, nets, labels, counts, totals.volumes, totals.halos)


def _empty_moves(launch: Launcher, slots: int, k: int, constraints: int) -> _Moves:
    xp, tile = launch.xp, max(SLOTS_PER_TILE, k)
    tiles = -(-slots // tile)
    return _Moves(
        vertices=xp.empty(slots, "int32"),
        ends=xp.empty(2 * slots, "int32"),
        changes=xp.empty(2 * slots, "int64"),
        halo_changes=xp.empty(2 * slots, "int64"),
        costs=xp.empty(slots, "int64"),
        flows=xp.zeros((3 + 2 * constraints) * k * tiles, "int64"),
        slots=slots,
        tile=tile,
        tiles=tiles,
    )


def _count_pins(launch: Launcher, nets: Nets, labels: Array, halos: Array) -> _Counts:
    """The counters of the large nets. All nets start stale, and as if they cost nothing."""
    xp, k, count, pins = launch.xp, len(halos), len(nets.weights), len(nets.pins.entries)
    widths = xp.empty(count, "int64")
    launch("size_tables", count, nets.pins, count, k, widths)
    offsets = offsets_of(launch, widths)
    counts = _Counts(
        offsets,
        cells=xp.zeros(int(offsets[-1]), "int32"),  # synchronises
        owners=row_of(launch, nets.owned, count),
        homes=xp.zeros(count, "int32"),
        spreads=xp.zeros(count, "int32"),
        stale=xp.empty(count, "int32"),
        stale_nets=xp.arange(count, dtype="int32"),
        stale_count=xp.full(1, count, "int64"),
        k=k,
    )
    net_of = row_of(launch, nets.pins.offsets, pins)
    launch("count_large_nets", pins, nets, net_of, pins, labels, counts, halos)
    return counts
