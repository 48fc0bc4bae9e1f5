"""Whatever is wrong with the cache of compiled code, a run goes on."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gpucoarsen
from gpucoarsen.randomness import derive

ONE_KERNEL = "import numpy, gpucoarsen.jit.rows as r; print(*r.hashes(1, numpy.arange(1)))"
# The tests may run as root, whom permissions do not stop.
READ_ONLY = """
import os, tempfile
def refuse(dir, make=tempfile.TemporaryFile):
    if str(dir).startswith(os.environ["XDG_CACHE_HOME"]):
        raise OSError(30, "Read-only file system")
    return make(dir=dir)
tempfile.TemporaryFile = refuse
"""
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"


@pytest.fixture(params=["", "1"], ids=["overridden", "plain"])
def run(request, tmp_path):
    """Runs one kernel in a new process, from a copy of the package, and returns the notices."""
    package = shutil.copytree(Path(gpucoarsen.__file__).parent, tmp_path / "gpucoarsen")
    files = set(package.rglob("*"))
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    environment["GPUCOARSEN_PLAIN_NUMBA"] = request.param

    def notices(prelude=""):
        command = [sys.executable, "-B", "-c", prelude + ONE_KERNEL]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.stdout == f"{derive(1, 0)}\n", done.stderr
        assert set(package.rglob("*")) == files
        return [line.split()[0] for line in done.stderr.splitlines()]

    return notices


def test_a_damaged_file_is_compiled_again_and_replaced(run, tmp_path):
    assert run() == ["compiling"]
    for suffix in ("nbi", "nbc"):
        (path,) = (tmp_path / "cache").rglob(f"*.{suffix}")
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        assert run() == ["compiling"]
    assert run() == []


def test_a_full_or_read_only_cache_gets_a_notice_and_is_still_read(run):
    assert run(FULL) == run(READ_ONLY) == ["compiling", "cannot"]
    run()
    assert run(READ_ONLY) == []


def test_only_entries_that_have_long_been_unused_are_removed(run, tmp_path):
    root = tmp_path / "cache" / "gpucoarsen"
    for name, days in (("0" * 16, 61), ("1" * 16, 59), ("notes", 400)):
        (root / name / "kernels").mkdir(parents=True)
        os.utime(root / name, (time.time() - days * 86_400,) * 2)
    run()
    assert [(root / name).exists() for name in ("0" * 16, "1" * 16, "notes")] == [False, True, True]
