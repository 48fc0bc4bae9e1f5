"""The command `gpucoarsen`. Heavy modules are imported by the commands, to keep --help quick."""

import atexit
import gc
import os
import sys

from gpucoarsen.errors import BackendError, InputError

BAD_INPUT, CANNOT_RUN, INTERRUPTED = 2, 1, 130
_COLLECTION_THRESHOLD = 500_000


def main() -> None:
    from gpucoarsen.cli.commands import app

    # Collecting while Numba is imported, and again at exit, would double a small run's time.
    gc.set_threshold(_COLLECTION_THRESHOLD)
    atexit.register(gc.freeze)
    try:
        app(prog_name="gpucoarsen")
    except (InputError, BackendError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else CANNOT_RUN)
    except MemoryError:
        print("error: out of memory; --preset fast needs the least", file=sys.stderr)
        sys.exit(CANNOT_RUN)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print("interrupted", file=sys.stderr, flush=True)
            os._exit(INTERRUPTED)  # a normal exit would wait for the kernels that are running
        raise
