"""The conductance of all fundamental cuts in linear time (section 6), and Cond (section 5)."""

from collections import Counter
from math import inf, nan

from cpu_reference.graph import Edge, Graph
from cpu_reference.lca import RootedForest


class PostorderPass:
    """The paper's three algorithms. `cond[u]` belongs to u's parent edge, and is NaN at a root."""

    def __init__(self, graph: Graph, parent: list[int]) -> None:
        self.graph, self.tree = graph, RootedForest(parent)
        self.subtree_vol = [0] * len(parent)
        self.intra_weight = [0] * len(parent)
        self.inter_weight = [0] * len(parent)
        self.cond = [nan] * len(parent)
        # The paper's graph is connected. Here vol(V) is the volume of a vertex's component.
        self.component_vol: Counter[int] = Counter()
        for u in graph.vertices:
            self.component_vol[self.tree.root[u]] += graph.volume([u])
        for u in self.tree.postorder:
            if self.tree.children[u]:
                self.non_leaf(u)
            else:
                self.leaf(u)

    def leaf(self, u: int) -> None:
        self.subtree_vol[u] = self.graph.volume([u])
        for t, weight in self.graph.adjacency[u].items():
            if not self.tree.has_edge(u, t):
                self.intra_weight[self.tree.lca(u, t)] += weight
                self.inter_weight[u] += weight
        self.set_conductance(u)

    def non_leaf(self, u: int) -> None:
        label = self.tree.label
        for t, weight in self.graph.adjacency[u].items():
            if self.tree.has_edge(u, t):
                if label[u] < label[t]:
                    self.subtree_vol[u] += self.subtree_vol[t]
                    self.inter_weight[u] += self.inter_weight[t]
            elif label[t] < label[u] or label[t] > self.tree.max_label_descendants[u]:
                self.intra_weight[self.tree.lca(u, t)] += weight
                self.inter_weight[u] += weight
        self.subtree_vol[u] += self.graph.volume([u])
        self.inter_weight[u] -= self.intra_weight[u]
        self.set_conductance(u)

    def set_conductance(self, u: int) -> None:
        """Equation (9). A side without volume has a cut without weight, of conductance 0."""
        parent = self.tree.parent[u]
        if parent >= 0:
            cut = self.inter_weight[u] + self.graph.adjacency[u][parent]
            rest = self.component_vol[self.tree.root[u]] - self.subtree_vol[u]
            self.cond[u] = float(cut) / float(max(min(self.subtree_vol[u], rest), 1))


def cut_conductance(graph: Graph, parent: list[int]) -> list[float]:
    return PostorderPass(graph, parent).cond


def path_minima(graph: Graph, parent: list[int], conductance: list[float]) -> dict[Edge, float]:
    """Cond, equation (8): the least conductance on the tree path between an edge's ends."""
    tree = RootedForest(parent)
    minima = {}
    for edge in graph.edges():
        top, least = tree.lca(*edge), inf
        for v in edge:
            while v != top:
                least, v = min(least, conductance[v]), parent[v]
        minima[edge] = least
    return minima
