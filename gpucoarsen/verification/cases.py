"""Generated graphs and settings that reach the corners of every stage."""

from collections.abc import Callable, Iterable
from random import Random

from cpu_reference.graph import Edge, Graph, edge
from gpucoarsen.arrays import ONE_MACHINE, Sweep
from gpucoarsen.verification.comparison import Case


def _network(n: int, random: Random) -> Iterable[Edge]:
    return ((v, int(v * random.random() ** 3)) for v in range(1, n) for _ in range(3))


def _islands(n: int, random: Random) -> Iterable[Edge]:
    return ((v, random.randrange(v % 5, n, 5)) for v in range(n) if random.random() < 0.7)


def _grid(n: int, random: Random) -> Iterable[Edge]:
    width = max(int(n**0.5), 1)
    return ((v, v + step) for v in range(n) for step in (1, width) if v + step < n)


SHAPES: dict[str, Callable[[int, Random], Iterable[Edge]]] = {
    "network": _network,
    "islands": _islands,
    "grid": _grid,
    "star": lambda n, random: ((n // 2, v) for v in range(n)),
    "path": lambda n, random: ((v - 1, v) for v in range(1, n)),
    "clique": lambda n, random: ((u, v) for u in range(min(n, 40)) for v in range(u)),
    "edgeless": lambda n, random: (),
}
WEIGHTS: dict[str, Callable[[int, Random], int]] = {
    "equal": lambda index, random: 1,
    "small": lambda index, random: random.randrange(4),
    "rising": lambda index, random: index + 1,
    "huge": lambda index, random: random.randrange(2**45),
}


def make_graph(shape: str, n: int, edge_weights: str, vertex_weights: str, random: Random) -> Graph:
    edges = sorted({edge(u, v) for u, v in SHAPES[shape](n, random) if u != v})
    weights = {ends: WEIGHTS[edge_weights](index, random) for index, ends in enumerate(edges)}
    return Graph.from_edges(weights, (WEIGHTS[vertex_weights](v, random) for v in range(n)))


def with_directions(graph: Graph, random: Random) -> Graph:
    """Each edge becomes one of its two arcs, or both."""
    lost = {random.choice([(u, v), (v, u), None]) for u, v in graph.edges()}
    rows = enumerate(graph.adjacency)
    heads = [{v: weight for v, weight in row.items() if (u, v) not in lost} for u, row in rows]
    return Graph(heads, graph.vertex_weights, directed=True)


def make_case(graph: Graph, k: int, random: Random, constraints: int | None = None) -> Case:
    n, total = len(graph.vertices), sum(graph.vertex_weights)

    def mostly(usual: int, other: int) -> list[int]:
        share = random.choice([0, 0.2])
        return [random.randrange(other) if random.random() < share else usual for _ in range(n)]

    sweeps = [
        Sweep(
            key=random.getrandbits(63),
            sub_rounds=random.choice([1, 2, 8]),
            draws=random.choice([2, 12]),
            candidates=random.choice([1, 4]),
            exponent=random.choice([0, 4, 32]),
            exchange=exchange,
            halo_price=random.choice([0.0, 0.05, 1.5]),
            temperature=random.choice([0.0, 0.2, 2.0]),
            penalty_weight=random.choice([1.0, 300.0, 1e30]),
            decay=decay,
            evicts=random.random() < 0.7,
            blocks_per_machine=blocks_per_machine,
        )
        for exchange, decay, blocks_per_machine in zip(
            random.sample([False, True], 2),
            [0, random.choice([1, 100, 2**31])],
            [ONE_MACHINE, ONE_MACHINE if n % 3 == 0 else max(k // 2, 2)],
        )
    ]
    scattered = random.random() < 0.5
    degrees = [len(row) for row in graph.adjacency]
    further = [degrees, *(mostly(0, 3) for _ in range(15))]
    columns = [graph.vertex_weights, *further][: constraints or random.choice([1, 1, 2, 3, 17])]
    return Case(
        graph,
        with_directions(graph, Random(len(graph.vertices) + k)),
        sizes=mostly(1, 1000),
        key=random.getrandbits(63),
        trees=random.choice([1, 9, 20, 37]),
        groups=mostly(0, min(n, 3)),
        max_weight=max(random.choice([2, 5, n]) * total // n, 1),
        labels=[random.randrange(k) if scattered else v * k // n for v in range(n)],
        fixed=mostly(-1, k),
        loads=[list(row) for row in zip(*columns)],
        limits=[
            [int(sum(column) / k * random.uniform(0.8, 1.4)) + 1 for column in columns]
            for _ in range(k)
        ],
        sweeps=sweeps,
    )


def standard_cases(n: int) -> list[Case]:
    """Every shape, with the kinds of weight, the values of k and the constraints in rotation."""
    random, kinds, counts = Random(n), list(WEIGHTS), [8, 2, 70, 3, 32, 64]
    return [
        make_case(
            make_graph(shape, n, kinds[(i + 2) % 4], kinds[i // 2 % 4], random),
            counts[i % 6],
            random,
            constraints=[2, 1, 1, 17, 3][i % 5],
        )
        for i, shape in enumerate([*SHAPES, "network", "network"])
    ]
