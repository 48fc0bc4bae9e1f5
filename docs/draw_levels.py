"""Draws the picture of the guide to coarsening: python docs/draw_levels.py"""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

import gpucoarsen

# Five round towns, and the roads between them. Points are joined to their nearest five.
random = np.random.default_rng(3)
towns = np.array([[0, 0], [3, 0.6], [1.2, 2.8], [4.2, 3.4], [-0.8, 4.2]])
roads = [np.linspace(towns[a], towns[b], 40) for a, b in [(0, 1), (1, 2), (2, 3), (2, 4), (0, 2)]]
points = np.vstack([random.normal(towns, 0.33, (200, 5, 2)).reshape(-1, 2), *roads])
points += random.normal(0, 0.03, points.shape)
nearest = KDTree(points).query(points, 6)[1][:, 1:]
graph = gpucoarsen.Graph.from_edges(np.arange(nearest.size) // 5, nearest.reshape(-1))
hierarchy = gpucoarsen.coarsen(graph, size=40, rating="spectral")

figure = Figure(figsize=(12, 3.3), layout="constrained")
for axes, number in zip(figure.subplots(1, 4), (0, 2, 3, -1)):
    level, places = hierarchy.levels[number], hierarchy.restrict(points, number, reduce="mean")
    ends = np.column_stack(level.to_scipy().nonzero())
    axes.add_collection(LineCollection(list(places[ends]), colors="0.6", linewidths=0.4, zorder=1))
    colours = hierarchy.restrict(hierarchy.clusters(), number, reduce="max") % 20
    axes.scatter(*places.T, s=3 * level.vertex_weights, c=colours, cmap="tab20", zorder=2)
    error = f", error {hierarchy.eigenvalue_error(number):.2f}" if number else ""
    axes.set(title=f"{level.num_vertices:,} vertices{error}", xlim=(-2, 5.4), ylim=(-1.2, 5.4))
    axes.set_axis_off()
figure.savefig(Path(__file__).with_name("coarse-levels.png"), dpi=90)
