"""The real CuPy and the real PTX, on a simulator that is not part of this repository."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpucoarsen import partition


@pytest.fixture
def simulated(data):
    """Runs the command on the simulated device, and returns what it prints."""
    simulator = data / "ptx-sim" / "run"
    if not simulator.exists() or not shutil.which("nvcc"):
        pytest.skip("this needs ptx-sim/ in the data folder, and nvcc")
    own = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def run(*words, **settings):
        line, environment = [simulator, *words, "--backend", "cuda"], os.environ | own | settings
        done = subprocess.run(line, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_the_stages_equal_the_reference(simulated, tmp_path):
    # The verdict on this device must not reach the user's cache.
    assert "cuda:0  refinement" in simulated("verify", "--quick", NUMBA_CACHE_DIR=str(tmp_path))


def test_a_real_network_gets_the_cpus_labels(simulated, data, tmp_path):
    graph = data / "graphs" / "networks" / "PGPgiantcompo.graph.xz"
    assert "on cuda:0" in simulated("partition", graph, "8", "-o", tmp_path / "labels")
    expected = partition(graph, 8, backend="cpu").labels
    assert np.loadtxt(tmp_path / "labels", int).tolist() == expected.tolist()
