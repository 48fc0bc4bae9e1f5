"""Libraries that only some formats need."""

import importlib
from typing import Any

from gpucoarsen.errors import InputError


def import_extra(module: str, purpose: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}; "
            f"in gpucoarsen's folder, run: pip install '.[{extra}]'"
        ) from error
