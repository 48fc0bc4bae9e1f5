"""Where the time goes, and what is being done just now."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from gpucoarsen.backends.protocol import Backend

_log = logging.getLogger("gpucoarsen.progress")


def announce(phase: str) -> None:
    _log.debug("%s", phase)


class Stopwatch:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.seconds: dict[str, float] = {}

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        announce(name)
        start = time.perf_counter()
        yield
        self._backend.synchronise()
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start
