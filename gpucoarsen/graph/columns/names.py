"""What the names in a table's header say about its columns."""

import re
from collections.abc import Sequence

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
ANOTHER_VERTEX = re.compile(r".*(id|parent|friend|neighbou?r|manager|node|vertex)s?", re.I)
ATTRIBUTE = re.compile(
    r":?(name|label|class|type|block|cluster|community|group|category|colou?r|weight|x)(:\w+)?",
    re.I,
)

# Two names that differ only in such a pair of words are the two ends. Earlier pairs count first.
_PAIRS = [
    pair.split("/")
    for pair in """
    source/target src/dst src/dest src/tgt src/trg from/to u/v subject/object origin/destination
    origin/dest source/destination source/dest sender/receiver sender/recipient start/end head/tail
    parent/child follower/followee follower/followed citing/cited caller/callee i/j row/col 0/1 1/2
    a/b quelle/ziel von/nach source/cible origine/destination origen/destino origem/destino
    origine/destinazione bron/doel van/naar
    """.split()  # noqa: SIM905
]
_TELLING_PAIRS = 6  # so many of those also count as the first words of otherwise different names
_THIRDS = {"0": "2", "1": "3", "a": "c"}
# Each line is a kind of thing. Names from two lines are not ends of the same kind.
_KINDS = {
    word: number
    for number, line in enumerate(
        """
        user customer client buyer author actor student member person reviewer reader player patient
        item product asin sku movie film book isbn song track album game video anime recipe
        paper article publication document doc post tweet question page
        business restaurant shop store venue place location poi company
        order basket invoice session
        artist
        course
        tag genre topic term word keyword
        group club team
        repo repository project
        drug compound
        disease
        gene protein
        """.strip().splitlines()
    )
    for word in line.split()
}
_ID_WORDS = {"id", "ids", "idx", "no", "name"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


def index_of(pattern: re.Pattern[str], names: Sequence[str]) -> int | None:
    return next((index for index, name in enumerate(names) if pattern.fullmatch(name)), None)


def usual_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns with names such as source and target, which are hardly ever a vertex's."""
    source, target = index_of(SOURCE, names), index_of(TARGET, names)
    return None if source is None or target is None else (source, target)


def paired_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns with names such as u and v, from_stop and to_stop, or geneA and geneB."""
    columns: dict[tuple[str, ...], int] = {}
    for index, name in enumerate(names):
        words = tuple(word.lower() for word in _WORD.findall(name))
        if not name[:1].isdigit() and not TIME_OR_PLACE.fullmatch(" ".join(words)):
            columns.setdefault(words, index)
    for first, second in _PAIRS:
        for words, index in columns.items():
            other = tuple(second if word == first else word for word in words)
            # V1, V2, V3 and so on only number the columns.
            third = tuple(_THIRDS.get(first) if word == first else word for word in words)
            is_series = first in _THIRDS and (len(words) == 1 or third in columns)
            if other != words and other in columns and not is_series:
                return index, columns[other]
    for pair in _PAIRS[:_TELLING_PAIRS]:  # as in source_gene and target_protein
        ends = [
            [index for words, index in columns.items() if words[:1] == (word,)] for word in pair
        ]
        if len(ends[0]) == len(ends[1]) == 1:
            return ends[0][0], ends[1][0]
    return None


def are_two_known_kinds(one: str, other: str) -> bool:
    """Such as userId and movieId, but not user_id and friend_id."""
    kinds = [_KINDS.get(" ".join(_stem(name)).removesuffix("s")) for name in (one, other)]
    kinds = [_KINDS.get(" ".join(_stem(name)), kind) for name, kind in zip((one, other), kinds)]
    return None not in kinds and kinds[0] != kinds[1]


def may_be_two_kinds(one: str, other: str) -> bool:
    """Such as ship_id and port_id. Nothing tells those from user_id and contact_id."""
    stems = [set(_stem(name)) for name in (one, other)]
    are_ids = all(stem and name.lower().endswith("id") for stem, name in zip(stems, (one, other)))
    is_related = any(ANOTHER_VERTEX.fullmatch(word) for stem in stems for word in stem)
    are_ends = usual_ends([one, other]) or paired_ends([one, other])
    return are_ids and not (stems[0] & stems[1] or is_related or are_ends)


def _stem(name: str) -> list[str]:
    """The words of a name, without "id" and the like."""
    words = [word.lower() for word in _WORD.findall(name)]
    return [word.removesuffix("id") for word in words if word not in _ID_WORDS]
