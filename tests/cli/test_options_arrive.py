"""Each option of a command reaches the request, or the library function of the same name."""

import inspect

import pytest

import gpucoarsen
from gpucoarsen.api import running

HARDWARE = {"backend": "cpu", "threads": 3}
SEARCH = {"objective": "volume", "preset": "strong", "seed": 7}
RATING = {"rating": "ex_alg", "trees": 5}


@pytest.fixture
def received(monkeypatch, run, write):
    """Runs a command, and returns the arguments that its function got."""
    write("0\n0\n0\n1\n1\n1\n", "given")

    def invoke(line):
        arguments, coarsen, task_of = {}, gpucoarsen.coarsen, running.task_of

        def spy_on_coarsen(*given, **named):
            arguments.update(inspect.signature(coarsen).bind(*given, **named).arguments)
            return coarsen(*given, **named)

        def spy_on_request(graph, request):
            arguments.update(vars(request))
            return task_of(graph, request)

        monkeypatch.setattr(gpucoarsen, "coarsen", spy_on_coarsen)
        monkeypatch.setattr(running, "task_of", spy_on_request)
        run(line)
        return arguments

    return invoke


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("partition g.graph 2", SEARCH | RATING | {"runs": 2}),
        ("refine g.graph given", SEARCH),
        ("evaluate g.graph given", {}),
        ("coarsen g.graph", RATING | {"preset": "fast", "seed": 7, "size": 3}),
    ],
)
def test_plain_values(received, line, options):
    options = options | HARDWARE
    arguments = received(
        " ".join([line, *(f"--{name} {value}" for name, value in options.items())])
    )
    assert {name: arguments.get(name) for name in options} == options


@pytest.mark.parametrize("line", ["partition g.graph 2", "refine g.graph given"])
def test_fixed_vertices(received, write, line):
    write("1\n-1\n-1\n-1\n-1\n0\n", "fixed")
    assert list(received(f"{line} --fixed fixed")["fixed"]) == [1, -1, -1, -1, -1, 0]


@pytest.mark.parametrize(
    "line", ["partition g.graph 2", "refine g.graph given", "evaluate g.graph given"]
)
def test_the_sampling_job(received, write, line):
    write("1\n0\n1\n0\n1\n1\n", "mask")
    job = received(f"{line} --train mask --fanouts 3,2 --batch-size 2")["sampling"]
    assert (list(job.fanouts), job.batch_size) == ([3, 2], 2)


@pytest.mark.parametrize("line", ["partition g.graph 2", "refine g.graph given"])
@pytest.mark.parametrize("flags", ["--connected --message-cost 1000", "-contig -minconn"])
def test_the_shape_of_the_blocks(received, line, flags):
    arguments = received(f"{line} {flags} --underload 0.4")
    assert [arguments[n] for n in ("connected", "message_cost", "underload")] == [True, 1000, 0.4]
