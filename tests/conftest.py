import uuid
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings

from gpucoarsen.backends.cuda.device import NoGpuError, count_gpus
from gpucoarsen.verification import break_even, trust
from tests.backends.cuda.host import cupy_stand_in

_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure in the reference takes minutes, so only the thorough profile does it.
_unshrunk = [Phase.explicit, Phase.generate]
settings.register_profile("quick", max_examples=25, derandomize=True, phases=_unshrunk, **_common)
settings.register_profile("thorough", max_examples=500, **_common)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, help="a folder with graphs/ and formats/, for more tests")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--data"):
        config.hook.pytest_deselected(items=[item for item in items if "data" in item.fixturenames])
        items[:] = [item for item in items if "data" not in item.fixturenames]


@pytest.fixture(scope="session")
def data(request):
    return request.config.getoption("--data").resolve()


@pytest.fixture(autouse=True)
def verdicts(monkeypatch, tmp_path_factory):
    """Keeps what tests find out about a stand-in, broken or not, out of the user's cache."""
    folder = tmp_path_factory.getbasetemp() / uuid.uuid4().hex
    for module in (trust, break_even):
        monkeypatch.setattr(module, "cache", SimpleNamespace(root=lambda: folder))
    monkeypatch.setattr(trust, "_verdicts", {})


@pytest.fixture
def cuda():
    """Makes the CUDA backend work: on the GPU if there is one, and else on the host build."""
    try:
        count_gpus()
        stand_in = nullcontext()
    except NoGpuError:
        stand_in = cupy_stand_in.installed()
    with stand_in:
        yield


@pytest.fixture
def usage():
    """The host build, GPU or not, with its record of launches, transfers and memory."""
    with cupy_stand_in.installed() as record:
        yield record


@pytest.fixture
def write(tmp_path):
    def written(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written
