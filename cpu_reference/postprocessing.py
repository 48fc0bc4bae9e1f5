"""Greedy MCV postprocessing: section 4 and its appendix, generalised to k blocks.

In each round the boundary vertices take turns in random order. A vertex tries the other block
that holds most of its neighbours. It moves if that block has room, its own does not become
empty, and the largest volume among the blocks that the move touches does not rise.

With two blocks this is the paper's rule, "reduces or keeps the MCV". With more, comparing only
the touched blocks keeps the others from drifting up to the maximum.
"""

from collections import Counter
from collections.abc import Iterator

from cpu_reference.graph import Graph
from cpu_reference.metrics import block_sums, block_volumes
from cpu_reference.randomness import draw


class Postprocessing:
    def __init__(
        self, graph: Graph, sizes: list[int], fixed: list[int], limits: list[int], labels: list[int]
    ) -> None:
        self.graph, self.sizes, self.fixed, self.limits = graph, sizes, fixed, limits
        self.labels, k = list(labels), len(limits)
        self.volumes = block_volumes(graph, sizes, labels, k)
        self.weights = block_sums(graph.vertex_weights, labels, k)
        self.members = Counter(labels)
        # The paper's external degree, per block. It makes a move cost O(degree).
        self.neighbours_in = [Counter(labels[u] for u in row) for row in graph.adjacency]

    def rounds(self, count: int, key: int) -> Iterator[int]:
        """Runs the rounds, and yields each vertex that has just moved."""
        for number in range(count):
            boundary = [
                v for v in self.graph.vertices if self.other_blocks(v) and self.fixed[v] < 0
            ]
            for v in sorted(boundary, key=lambda v: (draw(draw(key, number), v) >> 31, v)):
                if self.other_blocks(v) and self.try_move(v):
                    yield v

    def other_blocks(self, v: int) -> int:
        return len(self.neighbours_in[v]) - (self.labels[v] in self.neighbours_in[v])

    def try_move(self, v: int) -> bool:
        source = self.labels[v]
        others = [self.labels[u] for u in self.graph.adjacency[v] if self.labels[u] != source]
        target = max(others, key=self.neighbours_in[v].__getitem__)  # ties: the lowest neighbour's
        fits = self.weights[target] + self.graph.vertex_weights[v] <= self.limits[target]
        if not fits or self.members[source] == 1:
            return False
        changes = self.move(v, target)
        touched = {source, target} | {block for block, change in changes.items() if change}
        if max(self.volumes[b] for b in touched) > max(
            self.volumes[b] - changes[b] for b in touched
        ):
            self.move(v, source)
        return self.labels[v] == target

    def move(self, v: int, target: int) -> Counter[int]:
        """Moves v, and returns the change in each block's volume."""
        source, affected = self.labels[v], [v, *self.graph.adjacency[v]]
        changes: Counter[int] = Counter()
        for u in affected:
            changes[self.labels[u]] -= self.sizes[u] * self.other_blocks(u)
        self.labels[v] = target
        for u in self.graph.adjacency[v]:
            self.neighbours_in[u][target] += 1
            self.neighbours_in[u][source] -= 1
            if self.neighbours_in[u][source] == 0:
                del self.neighbours_in[u][source]
        for u in affected:
            changes[self.labels[u]] += self.sizes[u] * self.other_blocks(u)
        for block, change in changes.items():
            self.volumes[block] += change
        for block, sign in ((source, -1), (target, 1)):
            self.weights[block] += sign * self.graph.vertex_weights[v]
            self.members[block] += sign
        return changes


def postprocess(
    graph: Graph,
    sizes: list[int],
    fixed: list[int],
    limits: list[int],
    labels: list[int],
    rounds: int,
    key: int,
) -> list[int]:
    state = Postprocessing(graph, sizes, fixed, limits, labels)
    for _ in state.rounds(rounds, key):
        pass
    return state.labels
