"""The examples in the docs and docstrings run, and print what they show."""

import doctest
import sys
from pathlib import Path

import pytest

import gpucoarsen

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md"])
def test_pages(page):
    text = (ROOT / page).read_text().replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_docstrings():
    for module in {getattr(gpucoarsen, name).__module__ for name in gpucoarsen.__all__}:
        assert not doctest.testmod(sys.modules[module]).failed


def test_the_reference_page_names_all_that_is_public():
    page = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in gpucoarsen.__all__ if name not in page] == []
