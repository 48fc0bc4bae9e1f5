"""The one way to launch a kernel. CuPy checks no argument, so this checks them all."""

import operator
from typing import Any

import numpy as np

from gpucoarsen.backends.cuda.source import OPTIONS, Parameter, declarations

WARP = 32
BLOCK = 256
_BLOCKS_PER_PROCESSOR = 8
_DTYPES = {
    "i64*": "int64",
    "i32*": "int32",
    "u32*": "uint32",
    "u16*": "uint16",
    "double*": "float64",
}


class Launcher:
    """The compiled kernels on the current device."""

    def __init__(self, cupy: Any, source: str) -> None:
        self.xp = cupy
        self._declared = declarations(source)
        module = cupy.RawModule(code=source, options=OPTIONS)
        self._kernels = {name: module.get_function(name) for name in self._declared.kernels}
        processors = cupy.cuda.Device().attributes["MultiProcessorCount"]
        # Enough threads to fill the device, for kernels that stride over a list of unknown length.
        self.resident_threads: int = processors * _BLOCKS_PER_PROCESSOR * BLOCK

    def __call__(self, name: str, threads: int, *arguments: Any, block: int = BLOCK) -> None:
        """Launch at least so many threads. A struct's argument is a tuple of its fields."""
        values = []
        for parameter, argument in _paired(name, self._declared.kernels[name], arguments):
            words = np.array(
                self._words(f"{name}: {parameter.name}", parameter, argument), np.int64
            )
            # CuPy passes a NumPy array of one element by value, whatever that element's size.
            values.append(words.view([("words", np.int64, (len(words),))]))
        if threads:  # CuPy would raise a grid of 0 to 1
            self._kernels[name]((-(-threads // block),), (block,), tuple(values))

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


def _paired(where: str, parameters: list[Parameter], values: Any) -> list[tuple[Parameter, Any]]:
    if not isinstance(values, tuple) or len(values) != len(parameters):
        raise TypeError(f"{where} takes ({', '.join(name for _, name in parameters)})")
    return list(zip(parameters, values))
