"""What `gpucoarsen verify` does. It prints as it goes, and returns whether all was well."""

import platform
from contextlib import nullcontext
from importlib.metadata import version

from gpucoarsen import __version__
from gpucoarsen.backends.choice import choose_gpu, cpu_backend, finely_threaded_cpu
from gpucoarsen.backends.cuda.compile_check import architectures, compile_for
from gpucoarsen.backends.cuda.device import NoGpuError
from gpucoarsen.backends.cuda.source import kernel_source
from gpucoarsen.backends.cuda.trial import Trial
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.cli.verify.whole_runs import whole_runs
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.verification.comparison import Comparison
from gpucoarsen.verification.trust import QUICK_VERTICES, check_stages, remember, remembering_faults

CASE_VERTICES = 600
NETWORK_SIZE = 20_000, 120_000
_THREADS = 3


def check_compilation() -> bool:
    for architecture in architectures():
        kernels = compile_for(kernel_source(), architecture).values()
        print(
            f"{architecture}: {len(kernels)} kernels built, with at most "
            f"{max(use.registers for use in kernels)} registers and "
            f"{sum(use.spill_bytes for use in kernels)} bytes of spills"
        )
    return True


def check_machine(backend: str, quick: bool = False) -> bool:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    print(f"gpucoarsen {__version__}, Python {platform.python_version()}, {libraries}")
    print(f"cpu: {platform.machine()}")
    backends, gpu = [finely_threaded_cpu(_THREADS)], None
    try:
        if backend != "cpu":
            gpu = choose_gpu(backend, cpu_backend(1))
            print(f"{gpu.name}: {gpu.describe()}")
            backends.append(gpu.finely_grained(cpu_backend(1)))
    except NoGpuError as error:
        if backend != "auto":
            raise
        print(f"cuda: NOT CHECKED, since {error}")
    # A quick check of a GPU need not wait for the CPU's kernels to compile.
    checked = backends[1:] if quick and gpu and backend != "auto" else backends
    with remembering_faults(gpu, quick) if gpu else nullcontext():
        vertices = QUICK_VERTICES if quick else CASE_VERTICES
        passed = {backend.name: _check_stages(backend, vertices) for backend in checked}
        for name, same in ({} if quick else _check_whole_runs(list(passed))).items():
            passed[name] &= same
    if gpu:
        remember(gpu, passed[gpu.name], quick)
    print("no differences" if all(passed.values()) else "DIFFERENCES FOUND")
    return all(passed.values())


def _check_stages(backend: Backend, vertices: int) -> bool:
    verdicts = check_stages(backend, vertices)
    for stage in verdicts.same:
        _say(backend.name, stage, "the reference", verdicts.differences.get(stage))
    return not verdicts.differences


def _check_whole_runs(names: list[str]) -> dict[str, bool]:
    graph, passed = complex_network(*NETWORK_SIZE), dict.fromkeys(names, True)
    for task, run in whole_runs(graph).items():
        expected = run(backend="cpu", threads=1)
        for name in names:
            with Trial(host_entries=graph.num_edges).running():
                comparison = Comparison(task, run(backend=name, threads=_THREADS), expected)
            _say(name, task, "one CPU thread's", comparison.difference)
            passed[name] &= comparison.same
    return passed


def _say(backend: str, subject: str, standard: str, difference: str | None) -> None:
    verdict = f"DIFFERS FROM {standard}: {difference}" if difference else f"equals {standard}"
    print(f"{backend:7} {subject:25} {verdict}")
