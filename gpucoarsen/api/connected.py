"""Says why no partition into connected blocks was found."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, to_host
from gpucoarsen.errors import BalanceError
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.balance import Balance, no_balance_found
from gpucoarsen.jit.rows import sum_by
from gpucoarsen.multilevel.connectivity.pieces import components_of, in_strays, leaders_of
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.solve import Solution

_SUSPECTS = 5  # vertices of the fullest block, by their degree


def no_connected_blocks(
    graph: GraphData, balance: Balance, problem: Problem, solution: Solution
) -> BalanceError:
    csr, labels, loads = to_host(graph.csr), to_host(solution.labels), solution.totals.loads
    components, start = components_of(csr), f"found no {len(loads):,} connected blocks"
    if solution.rank.stray_pieces:
        is_fixed = problem.fixed >= 0 if len(problem.fixed) else np.zeros(len(labels), bool)
        is_stray = in_strays(csr, components, labels, is_fixed)
        v = int((is_stray.astype(int) + (is_stray & is_fixed)).argmax())
        return BalanceError(
            f"{start}: no free path joins {graph.name_of(v)} to the rest of block {labels[v]}; "
            "fix fewer vertices, or let blocks be in pieces"
        )
    fullness = (loads - balance.limits) / np.maximum(balance.limits, 1)
    block, constraint = map(int, np.unravel_index(fullness.argmax(), fullness.shape))
    limit, weights = balance.limits[block, constraint], to_host(balance.loads.values)[:, constraint]
    members = np.flatnonzero(labels == block)
    suspects = members[np.argsort(-np.diff(csr.offsets)[members], kind="stable")[:_SUSPECTS]]
    pairs = ((_held_by(csr, components, weights, v, limit), v) for v in suspects)
    held, v = max(pairs, default=(0, 0))
    if not weights[v] <= limit < held:
        return BalanceError(
            f"{start}: {no_balance_found(graph, balance, loads)}, or let blocks be in pieces"
        )
    return BalanceError(
        f"{start}: {graph.name_of(int(v))} and the small parts that can be reached only through it "
        f"weigh {balance.amount(held, constraint)}, but a block may weigh only "
        f"{balance.amount(limit, constraint)}; raise the imbalance, lower k, or let blocks be in "
        "pieces"
    )


def _held_by(graph: Csr, components: Int32s, weights: Int64s, v: int, limit: int) -> int:
    """The weight of v and of the parts that its component falls into without v.

    The largest part does not count. Nor does one that can fill a block of its own.
    """
    is_other = (components == components[v]) & (np.arange(len(weights)) != v)
    parts = sum_by(leaders_of(graph, is_other.astype(np.int32)), weights * is_other, len(weights))
    parts[parts.argmax()] = 0
    return int(weights[v] + parts[parts < limit].sum())
