"""The examples in the docs and docstrings run, and print what they show."""

import doctest
import importlib.util
import inspect
import re
import shlex
import subprocess
import sys
from typing import Any

import pytest

import gpucoarsen
from docs import write_api
from tests.pages import (
    PAGES,
    ROOT,
    SCHEDULER,
    blocks,
    python_examples,
    write_hypergraphs,
    write_samples,
)

COMMANDS = [shlex.split(line, comments=True) for text in blocks("sh") for line in text.splitlines()]
OURS = [words for words in COMMANDS if words[0] == "gpucoarsen"]


@pytest.fixture
def samples(tmp_path, monkeypatch):
    write_samples(tmp_path)
    write_hypergraphs(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def output_of(words):
    done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_transcripts(page):
    text = page.read_text("utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, page.name, page.name, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("words", [w for w in OURS if SCHEDULER not in w], ids=" ".join)
def test_commands(samples, words):
    assert output_of(words)


def test_examples_on_a_cluster(samples):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        address, names = cluster.scheduler_address, {}
        for words in (words for words in OURS if SCHEDULER in words):
            output_of([word.replace(SCHEDULER, address) for word in words])
        for code in python_examples("dask"):
            exec(code.replace(SCHEDULER, address), names)
    assert names["result"].backend == "dask" and (samples / "edges.part.8.parquet").exists()


def test_the_commands_that_install_and_benchmark_name_what_exists():
    """They are too slow to run here, or would run these tests again."""
    for program, *arguments in (words for words in COMMANDS if words not in OURS):
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        elif program == "pip":
            assert arguments == ["install", "."]
        else:
            assert importlib.util.find_spec(arguments[1])


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_docstrings():
    for module in {getattr(gpucoarsen, name).__module__ for name in gpucoarsen.__all__}:
        assert not doctest.testmod(
            sys.modules[module], extraglobs={"Graph": gpucoarsen.Graph}
        ).failed


def test_the_reference_and_the_refusals_are_what_the_code_gives():
    assert write_api.PAGE.read_text() == write_api.page(), "run: python docs/write_api.py"
    assert write_api.GUIDE.read_text() == write_api.guide(), "run: python docs/write_api.py"


@pytest.mark.parametrize("name", [name for name in gpucoarsen.__all__ if name.islower()])
def test_help_has_every_parameter_with_a_real_type(name):
    function = getattr(gpucoarsen, name)
    terms = re.findall(r"^([\w, ]+?)(?: : .*)?\n    ", inspect.getdoc(function), re.MULTILINE)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.name in ", ".join(terms).split(", ")
        assert parameter.annotation not in (Any, parameter.empty)
