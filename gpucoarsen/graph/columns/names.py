"""What the names in a table's header say about its columns."""

import re
from collections.abc import Sequence
from itertools import product

_END = r"([ _.-]?(node|vertex))?([ _.-]?(n?id|name))?"
SOURCE = re.compile(
    rf"(source|src|from|start|tail|sender){_END}|(node|vertex|id|user)[ _]?[1a]|.*:start_id.*", re.I
)
TARGET = re.compile(
    rf"(target|tgt|dst|dest|destination|to|end|head|receiver|recipient){_END}"
    r"|(node|vertex|id|user)[ _]?[2b]|.*:end_id.*",
    re.I,
)
WEIGHT = re.compile(r"((edge[ _]?)?weights?|w|wt|value|count|capacity|strength)(:\w+)?", re.I)
ROW_NUMBER = re.compile(
    r"|#|unnamed: 0|_*index(_level_0__)?|(e|edge|link|rel|row)[ _]?(id|no)", re.I
)
TIME_OR_PLACE = re.compile(
    r"(.*[^a-z])?(time(stamp)?|unixts|ts|date|year|lat|lon|lng)([^a-z].*)?", re.I
)
VERTEX = re.compile(r"(node|vertex)?[ _]?id|node|vertex|.*:id(\(.*\))?", re.I)
PIN_VERTEX = re.compile(r"(vertex|vertices|nodes?)([ _.-]?id)?", re.I)
PIN_NET = re.compile(r"(net|(hyper)?edge)s?([ _.-]?id)?", re.I)

# Two names that differ only in such a pair of words are the two ends.
_PAIRS = [
    pair.split("/")
    for pair in """
    source/target src/dst src/dest src/tgt src/trg from/to u/v subject/object origin/destination
    origin/dest source/destination source/dest sender/receiver sender/recipient start/end tail/head
    parent/child follower/followee follower/followed citing/cited caller/callee payer/payee
    user/friend h/t i/j row/col 0/1 1/2 a/b quelle/ziel von/nach source/cible origine/destination
    origen/destino origem/destino origine/destinazione bron/doel van/naar
    """.split()  # noqa: SIM905
]
_TELLING_PAIRS = 6  # so many of those also count as the first words of otherwise different names
_THIRDS = {"0": "2", "1": "3", "a": "c"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


def index_of(pattern: re.Pattern[str], names: Sequence[str]) -> int | None:
    return next(iter(indices_of(pattern, names)), None)


def indices_of(pattern: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [index for index, name in enumerate(names) if pattern.fullmatch(name)]


def usual_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """The columns with names such as source and target, which are hardly ever a vertex's."""
    return list(product(indices_of(SOURCE, names), indices_of(TARGET, names)))


def named_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """Each pair of columns whose names make them the ends, such as from_stop and to_stop.

    Plain names outrank those with further words, so from,to wins over from_label,to_label.
    """
    columns = [
        (index, tuple(word for word in map(str.lower, _WORD.findall(name)) if word != "id"))
        for index, name in enumerate(names)
        if not name[:1].isdigit() and not TIME_OR_PLACE.fullmatch(name)
    ]
    found, spelled = dict[tuple[int, int], int](), {words for _, words in columns}
    for (first, second), (index, words) in product(_PAIRS, columns):
        if first in words:
            other, third = (
                tuple(new if word == first else word for word in words)
                for new in (second, _THIRDS.get(first))
            )
            # V1, V2, V3 and so on only number the columns.
            if first not in _THIRDS or (len(words) > 1 and third not in spelled):
                found |= {(index, mate): len(words) for mate, own in columns if own == other}
    usual = usual_ends(names)
    found = {pair: length for pair, length in found.items() if pair in usual or not usual}
    if found or usual:
        return [pair for pair, length in found.items() if length == min(found.values())] or usual
    return [  # as in source_gene and target_protein
        (one, other)
        for pair in _PAIRS[:_TELLING_PAIRS]
        for one, other in product(
            *([index for index, words in columns if words[:1] == (word,)] for word in pair)
        )
    ]


def are_one_kind(one: str, other: str) -> bool:
    """Whether the names are a known pair, single letters, or one word with two numbers."""
    stems = {re.sub(r"[\W\d_]", "", name).casefold() for name in (one, other)}
    are_letters = all(re.fullmatch("[a-z]?", stem) for stem in stems)
    return len(stems) == 1 or are_letters or bool(named_ends([one, other]))


def pin_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names say that they hold a hypergraph's vertex and net."""
    vertex, net = index_of(PIN_VERTEX, names), index_of(PIN_NET, names)
    return None if vertex is None or net is None else (vertex, net)
