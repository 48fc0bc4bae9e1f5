"""The notice for what could be the edges' weights, and was not used."""

import logging
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from gpucoarsen.graph.columns.content import is_number

_SHOWN = 6
BY_ARGUMENT = "--weight, or weight=, names the weights, and none ignores them"


def mention_unused(
    names: Iterable[Any], remedy: str = BY_ARGUMENT, title: Callable[[Any], str] = repr
) -> None:
    if titles := sorted(map(title, names)):
        listed = ", ".join(titles[:_SHOWN]) + f" and {len(titles) - _SHOWN} more" * (
            len(titles) > _SHOWN
        )
        logging.getLogger("gpucoarsen").warning(
            "the numbers in %s were not used as weights; %s", listed, remedy
        )


def numeric_attributes(edges: Iterable[Mapping[Any, Any]]) -> set[Any]:
    """The names of the attributes in which some edge has a number, even as text."""
    return {name for edge in edges for name, value in edge.items() if could_be_a_weight(value)}


def could_be_a_weight(value: Any) -> bool:
    if isinstance(value, str):
        return is_number(value.strip())
    return isinstance(value, Real) and not isinstance(value, bool)
