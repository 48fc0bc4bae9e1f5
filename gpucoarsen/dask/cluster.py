"""The sharded backend's cluster, on Dask. Dask schedules, shuffles, spills and retries."""

import gc
import pickle
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np

from gpucoarsen.dask.backend.cluster import Remote, Task
from gpucoarsen.schedulers.clients import import_dask
from gpucoarsen.schedulers.health import Watchdog, explained

_COLLECTION_SECONDS = 10


class DaskCluster:
    def __init__(self, client: Any) -> None:
        self.client, self.watchdog = client, Watchdog(client)
        self._dask, self._frames = import_dask("dask"), import_dask("dask.dataframe")
        self._collected = time.monotonic()

    def submit(self, tasks: Sequence[Task]) -> list[Remote]:
        return self.compute([self.delayed(*task) for task in tasks])

    def gather(self, results: Sequence[Remote]) -> list[Any]:
        # A local cluster's scheduler is in this process, and keeps old tasks' arrays in cycles.
        if self.client.cluster and time.monotonic() > self._collected + _COLLECTION_SECONDS:
            gc.collect()
            self._collected = time.monotonic()
        return _usable(self.watchdog.gather(results))

    def shuffle(self, senders: Sequence[Task], receivers: Sequence[Task]) -> list[Remote]:
        """Each parcel is one row of a DataFrame, so Dask sorts few rows and moves long ones."""
        sent = [self.delayed(partial(_as_rows, send), *inputs) for send, *inputs in senders]
        table = self._frames.from_delayed(sent, _as_rows(list), verify_meta=False)
        table = table.set_index(
            "receiver", divisions=[*range(len(receivers) + 1)], shuffle_method="p2p"
        )
        received = zip(receivers, table.to_delayed(), strict=True)
        return self.compute(
            [self.delayed(partial(_from_rows, task[0]), rows, *task[1:]) for task, rows in received]
        )

    def delayed(self, function: Callable[..., Any], *inputs: Any) -> Any:
        call = _Call(function)
        return self._dask.delayed(call, name=call.name, pure=False)(*inputs)

    def compute(self, tasks: list[Any]) -> list[Remote]:
        # Scattered data would not be part of the graph, and so could be lost with its worker.
        with explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.compute(tasks, optimize_graph=False)


class _Call:
    """Keeps Dask from taking a task's bound arguments apart, and names it for the dashboard."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = named = function
        while isinstance(named, partial):
            named = named.args[0] if named.func in (_as_rows, _from_rows) else named.func
        self.__name__ = getattr(named, "__name__", type(named).__name__).strip("_")
        self.name = f"{self.__name__}-{uuid4().hex}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # On a new worker, pandas fails to load if a task's thread and Dask's import it at once.
        import_dask("dask.dataframe")
        self.__dict__.update(state)

    def __call__(self, *inputs: Any) -> Any:
        result = self._function(*map(_usable, inputs))
        # Arrow keeps what a reader or a shuffle has freed, and Dask would spill to make up for it.
        import_dask("pyarrow").default_memory_pool().release_unused()
        return result


def _usable(value: Any) -> Any:
    """An array that came over the network may be read-only, and no kernel is compiled for that."""
    if isinstance(value, np.ndarray):
        return value if value.flags.writeable else value.copy()
    if isinstance(value, list):
        return list(map(_usable, value))
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_usable, value))
    return value


def _as_rows(send: Callable[..., list[Any]], *inputs: Any) -> Any:
    pandas, arrow = import_dask("pandas"), import_dask("pyarrow")
    stream, offsets = arrow.BufferOutputStream(), [0]
    for parcel in send(*inputs):
        pickle.dump(parcel, stream, pickle.HIGHEST_PROTOCOL)
        offsets.append(stream.tell())
    buffers = [None, arrow.py_buffer(np.array(offsets, np.int64)), stream.getvalue()]
    parcels = arrow.Array.from_buffers(arrow.large_binary(), len(offsets) - 1, buffers)
    column = pandas.arrays.ArrowExtensionArray(parcels)
    return pandas.DataFrame({"receiver": np.arange(len(column)), "parcel": column})


def _from_rows(receive: Callable[..., Any], rows: Any, *inputs: Any) -> Any:
    cells = import_dask("pyarrow").array(rows["parcel"])
    return receive(*inputs, [_usable(pickle.loads(cell.as_buffer())) for cell in cells])
