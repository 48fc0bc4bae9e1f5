"""Refinement in sub-rounds. Each takes three or four launches, and the host never waits."""

from collections.abc import Sequence
from typing import NamedTuple

from gpucoarsen.arrays import Constraints, Floats, Int32s, Int64s, Nets, Sweep, Totals, to_host
from gpucoarsen.backends.cuda.launch import BLOCK, WARP, Launcher, Packed
from gpucoarsen.backends.cuda.rows import Pieces, offsets_of, pieces_of

# A sub-round's pins are spread over as many thread blocks as the device holds at once, but each
# block gets a number of pins within these bounds. See LEAN_KERNEL in common.cuh.
_BLOCKS_PER_PROCESSOR, _LEAST_BLOCK_PINS, _MOST_BLOCK_PINS = 4, 256, 8192
_SHORTEST_PIECE = 128  # of a long row. Pieces are longer where a level has pins to spare
# These mirror the kernels: the kinds of total and of flow before the loads, the words of a net's
# record, the sums that a row is added up to, and the targets of a vertex.
_TOTALS, _FLOWS, _RECORD_WORDS, _SUMS, _TARGETS = 3, 3, 4, 25, 4


class _Level(NamedTuple):
    nets: Nets
    constraints: Constraints
    labels: Int32s
    cached_losses: Int64s
    totals: Int64s
    records: Int64s
    cell_offsets: Int64s
    cells: Int32s
    vertices: int
    net_count: int
    k: int
    constraint_count: int
    has_inward: bool


class _Prices(NamedTuple):
    volume: Int64s
    halo: Int64s
    penalty_weights: Floats
    totals: Int64s
    curves: Floats
    mean: Floats


class _Moves(NamedTuple):
    vertices: Int32s
    ends: Int32s
    volume_changes: Int64s
    halo_changes: Int64s
    costs: Int64s
    flows: Int64s
    slots: int
    tile: int
    tiles: int
    nodes: int
    batch: int
    pieces: Pieces
    row_offsets: Int64s
    piece_sums: Int64s
    message_losses: Int64s
    prices_messages: bool


class _Messages(NamedTuple):
    cost: int
    traffic: Int64s
    charged: Int64s


class _Stale(NamedTuple):
    flags: Int32s
    nets: Int32s
    length: Int64s
    arrivals: Int64s


class CudaRefiner:
    def __init__(
        self,
        launch: Launcher,
        nets: Nets,
        constraints: Constraints,
        labels: Int32s,
        message_cost: int = 0,
    ) -> None:
        xp, level = launch.xp, _empty_level(launch, nets, constraints, labels)
        self._launch, self._level, self._packed = launch, level, launch.pack("Level", level)
        prices = _Prices(
            volume=xp.empty(level.k, "int64"),
            halo=xp.empty(level.k, "int64"),
            penalty_weights=xp.empty(level.constraint_count, "float64"),
            totals=xp.empty(len(level.totals), "int64"),
            curves=xp.empty(6, "float64"),
            mean=xp.empty(1, "float64"),
        )
        flags, counters = xp.zeros(level.net_count, "int32"), xp.zeros(2, "int64")
        stale = _Stale(flags, xp.empty(level.net_count, "int32"), counters[:1], counters[1:])
        self._prices, self._stale = launch.pack("Prices", prices), launch.pack("Stale", stale)
        self._row_offsets, self.decay = nets.incident.offsets + nets.owned, 0
        pins = len(nets.pins.entries)
        piece = min(max(pins // launch.resident_threads, _SHORTEST_PIECE), launch.grain.longest_row)
        self._pieces = pieces_of(launch, self._row_offsets, pins + level.net_count, piece)
        self._moves: dict[int, Packed] = {}  # by the number of sub-rounds
        self._striding = min(max(level.vertices, pins), launch.resident_threads)
        launch("count_vertices", self._striding, self._packed)
        launch("count_large_nets", self._striding, self._packed, pins)
        launch("count_small_nets", self._striding, self._packed)
        self._messages = None
        if message_cost:
            traffic, charged = xp.empty(level.k**2, "int64"), xp.zeros(2 * level.k, "int64")
            self._messages = _Messages(message_cost, traffic, charged)
        self._count_messages()

    def labels(self) -> Int32s:
        return self._level.labels.copy()

    def totals(self) -> Totals:
        sums = to_host(self._level.totals).reshape(-1, self._level.k)  # synchronises
        return Totals(sums[_TOTALS:].T.copy(), *sums[:_TOTALS])

    def cut_pins(self) -> int:
        pins = self._launch.xp.zeros(1, "int64")
        self._launch("count_cut_pins", self._striding, self._packed, pins)
        return int(pins[0])  # synchronises

    def run(self, sweeps: Sequence[Sweep]) -> None:
        launch, level, prices, stale = self._launch, self._packed, self._prices, self._stale
        for given in sweeps:
            if given.sub_rounds not in self._moves:
                empty = _empty_moves(
                    launch,
                    self._level,
                    self._pieces,
                    self._row_offsets,
                    given.sub_rounds,
                    bool(self._messages),
                )
                self._moves[given.sub_rounds] = launch.pack("Moves", empty)
            self.decay = given.decay
            sweep, moves = launch.pack("Sweep", given), self._moves[given.sub_rounds]
            batches = -(-moves.value.slots // moves.value.batch)
            for_slots, for_pieces = batches * BLOCK, self._pieces.size * WARP
            launch("set_prices", BLOCK, level, sweep, prices)
            for number in range(given.sub_rounds):
                sub_round = level, sweep, number, prices, moves
                if self._messages:
                    threads = moves.value.slots * WARP + for_pieces
                    launch("price_messages", threads, *sub_round, self._messages)
                launch("propose_moves", for_slots, *sub_round)
                if for_pieces:
                    launch("propose_by_pieces", for_pieces, *sub_round)
                launch("make_moves", for_slots + for_pieces, *sub_round, stale)
                launch("end_sub_round", self._striding, level, sweep, prices, moves, stale)
            self._count_messages()

    def _count_messages(self) -> None:
        if self._messages:
            self._messages.traffic[:] = 0
            self._launch("count_traffic", self._striding, self._packed, self._messages)
            self._launch("charge_messages", 2 * self._level.k, self._packed, self._messages)


def _empty_level(launch: Launcher, nets: Nets, constraints: Constraints, labels: Int32s) -> _Level:
    xp, count, (k, constraint_count) = launch.xp, len(nets.weights), constraints.limits.shape
    widths = xp.empty(count, "int64")
    launch("size_cells", count, nets.pins, count, k, launch.grain.longest_row, widths)
    offsets = offsets_of(launch, widths)
    if not len(constraints.old_blocks):  # the empty defaults are on the host
        none = {"old_blocks": xp.empty(0, "int32"), "move_weights": xp.empty(0, "int64")}
        constraints = constraints._replace(**none)
    return _Level(
        nets,
        constraints,
        labels.copy(),
        cached_losses=xp.zeros(len(labels), "int64"),
        totals=xp.zeros((_TOTALS + constraint_count) * k, "int64"),
        records=xp.zeros(_RECORD_WORDS * count, "int64"),
        cell_offsets=offsets,
        cells=xp.zeros(int(offsets[-1]), "int32"),  # synchronises
        vertices=len(labels),
        net_count=count,
        k=k,
        constraint_count=constraint_count,
        has_inward=len(nets.inward) > 0,
    )


def _empty_moves(
    launch: Launcher,
    level: _Level,
    pieces: Pieces,
    row_offsets: Int64s,
    sub_rounds: int,
    prices_messages: bool,
) -> _Moves:
    xp, slots = launch.xp, -(-level.vertices // sub_rounds)
    # With fewer than k slots to a tile, the flows would outgrow the slots.
    tile = max(launch.grain.tile, level.k * launch.grain.tile // 128)
    tiles = tier = -(-slots // tile)
    nodes = 0
    while tier > 1:
        nodes, tier = nodes + tier, -(-tier // WARP)
    pins = max(len(level.nets.pins.entries), 1)
    block_pins = pins // (sub_rounds * _BLOCKS_PER_PROCESSOR * launch.processors)
    batch = min(max(block_pins, _LEAST_BLOCK_PINS), _MOST_BLOCK_PINS) * level.vertices // pins
    return _Moves(
        vertices=xp.full(slots, -1, "int32"),
        ends=xp.empty(2 * slots, "int32"),
        volume_changes=xp.empty(2 * slots, "int64"),
        halo_changes=xp.empty(2 * slots, "int64"),
        costs=xp.empty(slots, "int64"),
        flows=xp.zeros((_FLOWS + 2 * level.constraint_count) * level.k * nodes, "int64"),
        slots=slots,
        tile=tile,
        tiles=tiles,
        nodes=nodes,
        batch=min(max(batch, 1), BLOCK),
        pieces=pieces,
        row_offsets=row_offsets,
        piece_sums=xp.zeros(_SUMS * pieces.size, "int64"),
        message_losses=xp.zeros(_TARGETS * slots * prices_messages, "int64"),
        prices_messages=prices_messages,
    )
