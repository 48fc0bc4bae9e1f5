"""How functions are compiled and cached.

Compiled code allocates nothing, so it runs without reference counting, and it releases the
GIL, so that plain Python threads can share the work (see workers.py). An index that is not a
constant must not be negative (see pipelines.py).
"""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

from gpucoarsen.jit.numba_overrides import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from gpucoarsen\.([\w.]+) import", re.MULTILINE)
_njit: Any = functools.partial(
    cast(Any, numba.njit), _nrt=False, error_model="numpy", no_cfunc_wrapper=True
)


class _Cache(caching.FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Skips Numba's loading of all that it could compile, which takes longer than a small run.

        Our kernels call nothing in its runtime, and a cache miss loads it all anyway.
        """
        return super().load_overload(sig, _WithoutRefresh(target_context))


class _WithoutRefresh:
    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return (lambda: None) if name == "refresh" else getattr(self._context, name)


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls, and cache it on disk."""
    compiled = _njit(nogil=True, pipeline_class=KernelCompiler)(function)
    # Numba reads its cache folder from this global, once, when a cache is made.
    config: Any = numba.config
    folder = _cache_folder(Path(function.__code__.co_filename))
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled._cache = _Cache(function)
    finally:
        config.CACHE_DIR = previous
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    options = {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": HelperCompiler}
    return cast(Function, _njit(**options)(function))


@functools.cache
def _cache_folder(source: Path) -> Path:
    """A folder named after a module and all it imports: Numba alone misses a callee's edits."""
    digest = hashlib.sha256(f"{numba.__version__} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    sources = [source]
    for path in sources:
        text, imports = _read(path)
        digest.update(text.encode())
        sources.extend(module for module in imports if module not in sources)
    return _cache_root() / digest.hexdigest()[:16]


@functools.cache
def _read(source: Path) -> tuple[str, list[Path]]:
    text = source.read_text(encoding="utf-8")
    modules = (_PACKAGE / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(text))
    return text, [module for module in modules if module.exists()]


@functools.cache
def _cache_root() -> Path:
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    root = Path(os.path.expanduser(base)) / "gpucoarsen"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        logging.getLogger("gpucoarsen").warning(
            "cannot keep compiled code (%s); set NUMBA_CACHE_DIR to a writable folder", error
        )
        return Path(tempfile.mkdtemp(prefix="gpucoarsen-"))
    return root


class _CompileNotice(event.Listener):
    """Explains the first run's wait. Numba sends the event only when its cache has missed."""

    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("gpucoarsen.") and not self.given:
            self.given = True
            logging.getLogger("gpucoarsen").warning(
                "compiling for this machine; later runs load the result from a cache"
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
