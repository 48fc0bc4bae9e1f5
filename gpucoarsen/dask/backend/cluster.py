"""What this backend needs of a cluster. Each task is pure, so a lost result can be made again."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from gpucoarsen.arrays import Array

# The result of a task, which stays on the cluster until nothing refers to it.
Remote = Any
# A function, and then its inputs: each a Remote or a list of them. `partial` binds anything else.
Task = tuple[Any, ...]


class Cluster(Protocol):
    def submit(self, tasks: Sequence[Task]) -> list[Remote]: ...

    def gather(self, results: Sequence[Remote]) -> list[Any]: ...

    def shuffle(self, senders: Sequence[Task], receivers: Sequence[Task]) -> list[Remote]:
        """Each sender returns a parcel for every receiver.

        A receiver gets the list of its parcels, in no set order, after its own inputs.
        """


class InProcess:
    """A cluster that runs each task at once. It is for compiling and for checking the kernels."""

    def submit(self, tasks: Sequence[Task]) -> list[Remote]:
        return [function(*inputs) for function, *inputs in tasks]

    def gather(self, results: Sequence[Remote]) -> list[Any]:
        return list(results)

    def shuffle(self, senders: Sequence[Task], receivers: Sequence[Task]) -> list[Remote]:
        mail = zip(*self.submit(senders))
        return self.submit([(*task, list(parcels)) for task, parcels in zip(receivers, mail)])


def each(
    cluster: Cluster, function: Callable[..., Any], parts: Sequence[Remote], *shared: Remote
) -> list[Remote]:
    """function(part, *shared) for each part."""
    return cluster.submit([(function, part, *shared) for part in parts])


def share(cluster: Cluster, values: Array) -> Remote:
    """An array of non-negative integers, for any task to read."""
    return cluster.submit([(partial(widened, narrowed(values), values.dtype),)])[0]


def narrowed(values: Array) -> Array:
    """A copy of non-negative integers in the smallest type that holds them, to send or to keep."""
    return values.astype(np.min_scalar_type(int(values.max(initial=0))))


def widened(values: Array, dtype: Any = np.int64) -> Array:
    return values.astype(dtype)
