"""Builds kernel sources for the host with g++, and launches them."""

import ctypes
import functools
import hashlib
import os
import subprocess
import tempfile
import threading
from pathlib import Path

from gpucoarsen.backends.cuda.source import declarations

HEADER = Path(__file__).with_name("cuda_on_host.h")
BUILDS = Path(__file__).parents[4] / "build" / "host-kernels"
FLAGS = ("-std=c++17", "-shared", "-fPIC", "-ffp-contract=off", "-fno-strict-aliasing")
WARNINGS = ("-Wall", "-Werror", "-Wno-unknown-pragmas", "-Wno-unused-function")
OPTIMISED = ("-O2", "-fvisibility-inlines-hidden", "-fno-semantic-interposition")
SANITISED = ("-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
COUNTING_STEPS = ("-O1", "-fsanitize-coverage=trace-pc")
_ERRORS = {
    1: "not all threads reached a barrier or shuffle",
    2: "the arguments' sizes are wrong",
    3: "a 64-bit atomic in shared memory, which a GPU makes a loop of compare-and-swap",
}
_one_launch_at_a_time = threading.Lock()


class BuildError(Exception):
    pass


class LaunchError(Exception):
    pass


@functools.cache
def build(source, flags):
    exports = "".join(f"EXPORT_KERNEL({name})\n" for name in declarations(source).kernels)
    code = HEADER.read_text() + source + exports
    library = BUILDS / f"{hashlib.sha256(repr((code, flags)).encode()).hexdigest()[:20]}.so"
    if not library.exists():
        BUILDS.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILDS) as folder:
            draft = Path(folder, "kernels.so")
            command = ["g++", *FLAGS, *WARNINGS, *flags, "-x", "c++", "-", "-o", draft]
            environment = {k: v for k, v in os.environ.items() if k != "LD_PRELOAD"}
            done = subprocess.run(
                command, input=code, text=True, capture_output=True, env=environment
            )
            if done.returncode:
                raise BuildError(done.stderr)
            draft.replace(library)
    return ctypes.CDLL(str(library))


def launch(library, name, grid, block, first_block, seed, arguments):
    """`arguments` are NumPy arrays that hold each parameter's bytes.

    Returns the atomics in global memory, and the most steps that one thread took.
    """
    count = len(arguments)
    addresses = (ctypes.c_void_p * count)(*(argument.ctypes.data for argument in arguments))
    sizes = (ctypes.c_size_t * count)(*(argument.nbytes for argument in arguments))
    with _one_launch_at_a_time:
        verdict = getattr(library, f"launch_{name}")(
            grid,
            block,
            first_block,
            ctypes.c_uint64(seed),
            addresses,
            sizes,
            ctypes.c_size_t(count),
        )
        counts = [
            ctypes.c_uint64.in_dll(library, n).value for n in ("global_atomics", "most_steps")
        ]
    if verdict:
        raise LaunchError(f"{name}: {_ERRORS[verdict]}")
    return counts
