"""The two decorators that compile functions with Numba.

Compiled code allocates nothing, so it runs without reference counting. It releases the GIL, so that
plain Python threads can share the work. An index that is not a constant must not be negative,
because numba_overrides.py drops the test for that.
"""

import functools
import logging
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import errors, event

from gpucoarsen.errors import BackendError
from gpucoarsen.jit import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# The releases of Numba whose private parts numba_overrides.py has been tested against.
TESTED_NUMBA = ("0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")
OVERRIDDEN = numba.__version__.rpartition(".")[0] in TESTED_NUMBA and not os.environ.get(
    "GPUCOARSEN_PLAIN_NUMBA"
)
if OVERRIDDEN:
    from gpucoarsen.jit import numba_overrides

_SETTINGS = f"{numba.__version__} {OVERRIDDEN} {os.environ.get('NUMBA_BOUNDSCHECK')}"
_njit: Any = functools.partial(cast(Any, numba.njit), _nrt=False, error_model="numpy")
_log = logging.getLogger("gpucoarsen")


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls, and cache it on disk."""
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    options = numba_overrides.HELPER_OPTIONS if OVERRIDDEN else {}
    return cast(Function, _njit(forceinline=True, **options)(function))


class Kernel:
    """Loaded or compiled at its first call. No fault of the cache reaches the caller."""

    lock = threading.RLock()

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self.compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is None:
            with Kernel.lock:
                if self.compiled is None:
                    self.compiled = self._build(tuple(map(numba.typeof, arguments)))
        return self.compiled(*arguments)

    def _build(self, signature: tuple[Any, ...]) -> Any:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise BackendError(
                "NUMBA_DISABLE_JIT is set, but our kernels run only compiled; unset it"
            )
        folder = cache.folder_for(Path(self._function.__code__.co_filename), _SETTINGS)
        for _ in range(2 if folder else 0):  # the second time, without the damaged files
            compiled = None
            try:
                compiled = self._dispatcher(folder)
                compiled.compile(signature)
                return compiled
            except (errors.NumbaError, MemoryError):
                raise
            except Exception as error:  # unpickling a damaged file can raise almost anything
                if compiled is not None and compiled.signatures:
                    _say_once(_not_kept(getattr(error, "strerror", None) or error))
                    return compiled
                cache.discard(cast(Path, folder), self._function.__name__)
        return self._dispatcher(None)

    def _dispatcher(self, folder: Path | None) -> Any:
        options = numba_overrides.KERNEL_OPTIONS if OVERRIDDEN else {}
        # Numba reads its cache folder from this global, once, when it decorates a function.
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            compiled = _njit(nogil=True, cache=folder is not None, **options)(self._function)
        finally:
            config.CACHE_DIR = previous
        if OVERRIDDEN:
            numba_overrides.load_without_refresh(compiled)
        return compiled


class _CompileNotice(event.Listener):
    """Explains the first run's wait. Numba sends the event only when its cache has missed."""

    def on_start(self, compilation: Any) -> None:
        if (compilation.data["dispatcher"].py_func.__module__ or "").startswith("gpucoarsen."):
            _say_once("compiling for this machine, once; `gpucoarsen compile` does it ahead")
            cache.prune()
            if cache.obstacle():
                _say_once(_not_kept(cache.obstacle()))

    def on_end(self, compilation: Any) -> None:
        pass


def _not_kept(cause: object) -> str:
    return (
        f"cannot keep compiled code in {cache.root()} ({cause}), so the next run compiles again; "
        "NUMBA_CACHE_DIR names another folder"
    )


@functools.cache
def _say_once(notice: str) -> None:
    _log.warning("%s", notice)


event.register("numba:compile", _CompileNotice())
if hasattr(os, "register_at_fork"):  # the thread that held the lock does not exist in the child
    os.register_at_fork(after_in_child=lambda: setattr(Kernel, "lock", threading.RLock()))
