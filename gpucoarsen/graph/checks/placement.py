"""Where a public call works on a user's arrays: on their GPU if it can, and else on the host."""

import functools
import logging
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from gpucoarsen.arrays import Array, device_number, is_on_device
from gpucoarsen.backends.cuda.device import borrowed, import_cupy, is_cuda_error, is_out_of_memory
from gpucoarsen.errors import BackendError

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")
_log = logging.getLogger("gpucoarsen")


class _Call(ExitStack):
    def __init__(self, on_host: bool) -> None:
        super().__init__()
        self.on_host = on_host
        self.device: int | None = None  # that of the first array on a GPU


_call: ContextVar[_Call | None] = ContextVar("call", default=None)


def follows_data(function: Callable[Parameters, Outcome]) -> Callable[Parameters, Outcome]:
    """The GPU of the first array that is `placed` stays current until the call ends.

    If that GPU runs out of memory, the call starts again with all arrays copied to the host.
    """

    def attempt(call: _Call, arguments: Any, options: Any) -> Outcome:
        token = _call.set(call)
        try:
            with call:
                return function(*arguments, **options)
        finally:
            _call.reset(token)

    @functools.wraps(function)
    def following(*arguments: Parameters.args, **options: Parameters.kwargs) -> Outcome:
        if _call.get():
            return function(*arguments, **options)
        call = _Call(on_host=False)
        try:
            return attempt(call, arguments, options)
        except Exception as error:
            if call.device is None:
                raise
            if not is_out_of_memory(import_cupy(), error):
                if is_cuda_error(import_cupy(), error):
                    raise BackendError(
                        f"cuda:{call.device} failed, and holds the input ({error})"
                    ) from error
                raise
        _log.warning("cuda:%d ran out of memory, so the input was copied to the host", call.device)
        return attempt(_Call(on_host=True), arguments, options)

    return following


def placed(array: Any) -> Array:
    """Any library's array on a GPU, as CuPy's on the call's device or as NumPy's."""
    call = _call.get()
    if hasattr(array, "cpu") and ((call and call.on_host) or not _has_cupy()):
        return array.cpu().numpy()
    cupy = import_cupy()
    if not isinstance(array, cupy.ndarray):
        # Unlike PyTorch's array interface, DLPack waits for the stream that writes the array.
        array = cupy.from_dlpack(array) if hasattr(array, "__dlpack__") else cupy.asarray(array)
    if call is None:
        return array
    if call.on_host:
        return array.get()
    if call.device is None:
        call.device = device_number(array)
        call.enter_context(borrowed(cupy, call.device))
    return cupy.asarray(array)


def device_of(array: Array) -> AbstractContextManager[Any]:
    """Makes the array's GPU current, if it lies on one."""
    return (
        sys.modules["cupy"].cuda.Device(device_number(array))
        if is_on_device(array)
        else nullcontext()
    )


def _has_cupy() -> bool:
    try:
        return bool(import_cupy())
    except BackendError:
        return False
