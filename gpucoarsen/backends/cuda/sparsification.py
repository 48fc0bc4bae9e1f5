"""A sample of the edges, with one running sum. Its size is the scalar that reaches the host."""

from gpucoarsen.arrays import Csr
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import arcs_of, forget_arcs


def sparsify(launch: Launcher, graph: Csr, degree: int, key: int) -> Csr:
    xp, arcs = launch.xp, arcs_of(launch, graph)
    places = xp.zeros(arcs.size + 1, "int64")
    launch("sample_arcs", arcs.size, arcs, degree, key, places)
    places = launch.cumsum(places)
    count = int(places[-1])  # synchronises
    heads, weights = xp.empty(count, "int32"), xp.empty(count, "int64")
    launch("copy_sampled_arcs", arcs.size, arcs, places, heads, weights)
    forget_arcs(launch)
    return Csr(places[graph.offsets], heads, weights, graph.vertex_weights)
