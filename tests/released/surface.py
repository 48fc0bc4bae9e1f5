"""The public surface of the installed gpucoarsen, as plain data. Run it to record a release."""

import dataclasses
import inspect
import json
import pkgutil

import typer

import gpucoarsen
from gpucoarsen.cli.commands import app

# `pyg.ClusterData` needs PyTorch, so tests/torch holds it to its parameters.
IN_MODULES = "dask.partition", "dgl.partition_assignment", "dgl.write_assignment"


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [
        f"{p.name} {p.kind.name}" + f" {p.default!r}" * (p.default is not p.empty) for p in listed
    ]


def library():
    """For each name: a function's parameters, an error's bases, or None for an attribute."""
    found = {}
    for name in [*gpucoarsen.__all__, *IN_MODULES]:
        value = pkgutil.resolve_name(f"gpucoarsen.{name}")
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = [base.__name__ for base in value.__mro__]
            continue
        # Results and hierarchies are returned, and never built by their users.
        is_record = dataclasses.is_dataclass(value)
        found[name] = None if is_record else parameters(value)
        members = [*vars(value), *(value.__annotations__ if is_record else ())]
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
