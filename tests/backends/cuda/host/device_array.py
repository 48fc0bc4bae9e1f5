"""The stand-in's array, and the record of what a device would have had to do."""

import weakref
from collections import Counter, namedtuple
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

_ALLOCATION_UNIT = 512  # as in CuPy's memory pool


Launch = namedtuple("Launch", "kernel thread_blocks global_atomics most_steps")


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        names = {3: "InitializationError", 100: "NoDevice", 700: "IllegalAddress"}
        names |= {46: "DevicesUnavailable", 214: "ECCUncorrectable"}
        super().__init__(f"cudaError{names[status]}")
        self.status = status


class Pool:
    """Like CuPy's, it keeps what its arrays have freed until it is told to give that back."""

    def __init__(self):
        self.used = self.held = self.limit = 0

    def malloc(self, size):
        if self.limit and self.used + size > self.limit:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes, beyond the limit")
        self.used += size
        self.held = max(self.held, self.used)

    def free_all_blocks(self):
        self.held = self.used

    def total_bytes(self):
        return self.held


@dataclass
class Usage:
    capacity: int = 2**62
    device: int = 0
    longest_mask: int = 2**31 - 1
    pool: Pool = field(default_factory=Pool)  # CuPy's default
    fails_at: int = 2**62  # the launch from which the device is dead
    failure: int = 700  # the status that it then reports
    sorted_keys: int = 0
    allocator: object = None
    pinned_bytes: int = 0
    live_bytes: int = 0
    peak_bytes: int = 0
    launches: Counter = field(default_factory=Counter)  # of our kernels, by name
    history: list = field(default_factory=list)  # each of those, as a `Launch`
    library_calls: int = 0  # each at least one launch of CuPy's
    synchronisations: int = 0
    uploads: list = field(default_factory=list)  # bytes per transfer
    downloads: list = field(default_factory=list)

    def allocate(self, size):
        size = -(-size // _ALLOCATION_UNIT) * _ALLOCATION_UNIT
        if self.live_bytes + size > self.capacity:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        allocator = self.allocator or self.pool.malloc
        allocator(size)
        self.live_bytes += size
        self.peak_bytes = max(self.peak_bytes, self.live_bytes)
        return allocator.__self__, size

    def free(self, allocation):
        pool, size = allocation
        self.live_bytes -= size
        pool.used -= size

    @contextmanager
    def sorting(self, size):
        """Thrust turns a failed allocation into a plain MemoryError."""
        if self.live_bytes + size > self.capacity:
            raise MemoryError("std::bad_alloc")
        with self.scratch(size):
            yield

    @contextmanager
    def scratch(self, size):
        taken = self.allocate(size)
        try:
            yield
        finally:
            self.free(taken)

    def check_alive(self):
        if self.launches.total() >= self.fails_at:
            raise CUDARuntimeError(self.failure)

    def download(self, size):
        self.check_alive()
        self.downloads.append(size)
        self.synchronisations += 1


current = SimpleNamespace(usage=Usage())


def unwrap(value):
    if isinstance(value, ndarray):
        if value.device.id != current.usage.device:
            raise ValueError("the array is not on the current device")
        return value._array
    if isinstance(value, np.ndarray | list):
        raise TypeError(f"Unsupported type {type(value)}")
    return value


def result_of(function, *arguments, **options):
    """One CuPy operation, whose result is a new array."""
    current.usage.library_calls += 1
    return ndarray(np.asarray(function(*map(unwrap, arguments), **options)))


class ndarray:
    """Unlike a NumPy array, it mixes with no host array and converts to none."""

    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, array, base=None):
        if array.dtype.kind not in "biuf":
            raise ValueError(f"Unsupported dtype {array.dtype}")
        self._array, self._base = array, base
        self.device = base.device if base is not None else SimpleNamespace(id=current.usage.device)
        if base is None:
            weakref.finalize(self, current.usage.free, current.usage.allocate(array.nbytes))

    dtype = property(lambda self: self._array.dtype)
    shape = property(lambda self: self._array.shape)
    nbytes = property(lambda self: self._array.nbytes)
    ndim = property(lambda self: self._array.ndim)
    flags = property(lambda self: self._array.flags)
    data = property(lambda self: SimpleNamespace(ptr=self._array.ctypes.data))
    __cuda_array_interface__ = property(lambda self: self._array.__array_interface__)

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __iter__(self):
        raise TypeError("iterating over a device array synchronises once per element")

    def __len__(self):
        return len(self._array)

    def get(self):
        current.usage.download(self._array.nbytes)
        return self._array.copy()

    def set(self, arr):
        assert arr.flags.c_contiguous and (arr.shape, arr.dtype) == (self.shape, self.dtype)
        current.usage.uploads.append(arr.nbytes)
        unwrap(self)[...] = arr

    def item(self):
        return self.get().item()

    def __int__(self):
        return int(self.item())

    def __float__(self):
        return float(self.item())

    def __bool__(self):
        return bool(self.item())

    def __getitem__(self, index):
        if not isinstance(index, ndarray):
            parts = index if isinstance(index, tuple) else (index,)
            return ndarray(self._array[(*map(unwrap, parts), ...)], base=self)
        with self._indexing(index):
            return result_of(lambda array, where: array[where], self, index)

    def __setitem__(self, index, value):
        current.usage.library_calls += 1
        array, where, value = unwrap(self), unwrap(index), unwrap(value)
        if not isinstance(index, ndarray):
            array[where] = value
            return
        with self._indexing(index):
            array[where] = value
            if not np.all(array[where] == value):
                raise ValueError("assignment through duplicate indices has no defined winner")

    def _indexing(self, index):
        if index.dtype == bool:  # CuPy scans the mask, and reads the count back
            if len(index) > current.usage.longest_mask:
                raise OverflowError("CuPy would count this mask in 32 bits")
            current.usage.download(4)
            return current.usage.scratch(4 * len(index))
        if len(index) and not 0 <= index._array.min() <= index._array.max() < len(self):
            raise IndexError("CuPy would wrap this index around")
        return current.usage.scratch(0)

    def astype(self, dtype, order="K", casting=None, subok=None, copy=True):
        if not copy and self.dtype == dtype:
            return self
        return result_of(lambda array: array.astype(dtype), self)

    def copy(self):
        return result_of(np.copy, self)

    def reshape(self, *shape):
        assert self.flags.c_contiguous, "the only form in use, which is a view"
        return ndarray(self._array.reshape(*shape), base=self)

    def fill(self, value):
        self[:] = value

    def sort(self):
        if not self.flags.c_contiguous:
            raise NotImplementedError("Sorting non-contiguous array is not supported")
        current.usage.library_calls += 1
        current.usage.sorted_keys += len(self)
        current.usage.synchronisations += 1  # Thrust waits for its stream
        with current.usage.sorting(self._array.nbytes):  # a radix sort's second buffer
            unwrap(self).sort()


def _operation(name):
    def operate(self, *others, **options):
        return result_of(getattr(np.ndarray, name), self, *others, **options)

    return operate


def _in_place(name):
    def operate(self, other):
        current.usage.library_calls += 1
        getattr(unwrap(self), name)(unwrap(other))
        return self

    return operate


for _name in ("sum", "min", "max", "any", "all", "argmax"):
    setattr(ndarray, _name, _operation(_name))
_OPERATORS = (
    "add sub mul rmul truediv rtruediv floordiv mod and or lshift rshift neg invert abs "
    "eq ne lt le gt ge"
)
for _name in _OPERATORS.split():
    setattr(ndarray, f"__{_name}__", _operation(f"__{_name}__"))
for _name in ("iadd", "isub", "imul", "iand", "ior", "ilshift", "irshift"):
    setattr(ndarray, f"__{_name}__", _in_place(f"__{_name}__"))
