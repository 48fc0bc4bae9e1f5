"""The figures of a job's traffic that the search can lower."""

from collections.abc import Callable

from gpucoarsen.arrays import Totals
from gpucoarsen.multilevel.objective import Objective
from gpucoarsen.traffic.edge_messages import EdgeMessages

_HALO_PRICE_PER_BLOCK = 0.024
_HIGH_HALO = 1.5  # times the MCV. Above this, a halo's price falls with the square of its size
_LOWEST_HEIGHT = 0.05  # of either price curve of the exchange; see cpu_reference/prices.py


def _most_sent(totals: Totals, cut: int | None) -> int:
    return int(totals.volumes.max())


def _most_sent_or_received(totals: Totals, cut: int | None) -> int:
    return int(max(totals.volumes.max(), totals.halos.max()))


def _total_volume(totals: Totals, cut: int | None) -> int:
    return int(totals.volumes.sum())


def _edge_cut(totals: Totals, cut: int | None) -> int:
    """The total volume of a net for each arc is in proportion to the cut."""
    return int(totals.volumes.sum()) if cut is None else cut


def _connectivity(totals: Totals, cut: int | None) -> int:
    """A hypergraph's volumes count each cut net once more than the search's nets for this do."""
    return int(totals.volumes.sum()) - (cut or 0)


def _low_halo_price(k: int, totals: Callable[[], Totals]) -> float:
    """Halos do not count in the MCV, but they should not grow for nothing.

    A hub's halo may lie far above the MCV, and trying to lower it would cost much volume.
    """
    now = totals()
    share = _HIGH_HALO * int(now.volumes.max()) / max(int(now.halos.max()), 1)
    return min(_HALO_PRICE_PER_BLOCK * k, 1.0) * min(share * share, 1.0)


def _lowest_height(k: int, totals: Callable[[], Totals]) -> float:
    return _LOWEST_HEIGHT


OBJECTIVES = {
    "mcv": Objective(_most_sent, is_maximum=True, halo_price=_low_halo_price),
    "exchange": Objective(
        _most_sent_or_received, is_maximum=True, counts_halos=True, halo_price=_lowest_height
    ),
    "volume": Objective(_total_volume),
    "cut": Objective(_edge_cut, own_traffic=EdgeMessages()),
}
CONNECTIVITY = Objective(_connectivity)  # what "volume" means for a hypergraph
