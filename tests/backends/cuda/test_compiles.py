"""The kernels build with NVRTC, and the stand-in agrees with the real CuPy's interface."""

import inspect

import cupy
import pytest

from gpucoarsen import BackendError
from gpucoarsen.backends.cuda.compile_check import architectures, compile_for
from gpucoarsen.backends.cuda.source import declarations, kernel_source
from tests.backends.cuda.host import cupy_stand_in


@pytest.mark.parametrize("architecture", architectures())
def test_every_kernel_builds_without_spills(architecture):
    kernels = compile_for(kernel_source(), architecture)
    assert kernels.keys() == declarations(kernel_source()).kernels.keys()
    assert {name: use for name, use in kernels.items() if use.spill_bytes or use.stack_bytes} == {}
    assert kernels["propose_moves"].registers <= 64


def test_a_build_error_names_its_file():
    with pytest.raises(BackendError, match=r"forest\.cu"):
        compile_for(kernel_source().replace("*hooked = 1;", "*hooked = one;"), "sm_75")


def parameters(function):
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # ufuncs and some extension types have no signature
        return None


def test_the_stand_in_offers_nothing_that_cupy_lacks():
    own = {"installed", "contextmanager", "result_of", "unwrap"}
    functions = {
        name: function
        for name, function in vars(cupy_stand_in).items()
        if inspect.isfunction(function) and name not in own and not name.startswith("_")
    }
    assert len(functions) > 12
    for name, function in functions.items():
        ours, theirs = parameters(function), parameters(getattr(cupy, name))
        if isinstance(getattr(cupy, name), cupy.ufunc):
            theirs = ["arrays", "out"]
        assert theirs is None or theirs[: len(ours)] == ours, name
    for name, member in vars(cupy_stand_in.ndarray).items():
        if name != "_indexing" and (callable(member) or isinstance(member, property)):
            assert hasattr(cupy.ndarray, name), name
    assert callable(cupy.RawModule.get_function) and hasattr(cupy.cuda.Device, "attributes")
    assert callable(cupy.cuda.Stream.synchronize)
    for name, part in vars(cupy_stand_in.cuda).items():
        real = getattr(cupy.cuda, name)
        for member in [] if callable(part) else vars(part):
            assert hasattr(real, member), f"cuda.{name}.{member}"
    assert issubclass(cupy.cuda.runtime.CUDARuntimeError, RuntimeError)
