"""The real CuPy and the real PTX, on a simulator that is not part of this repository."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def test_the_stages_equal_the_reference_on_the_simulated_device(data, tmp_path):
    simulator = data / "ptx-sim" / "run"
    if not simulator.exists() or not shutil.which("nvcc"):
        pytest.skip("this needs ptx-sim/ in the data folder, and nvcc")
    # The verdict on this device must not reach the user's cache.
    own = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    own |= {"NUMBA_CACHE_DIR": str(tmp_path)}
    line = [simulator, "verify", "--quick", "--backend", "cuda"]
    done = subprocess.run(line, env=os.environ | own, capture_output=True, text=True)
    assert done.returncode == 0 and "cuda:0  refinement" in done.stdout, done.stdout + done.stderr
