"""Prints the lowest release that pyproject.toml allows of each library, for pip."""

import tomllib
from pathlib import Path

EXTRAS = "plot", "networkx", "mesh", "dask"

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
extras = (project["optional-dependencies"][extra] for extra in EXTRAS)
for requirements in (project["dependencies"], *extras):
    print(*(requirement.replace(">=", "==") for requirement in requirements), sep="\n")
