"""The few CuPy calls that gpucoarsen makes, on the host, and stricter than CuPy.

It refuses what CuPy refuses and what CuPy gets silently wrong, fills `empty` with garbage, runs
the real kernels through the host build, and records its usage. Scratch memory is our estimate of
what CuPy and Thrust take.
"""

import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from tests.backends.cuda.host import build
from tests.backends.cuda.host.device_array import (
    CUDARuntimeError,
    Launch,
    OutOfMemoryError,
    Pool,
    Usage,
    current,
    ndarray,
    result_of,
    unwrap,
)

__version__ = "14.1.0"
settings = SimpleNamespace()


@contextmanager
def installed(
    capacity=2**62,
    gpus=1,
    seed=0,
    flags=build.OPTIMISED,
    edit=None,
    first_block=0,
    capability=(8, 0),
    forked=False,
    nvrtc=(13, 0),
    processors=1,
):
    """Makes `import cupy` find this module, and yields a fresh record of usage."""
    vars(settings).update(gpus=gpus, seed=seed, flags=flags, edit=edit, first_block=first_block)
    vars(settings).update(capability=capability, forked=forked, nvrtc=nvrtc, processors=processors)
    current.usage = Usage(capacity)
    # CuPy loads cupyx lazily, which would fail if Hypothesis looked into it meanwhile.
    real = {name: sys.modules.pop(name) for name in ("cupy", "cupyx") if name in sys.modules}
    sys.modules["cupy"] = sys.modules[__name__]
    try:
        yield current.usage
    finally:
        del sys.modules["cupy"]
        sys.modules.update(real)


def empty(shape, dtype=float):
    array = np.empty(shape, dtype)
    array.reshape(-1).view(np.uint8).fill(0xA7)
    return ndarray(array)


def zeros(shape, dtype=float):
    return result_of(np.zeros, shape, dtype)


def full(shape, fill_value, dtype=None):
    return result_of(np.full, shape, fill_value, dtype)


def arange(start, stop=None, step=1, dtype=None):
    return result_of(np.arange, start, stop, step, dtype)


def asarray(a):
    if isinstance(a, ndarray):
        return a if a.device.id == current.usage.device else ndarray(a._array.copy())
    current.usage.uploads.append(np.asarray(a).nbytes)
    current.usage.pinned_bytes += np.asarray(a).nbytes  # CuPy stages it, and keeps that memory
    return ndarray(np.array(a))


def concatenate(tup, axis=0):
    return result_of(lambda *arrays: np.concatenate(arrays, axis), *tup)


def cumsum(a, axis=None, dtype=None):
    return result_of(np.cumsum, a, axis, dtype)


def argsort(a, axis=-1, kind=None):
    assert kind in (None, "stable")
    current.usage.sorted_keys += len(a)
    current.usage.synchronisations += 1
    with current.usage.sorting(2 * unwrap(a).nbytes + 8 * len(a)):
        return result_of(np.argsort, a, kind="stable")


def unique(ar, return_index=False, return_inverse=False):
    assert return_inverse and not return_index, "the only form in use"
    current.usage.download(4)
    current.usage.sorted_keys += len(ar)
    with current.usage.scratch(3 * unwrap(ar).nbytes + 16 * len(ar)):
        return tuple(map(ndarray, np.unique(unwrap(ar), return_inverse=True)))


def searchsorted(a, v, side="left"):
    if not isinstance(v, ndarray):
        raise NotImplementedError("CuPy takes only an array to search for")
    return result_of(np.searchsorted, a, v, side)


def flatnonzero(a):
    current.usage.download(4)
    return result_of(np.flatnonzero, a)


def bincount(x, weights=None, minlength=None):
    assert len(x), "CuPy cannot take the maximum of an empty array"
    current.usage.download(4)
    return result_of(np.bincount, x, weights, minlength or 0)


def where(condition, x=None, y=None):
    return result_of(np.where, condition, x, y)


def _ufunc(function):
    def call(*arrays, out=None):
        if out is None:
            return result_of(function, *arrays)
        current.usage.library_calls += 1
        function(*map(unwrap, arrays), out=unwrap(out))
        return out

    return call


minimum, maximum, isfinite, rint = map(_ufunc, (np.minimum, np.maximum, np.isfinite, np.rint))
multiply = _ufunc(np.multiply)


class RawModule:
    def __init__(self, code=None, *, options=()):
        assert "--fmad=false" in options, "the host build, too, fuses no multiply-add"
        self._code = settings.edit(code) if settings.edit else code

    def get_function(self, name):
        if settings.capability < (7, 5):
            raise CompileException("invalid value for --gpu-architecture")
        try:
            library = build.build(self._code, settings.flags)
        except build.BuildError as error:
            raise CompileException(str(error)) from error

        def kernel(grid, block, args):
            (blocks,), (threads,) = grid, block
            assert 0 < blocks < 2**31 and 0 < threads <= 1024 and threads % 32 == 0
            assert all(isinstance(value, np.ndarray) and value.size == 1 for value in args)
            current.usage.check_alive()
            current.usage.launches[name] += 1
            settings.seed += 1
            first = settings.first_block if blocks > settings.first_block else 0
            counts = build.launch(library, name, blocks, threads, first, settings.seed, args)
            current.usage.history.append(Launch(name, blocks, *counts))

        return kernel


class Device:
    attributes = property(lambda self: {"MultiProcessorCount": settings.processors})

    def __init__(self, device=None):
        self.id = current.usage.device if device is None else device

    def __enter__(self):
        self._previous, current.usage.device = current.usage.device, self.id
        return self

    def __exit__(self, *exception):
        current.usage.device = self._previous


class CUDADriverError(RuntimeError):
    pass


class CompileException(Exception):
    pass


def _device_count():
    if settings.forked or not settings.gpus:
        raise CUDARuntimeError(3 if settings.forked else 100)
    return settings.gpus


def _synchronise():
    current.usage.synchronisations += 1


def _properties(device):
    major, minor = settings.capability
    return {"name": b"host build", "major": major, "minor": minor, "totalGlobalMem": 0}


def get_default_memory_pool():
    return current.usage.pool


def from_dlpack(array):
    """The producer finishes its writing first. The array interface, in contrast, asks nothing."""
    return array.__dlpack__(stream=1)


@contextmanager
def _using_allocator(allocator):
    before, current.usage.allocator = current.usage.allocator, allocator
    try:
        yield
    finally:
        current.usage.allocator = before


class Event:
    def record(self):
        self.launches = current.usage.launches.total()


cuda = SimpleNamespace(
    nvrtc=SimpleNamespace(getVersion=lambda: settings.nvrtc),
    Event=Event,
    get_elapsed_time=lambda start, end: float(end.launches - start.launches),
    Device=Device,
    MemoryPool=Pool,
    using_allocator=_using_allocator,
    get_current_stream=lambda: SimpleNamespace(synchronize=_synchronise),
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    compiler=SimpleNamespace(CompileException=CompileException),
    driver=SimpleNamespace(CUDADriverError=CUDADriverError),
    runtime=SimpleNamespace(
        CUDARuntimeError=CUDARuntimeError,
        getDeviceCount=_device_count,
        getDevice=lambda: current.usage.device,
        memGetInfo=lambda: (current.usage.capacity - current.usage.live_bytes, 0),
        getDeviceProperties=_properties,
        driverGetVersion=lambda: 0,
        runtimeGetVersion=lambda: 0,
    ),
)
