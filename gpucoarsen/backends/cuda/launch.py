"""The one way to launch a kernel. CuPy checks no argument, so this checks them all."""

import operator
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.backends.cuda.source import OPTIONS, Parameter, declarations
from gpucoarsen.backends.cuda.trial import TRIAL

WARP = 32
BLOCK = 256
_BLOCKS_PER_PROCESSOR = 8
_LONGEST_BATCH = 64
_DTYPES = {
    "i64*": "int64",
    "i32*": "int32",
    "u32*": "uint32",
    "u16*": "uint16",
    "bool*": "bool",
    "double*": "float64",
}


class Grain(NamedTuple):
    """How finely work is divided. It changes no result."""

    longest_row: int = 1024  # that one warp walks
    counted_row: int = 128  # the longest row that is sorted by counting smaller entries
    tile: int = 128  # slots whose proposals are added up together; more with over 128 blocks
    most_picks: int = 2**25  # of one hop of sampling; with more, the batches are halved
    processors: int | None = None  # to spread work over, in place of the device's own number


USUAL_GRAIN = Grain()
# It lets small graphs reach the paths of large ones.
FINE_GRAIN = Grain(longest_row=40, counted_row=6, tile=1, most_picks=200, processors=1)


class Packed(NamedTuple):
    """An argument that has been checked and laid out once, for many launches."""

    type: str
    bytes: Any
    value: Any  # keeps its arrays alive


class Launcher:
    """The compiled kernels on the current device."""

    def __init__(self, cupy: Any, source: str, grain: Grain = USUAL_GRAIN) -> None:
        self.xp, self.grain = cupy, grain
        self.tails: tuple[Any, Any] | None = None  # see rows.arcs_of
        self._declared = declarations(source)
        module = cupy.RawModule(code=source, options=OPTIONS)
        self._kernels = {name: module.get_function(name) for name in self._declared.kernels}
        self.processors = grain.processors or cupy.cuda.Device().attributes["MultiProcessorCount"]
        # Enough threads to fill the device, for kernels that stride over a list of unknown length.
        self.resident_threads: int = self.processors * _BLOCKS_PER_PROCESSOR * BLOCK

    def __call__(self, name: str, threads: int, *arguments: Any) -> None:
        """Launch at least so many threads. A struct's argument is a tuple of its fields."""
        values = [
            argument.bytes
            if type(argument) is Packed and argument.type == parameter.type
            else self._bytes(f"{name}: {parameter.name}", parameter, argument)
            for parameter, argument in _paired(name, self._declared.kernels[name], arguments)
        ]
        if threads:  # CuPy would raise a grid of 0 to 1
            if trial := TRIAL.get():
                trial.launches += 1
            with self._timed(name):
                self._kernels[name]((-(-threads // BLOCK),), (BLOCK,), tuple(values))

    def striding(self, name: str, items: int, *arguments: Any) -> None:
        """For a kernel whose threads stride over the items: no more than fill the device."""
        self(name, min(items, self.resident_threads), *arguments)

    # CuPy's sorts and scans go through these three, so that a profile has them.
    def sort(self, array: Array) -> None:
        with self._timed("CuPy's sort"):
            array.sort()

    def argsort(self, array: Array) -> Int64s:
        with self._timed("CuPy's argsort"):
            return self.xp.argsort(array)

    def cumsum(self, array: Array, dtype: str = "int64") -> Array:
        with self._timed("CuPy's scan"):
            return self.xp.cumsum(array, dtype=dtype)

    def pack(self, struct: str, value: Any) -> Packed:
        return Packed(struct, self._bytes(struct, Parameter(struct, struct), value), value)

    def _timed(self, name: str) -> AbstractContextManager[None]:
        trial = TRIAL.get()
        return trial.kernel(name) if trial else nullcontext()

    def _bytes(self, where: str, parameter: Parameter, argument: Any) -> Any:
        """CuPy passes a NumPy array of one element by value, whatever that element's size."""
        words = np.array(self._words(where, parameter, argument), np.int64)
        return words.view(f"V{words.nbytes}")

    def _words(self, where: str, parameter: Parameter, argument: Any) -> list[int]:
        """The argument as the 64-bit words that the kernel reads."""
        if parameter.type == "i64":
            return [operator.index(argument)]
        if parameter.type == "double":
            return [int(np.float64(argument).view(np.int64))]
        if parameter.type in _DTYPES:
            dtype = _DTYPES[parameter.type]
            on_device = isinstance(argument, self.xp.ndarray)
            if not (on_device and argument.dtype == dtype and argument.flags.c_contiguous):
                raise TypeError(f"{where} must be a contiguous {dtype} array on the device")
            return [argument.data.ptr]
        fields = _paired(where, self._declared.structs[parameter.type], argument)
        return [
            word
            for field, value in fields
            for word in self._words(f"{where}.{field.name}", field, value)
        ]


def batches_of_rounds() -> Iterator[range]:
    """The rounds 1, 2, 3, ... of a loop whose end only the device knows, in growing batches.

    The host asks once for each batch. A round past the end must do nothing.
    """
    first = 1
    while True:
        rounds = range(first, first + min(2 * first, _LONGEST_BATCH))
        yield rounds
        first = rounds.stop


def _paired(where: str, parameters: list[Parameter], values: Any) -> list[tuple[Parameter, Any]]:
    if not isinstance(values, tuple) or len(values) != len(parameters):
        raise TypeError(f"{where} takes ({', '.join(name for _, name in parameters)})")
    return list(zip(parameters, values))
