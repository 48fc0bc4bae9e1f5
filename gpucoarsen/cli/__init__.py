"""The command `gpucoarsen`. Heavy modules are imported by the commands, to keep --help quick."""

import atexit
import gc
import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from gpucoarsen.cli.gpmetis_flags import translated
from gpucoarsen.cli.standard_output import checked_output
from gpucoarsen.errors import BackendError, InputError

BAD_INPUT, CANNOT_RUN, INTERRUPTED = 2, 1, 130
_COLLECTION_THRESHOLD = 500_000
# How the loader and the interpreter say that memory ran out.
_NO_MEMORY = re.compile(
    r"failed to map segment|cannot map zero-fill|allocate (\w+ )?memory|can't start new thread",
    re.I,
)


def main() -> None:
    # Collecting while Numba is imported, and again at exit, would double a small run's time.
    gc.set_threshold(_COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)
    try:
        from gpucoarsen.cli.commands import app

        with checked_output(), _ending_like_ctrl_c() as received:
            app(translated(sys.argv[1:]), prog_name="gpucoarsen")
    except (InputError, BackendError) as error:
        _fail(str(error), BAD_INPUT if isinstance(error, InputError) else CANNOT_RUN)
    except MemoryError:
        _fail("out of memory; allow the process more, or try --preset fast", CANNOT_RUN)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print("interrupted", file=sys.stderr, flush=True)
            # A normal exit would wait for the kernels that are running.
            os._exit(128 + received[0] if received else INTERRUPTED)
        raise
    except Exception as error:
        if not _lacks_memory(error):
            raise
        _fail("too little memory to load the compiler; allow the process more", CANNOT_RUN)


@contextmanager
def _ending_like_ctrl_c() -> Iterator[list[int]]:
    """Slurm and other schedulers end a job by SIGTERM, which would leave drafts behind."""
    received = list[int]()

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second one must not break off the cleaning up
            raise KeyboardInterrupt

    ending = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    ending = [number for number in ending if signal.getsignal(number) == signal.SIG_DFL]
    for number in ending:
        signal.signal(number, interrupt)
    try:
        yield received
    finally:
        for number in ending:
            signal.signal(number, signal.SIG_DFL)


def _fail(cause: str, code: int) -> NoReturn:
    print(f"error: {cause}", file=sys.stderr)
    sys.exit(code)


def _lacks_memory(error: BaseException | None) -> bool:
    """Libraries wrap the loader's error in their own, so look at the whole chain."""
    while error:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False
