"""How many threads this process should run, and how they keep off each other's cache lines."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MARGIN = 128  # bytes; processors fetch cache lines in pairs


def processors() -> int:
    """The number that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads(sharers: int = 1) -> int:
    """One of so many equal shares of the machine or container, or less if a variable says so."""
    limits = [max(min([processors(), *_quotas()]) // sharers, 1)]
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        with suppress(ValueError):  # OpenMP's may list a number for each level of nesting
            limits.append(int(os.environ.get(name, "").partition(",")[0]))
    return min(limit for limit in limits if limit > 0)


def zeros_apart(count: int, dtype: Any) -> Array:
    """A small array with cache lines of its own, so that writing to it delays no other thread."""
    margin = _MARGIN // np.dtype(dtype).itemsize
    return np.zeros(count + 2 * margin, dtype)[margin:-margin]


@functools.cache
def _quotas() -> list[int]:
    """The CPU quotas of our control groups, in whole processors, for both versions of cgroups."""
    quotas = []
    for folder in control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # with no limit, the quota is "max" or -1
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


def control_groups(controller: str) -> Iterator[Path]:
    """The folders of our group and of those above it, whose limits hold for us too."""
    yield from (_CGROUPS, _CGROUPS / controller)  # all that some containers show
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                mount = _CGROUPS / controller if controllers else _CGROUPS
                yield from (mount / part for part in (group, *group.parents))
