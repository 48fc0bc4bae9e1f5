"""The examples in the docs and docstrings run, and print what they show."""

import doctest
import inspect
import re
import sys
from pathlib import Path
from typing import Any

import pytest

import gpucoarsen
from docs import write_api

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "docs/coarsening.md"])
def test_pages(page):
    text = (ROOT / page).read_text().replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_docstrings():
    for module in {getattr(gpucoarsen, name).__module__ for name in gpucoarsen.__all__}:
        assert not doctest.testmod(
            sys.modules[module], extraglobs={"Graph": gpucoarsen.Graph}
        ).failed


def test_the_reference_page_is_what_the_docstrings_give():
    assert write_api.PAGE.read_text() == write_api.page(), "run: python docs/write_api.py"


@pytest.mark.parametrize("name", [name for name in gpucoarsen.__all__ if name.islower()])
def test_help_has_every_parameter_with_a_real_type(name):
    function = getattr(gpucoarsen, name)
    terms = re.findall(r"^([\w, ]+?)(?: : .*)?\n    ", inspect.getdoc(function), re.MULTILINE)
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.name in ", ".join(terms).split(", ")
        assert parameter.annotation not in (Any, parameter.empty)
