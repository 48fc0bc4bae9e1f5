"""HyperNetX holds pandas to an older release, so it has an environment of its own."""

import hypernetx
import pandas as pd

from gpucoarsen import Hypergraph, partition

NETS = {"a": [1, 2, 3], "b": [3, 4], "c": [4, 5, 6]}


def test_its_objects_and_its_matrix():
    given = hypernetx.Hypergraph(NETS)
    found = Hypergraph(given)
    columns = found.to_scipy().T.tolil().rows
    assert {net: sorted(found.ids[own]) for net, own in zip(found.net_ids, columns)} == NETS
    assert (
        partition(given, 2).edge_cut
        == partition(Hypergraph(given.incidence_matrix()), 2).edge_cut
        == 1
    )


def test_its_weights():
    weights = pd.DataFrame({"uid": ["c", "a", "b"], "weight": [5, 2, 9]})
    found = Hypergraph(hypernetx.Hypergraph(NETS, edge_properties=weights))
    assert dict(zip(found.net_ids, found.net_weights)) == {"a": 2, "b": 9, "c": 5}
