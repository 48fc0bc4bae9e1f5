"""Takes the flags of gpmetis and mpmetis as they are typed, or refuses them with the reason."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal

from gpucoarsen.errors import InputError

_OBJECTIVES = {"cut": "cut", "vol": "volume"}
# Each flag's equivalent, and how its value is converted.
_TRANSLATED: dict[str, tuple[str, Callable[[str], str]]] = {
    "objtype": ("--objective", _OBJECTIVES.__getitem__),
    "ufactor": ("--imbalance", lambda value: str(Decimal(value) / 1000)),
    "ubvec": ("--imbalance", lambda value: ",".join(str(Decimal(x) - 1) for x in value.split())),
    "ncuts": ("--runs", str),
    "tpwgts": ("--targets", str),
    "seed": ("--seed", str),
    "ncommon": ("--ncommon", str),
}
# These take no value. For -minconn, a message costs so much that the neighbours come first.
_SWITCHES = {"contig": ["--connected"], "minconn": ["--message-cost", "1000"]}
_REFUSED = {
    **dict.fromkeys(("ptype", "iptype", "rtype", "niter", "niparts"), "--preset sets the search"),
    **dict.fromkeys(("ctype", "no2hop", "dropedges"), "--rating and --preset set the coarsening"),
    "nooutput": "use -o /dev/null",
    "dbglvl": "--json gives the time of each phase",
    "ondisk": "the graph must fit in memory",
}
# With one dash, these would be read as -o and a file's name.
_OURS = ("objective", "output")
_FLAG = re.compile(r"(--?)(\w+)(?:=(.*))?", re.DOTALL)


def translated(arguments: list[str]) -> list[str]:
    return list(_translate(iter(arguments)))


def _translate(arguments: Iterator[str]) -> Iterator[str]:
    for argument in arguments:
        flag = _FLAG.fullmatch(argument)
        dashes, name, value = flag.groups() if flag else ("", "", None)
        if argument == "--":
            yield from (argument, *arguments)
        elif name in _REFUSED:
            raise InputError(f"gpmetis's -{name} has no equivalent: {_REFUSED[name]}")
        elif name == "gtype":
            if (next(arguments, "") if value is None else value) != "dual":
                raise InputError("-gtype can only be dual, since we balance the elements")
        elif name in _SWITCHES and value is None:
            yield from _SWITCHES[name]
        elif name in _TRANSLATED and dashes + name != _TRANSLATED[name][0]:
            option, convert = _TRANSLATED[name]
            value = next(arguments, "") if value is None else value
            try:
                yield from (option, convert(value))
            except (KeyError, ArithmeticError):
                raise InputError(f"-{name} cannot be {value!r}; ours is {option}") from None
        elif dashes == "-" and name in _OURS:
            raise InputError(f"-{name} needs two dashes: --{name}")
        else:
            yield "--help" if argument == "-help" else argument
