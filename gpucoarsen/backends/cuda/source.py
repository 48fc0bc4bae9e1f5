"""The kernels' source as one string, and the signatures that it declares."""

import functools
import re
from importlib import resources
from typing import NamedTuple

# CuPy's compile cache ignores included files, so these are joined, in this order, instead.
FILES = (
    "common.cuh",
    "histogram.cu",
    "rows.cu",
    "row_sets.cu",
    "contrast.cu",
    "forest.cu",
    "conductance.cu",
    "ratings.cu",
    "matching.cu",
    "label_propagation.cu",
    "vectors.cu",
    "smoothing.cu",
    "merging.cu",
    "contraction.cu",
    "sparsification.cu",
    "metrics.cu",
    "nets.cu",
    "hypergraph.cu",
    "partial_sums.cu",
    "sampling.cu",
    "pin_counts.cu",
    "prices.cu",
    "targets.cu",
    "proposals.cu",
    "messages.cu",
    "refinement.cu",
    "placement.cu",
)
# A fused multiply-add would round differently from the CPU.
OPTIONS = ("--std=c++17", "--fmad=false")


class Parameter(NamedTuple):
    type: str  # such as "i64", "i32*" or a struct's name
    name: str


class Declarations(NamedTuple):
    kernels: dict[str, list[Parameter]]
    structs: dict[str, list[Parameter]]


@functools.cache
def kernel_source() -> str:
    folder = resources.files(__package__) / "kernels"
    return "".join(f'#line 1 "{name}"\n{(folder / name).read_text("utf-8")}' for name in FILES)


@functools.cache
def declarations(source: str) -> Declarations:
    code = re.sub(r"//.*|\bconst\b", "", source)

    def parameters(text: str) -> list[Parameter]:
        return [Parameter(*pair) for pair in re.findall(r"(\w+\*?)\s+(\w+)", text)]

    kernels = re.findall(r"^(?:LEAN_)?KERNEL (\w+)\(([^)]*)\)", code, re.MULTILINE)
    structs = re.findall(r"^struct (\w+) \{([^}]*)\}", code, re.MULTILINE)
    return Declarations(
        {name: parameters(text) for name, text in kernels},
        {name: parameters(text) for name, text in structs},
    )
