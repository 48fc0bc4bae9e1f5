"""The defaults that the helpers for distributed training share."""

import logging
from typing import Any

from gpucoarsen.api.partitioning import partition
from gpucoarsen.api.result import Result
from gpucoarsen.errors import BalanceError
from gpucoarsen.graph.graph import Graph


def partition_for_training(
    graph: Graph, k: int, required: list[Any], edges: Any, options: dict[str, Any]
) -> Result:
    """Minimises the exchange and balances `edges` too, unless the options say otherwise.

    Nobody asked for that constraint, so it is dropped with a notice where it cannot be met.
    """
    options = {"objective": "exchange", **options}
    if "balance" not in options and edges is not None:
        try:
            return partition(graph, k, balance=[*required, edges], **options)
        except BalanceError as error:
            logging.getLogger("gpucoarsen").warning("%s. Leaving the edges unbalanced.", error)
    return partition(graph, k, **{"balance": required, **options})
