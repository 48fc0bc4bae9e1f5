"""Libraries that only some formats need."""

import importlib
from typing import Any

from gpucoarsen.errors import InputError


def import_extra(module: str, purpose: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(module.partition(".")[0], purpose, extra) from error


def missing_extra(library: str, purpose: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs {library}; in gpucoarsen's folder, run: pip install '.[{extra}]'"
    )
