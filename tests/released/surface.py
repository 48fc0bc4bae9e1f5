"""The public surface of the installed gpucoarsen, as plain data. Run it to record a release."""

import dataclasses
import inspect
import json
import pkgutil

import typer

import gpucoarsen
from docs.write_api import classes_in, members_of
from gpucoarsen.cli.commands import app

IN_MODULES = [
    f"{module}.{name}" for module in ("dask", "dgl") for name in getattr(gpucoarsen, module).__all__
]
# Their users get these from a function, and never build them.
RETURNED = "Result", "Shard", "Hierarchy", "Comparison"


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [
        f"{p.name} {p.kind.name}" + f" {p.default!r}" * (p.default is not p.empty) for p in listed
    ]


def library():
    """For each name: a function's parameters, an error's bases, or None for an attribute."""
    names, found = [*gpucoarsen.__all__, *IN_MODULES], {}
    values = {name: pkgutil.resolve_name(f"gpucoarsen.{name}") for name in names}
    values |= {f"{own}.{name}": kind for own in ("pyg", "torch") for name, kind in classes_in(own)}
    for name, value in values.items():
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = [base.__name__ for base in value.__mro__]
            continue
        is_record = dataclasses.is_dataclass(value)
        found[name] = None if name in RETURNED else parameters(value)
        members = [*members_of(value), *(value.__dataclass_fields__ if is_record else ())]
        for member in (m for m in members if not m.startswith("_")):
            held = getattr(value, member, None)
            found[f"{name}.{member}"] = parameters(held) if callable(held) else None
    return found


def flags():
    """For each command: its arguments in order, and the default of each spelling of each option."""
    top = typer.main.get_command(app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "options": {
                spelling: str(p.default)
                for p in command.params
                for spelling in p.opts + p.secondary_opts
                if p.param_type_name == "option"
            },
        }
        for name, command in {"": top, **top.commands}.items()
    }


if __name__ == "__main__":
    print(json.dumps({"library": library(), "flags": flags()}, indent=1))
