"""The reference samples fairly, and its nets count what batches fetch."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpu_reference import metrics, sampling
from cpu_reference.nets import net_halos
from cpu_reference.randomness import draw
from tests.graphs import keys, randoms, small_digraphs, small_graphs


@pytest.mark.parametrize("degree", [4, 12, 30, 31])
def test_picks_differ_and_each_tail_is_as_likely_as_any_other(degree):
    samples = [sampling.picks(list(range(degree)), 3, draw(1, key)) for key in range(10_000)]
    assert {len(set(sample)) for sample in samples} == {3}
    counts = Counter(tail for sample in samples for tail in sample)
    assert [counts[tail] for tail in range(degree)] == pytest.approx(
        [30_000 / degree] * degree, rel=0.12
    )


@given(
    small_graphs | small_digraphs,
    st.sampled_from([[[1, 2]], [[2, 0], [2, 0]], [[3, 2], [2, 2], [1, 1]]]),
    st.booleans(),
    keys,
    randoms,
)
def test_the_nets_count_what_each_blocks_batches_fetch(graph, fanouts, resamples, key, random):
    n, hops = len(graph.vertices), sampling.Hops(fanouts, resamples)
    bundles = sampling.bundles_of(graph, lambda u, v: (u + v) % 2)
    labels = [random.randrange(3) for _ in range(n)]
    steps = [[random.choices(range(n), k=2) for _ in range(-(-n // 2))] for _ in range(2)]
    expected = metrics.block_halos(graph, [1] * n, labels, 3)
    for step, examples in enumerate(steps):
        for block in range(3):
            batch = [v for seeds in examples if labels[seeds[0]] == block for v in seeds]
            met = sampling.sample_batch(bundles, batch, hops, draw(key, step))
            expected[block] += sampling.REHEARSED_WEIGHT * sum(labels[v] != block for v in met)
    nets = sampling.sampling_nets(graph, bundles, steps, hops, key, sampling.ALL)
    assert net_halos(nets, labels, 3) == expected
