"""Greedy matching, with a round for each time that a hub is displaced, and two-hop clustering."""

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s, UInt32s
from gpucoarsen.backends.cuda.launch import WARP, Launcher, batches_of_rounds
from gpucoarsen.backends.cuda.ratings import rate
from gpucoarsen.backends.cuda.rows import arcs_of, pieces_of


def prioritise(
    launch: Launcher, graph: Csr, factors: Floats | None, groups: Int32s, key: int
) -> UInt32s:
    ratings = rate(launch, graph, factors)
    priorities = launch.xp.empty(len(ratings), "uint32")
    arcs = arcs_of(launch, graph)
    launch("prioritise_arcs", arcs.size, arcs, ratings, groups, key, priorities)
    return priorities


def match(
    launch: Launcher, graph: Csr, priorities: UInt32s, max_weight: int, rating_threshold: bool
) -> Int32s:
    xp, arcs = launch.xp, arcs_of(launch, graph)
    n = arcs.vertices
    best = favourites(launch, graph, priorities) if rating_threshold else xp.zeros(n, "int64")
    floors, offers, mates = xp.empty(n, "int64"), xp.empty(n, "int64"), xp.empty(n, "int32")
    launch("set_floors", n, best, n, floors, offers)
    pieces = pieces_of(launch, arcs.offsets, arcs.size)
    due = xp.zeros(n, "int32")
    latest_due = xp.zeros(1, "int64")
    courtship = priorities, floors, offers, due, latest_due, max_weight
    launch("court", n * WARP, arcs, pieces, (*courtship, 0))
    bests = xp.zeros(pieces.size, "int64")
    graph_and_pieces = launch.pack("Arcs", arcs), launch.pack("Pieces", pieces)
    for rounds in batches_of_rounds():
        if not pieces.size or int(latest_due[0]) < rounds.start:  # synchronises
            break
        for number in rounds:
            given = *graph_and_pieces, (*courtship, number), bests
            launch("court_by_pieces", pieces.size * WARP, *given)
    launch("read_mates", n, floors, offers, n, mates)
    return mates


def pair_leaders(launch: Launcher, mates: Int32s) -> Int32s:
    leaders = launch.xp.empty(len(mates), "int32")
    launch("lead_pairs", len(mates), mates, len(mates), leaders)
    return leaders


def cluster_two_hop(
    launch: Launcher,
    graph: Csr,
    priorities: UInt32s,
    mates: Int32s,
    groups: Int32s,
    max_weight: int,
) -> Int32s:
    xp, n, weights = launch.xp, len(mates), graph.vertex_weights
    leaders = pair_leaders(launch, mates)
    best = favourites(launch, graph, priorities)
    tickets, loads = xp.empty(n, "int64"), xp.empty(n, "int64")
    launch("queue_unmatched", n, weights, n, best, mates, leaders, groups, max_weight, tickets)
    launch.sort(tickets)
    launch("weigh_tickets", n, tickets, n, weights, loads)
    launch("cut_queues", n, tickets, launch.cumsum(loads), n, weights, mates, max_weight, leaders)
    return leaders


def favourites(launch: Launcher, graph: Csr, priorities: UInt32s) -> Int64s:
    arcs = arcs_of(launch, graph)
    offers = launch.xp.zeros(arcs.vertices, "int64")
    launch("find_favourites", arcs.size, arcs, priorities, offers)
    return offers
