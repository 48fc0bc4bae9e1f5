"""Tables with a pin in each row."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.tables import column_names, column_values
from gpucoarsen.graph.checks.values import numbers_of
from gpucoarsen.graph.columns.choice import Choices, find_column, option_for
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.columns.names import PIN_NET, PIN_VERTEX, WEIGHT, index_of
from gpucoarsen.graph.columns.unused import mention_unused
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import from_pins, numbered, with_net_weights


def from_table(table: Any, choices: Choices) -> GraphData:
    names = list(map(str, column_names(table)))
    columns = chosen_pin_columns(names, len(names), choices)
    return from_pin_columns(*(column_values(table, column) for column in columns))


def chosen_pin_columns(names: Sequence[str], width: int, choices: Choices) -> list[int]:
    """Those of the vertex, the net, and any weight: by the options, by name, or as the one left."""
    ends = [
        index_of(pattern, names) if choice is None else find_column(choice, names)
        for choice, pattern in zip(choices[:2], (PIN_VERTEX, PIN_NET))
    ]
    has_weight = choices.weight is not None and str(choices.weight).lower() != "none"
    weight = [find_column(choices.weight or "", names)] if has_weight else []
    left = [column for column in range(width) if column not in (*ends, *weight)]
    if ends.count(None) > len(left) or ends[0] == ends[1] is not None:
        raise InputError(
            f"a table of pins needs a column of vertices and one of nets; it has {width}"
        )
    if None in ends and len(left) > 1:
        pairs = [
            [own if end is None else end for end, own in zip(ends, order)]
            for order in (left[:2], left[1::-1])
        ]
        raise two_readings(
            "nothing shows which column has the vertices, and which the nets",
            *(
                Meaning(
                    {"source": option_for(names, v), "target": option_for(names, net)},
                    f"has the vertices in column {v + 1} and the nets in {net + 1}",
                )
                for v, net in pairs
            ),
        )
    columns = [left.pop() if end is None else end for end in ends] + weight
    if max(columns) >= width:
        raise InputError(f"there is no column {max(columns) + 1}: the table has {width}")
    if choices.weight is None:
        unused = (names[c] for c in left if c < len(names) and WEIGHT.fullmatch(names[c]))
        mention_unused(unused, "--weight, or net_weights=, gives those of the nets")
    return columns


def from_pin_columns(vertices: Array, nets: Array, weights: Array | None = None) -> GraphData:
    """The vertices and the nets are the ids that occur. Each pin may have its net's weight."""
    (ids, vertices), (net_ids, nets) = numbered(vertices), numbered(nets)
    found = from_pins(len(ids), len(net_ids), vertices, nets)
    found = replace(found, own_ids=ids, net_ids=net_ids)
    if weights is None:
        return found
    weights = numbers_of(weights, "the nets' weights")
    of_nets = np.empty(len(net_ids), weights.dtype)
    of_nets[nets] = weights
    if (differs := of_nets[nets] != weights).any():
        net = net_ids[nets[differs.argmax()] :][:1].tolist()[0]
        raise InputError(f"the rows of the net {net!r} have different weights, but a net has one")
    return with_net_weights(found, of_nets)
