"""What the tests of the readers share."""

import io
from itertools import pairwise

from gpucoarsen.graph.columns.doubt import TwoReadings
from gpucoarsen.graph.hypergraphs.building import incidence_of
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.reading import read_file


def read(text, **options):
    """Unlike `read_graph`, it takes each option of the command, and gives hypergraphs too."""
    return read_file(io.StringIO(text) if isinstance(text, str) else text, ReadOptions(**options))


def readings_of(text, **options):
    """What each option that a refusal names gives, with those of any refusals that follow."""
    try:
        return [read(text, **options)]
    except TwoReadings as error:
        meanings = [options | dict(meaning.options) for meaning in error.meanings]
    assert options not in meanings, "the option that was given is asked for again"
    found = []
    for given in meanings:
        try:
            found += readings_of(text, **given)
        except ValueError:  # not each reading holds to the end of the file
            continue
    return found


def names_in(graph):
    ids = graph.ids() if graph.has_ids else graph.ids() + graph.first_number
    return list(map(str, ids.tolist()))


def edges_in(graph):
    """The weight of each pair of names."""
    if graph.nets:
        return None
    names, (offsets, heads) = names_in(graph), graph.csr[:2]
    weights = graph.edge_weights() if len(graph.network.all_arcs[2]) else [1] * len(heads)
    return {
        frozenset([name, names[heads[arc]]]): weights[arc]
        for v, name in enumerate(names)
        for arc in range(offsets[v], offsets[v + 1])
    }


def nets_in(hypergraph):
    """The names in each net, sorted."""
    if not hypergraph.nets:
        return None
    names, (offsets, pins) = names_in(hypergraph), incidence_of(hypergraph).pins
    return sorted(sorted(names[v] for v in pins[a:b]) for a, b in pairwise(offsets))
