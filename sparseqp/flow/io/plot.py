"""A map of a network, with each arc as wide as its flow and coloured by how full it is."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import shortest_path

from sparseqp.flow.io.export import arc_use
from sparseqp.flow.model.network import Network
from sparseqp.flow.proof.answer import Answer
from sparseqp.io.output import atomic_write, check_output, check_picture
from sparseqp.io.text import FilePath
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.errors import require
from sparseqp.model.result import Status

COLOURS = ("#2a6fdb", "#1fa5a0", "#e8b100", "#f06a00", "#c1121f")  # from empty to full
LABELS_UP_TO = 60  # nodes
PIVOTS = 50
RELAXED_UP_TO = 400  # nodes


def plot_map(result: Answer, path: FilePath | None) -> Any:
    figure = require("matplotlib.figure", "plot", "a plot").Figure((9, 7.5), layout="constrained")
    axes, network = figure.subplots(), result.network
    points = layout(network)
    arcs = _draw_arcs(axes, result, points)
    _draw_nodes(axes, network, points)
    axes.set_title(_title(result), parse_math=False)
    axes.set(aspect="equal")
    axes.margins(0.06)
    axes.set_axis_off()
    figure.colorbar(arcs, shrink=0.6, label="load, % of capacity")
    figure.supxlabel(
        f"Width is flow, up to {largest(result.arc_flow):.6g}. Arcs keep to the right. "
        "Bottlenecks are edged in black, and unused arcs are grey.",
        fontsize=9,
    )
    if path is not None:
        kind = check_picture(path)
        check_output(path, network.files)
        with atomic_write(path, binary=True) as file:
            figure.savefig(file, format=kind, dpi=150)
    return figure


def layout(network: Network) -> Vector:
    """The nodes' coordinates, or else places at which distances resemble those in the graph."""
    known = network.coordinates
    if known is not None and np.isfinite(known[np.r_[network.tail, network.head]]).all():
        return known
    size = network.n_nodes
    if size < 3:
        return np.c_[np.arange(size), np.zeros(size)]
    graph = sp.csr_array((np.ones(network.n_arcs), (network.tail, network.head)), (size, size))
    count = size if size <= RELAXED_UP_TO else PIVOTS
    pivots = np.random.default_rng(0).permutation(size)[:count]
    hops = shortest_path(graph, "D", directed=False, unweighted=True, indices=np.sort(pivots)).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Classical scaling from the distances to the pivots alone, after Brandes and Pich (2006).
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    return _relaxed(points, hops) if count == size else points


def _relaxed(points: Vector, hops: Vector, steps: int = 100) -> Vector:
    """Move each node to where the others, the near ones most, would have it."""
    points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    place = points @ [1, 1j]
    for _ in range(steps):
        apart = place[:, None] - place
        wanted = place + hops * apart / (abs(apart) + 1e-12)
        place = (weight * wanted).sum(axis=1) / weight.sum(axis=1)
    return np.c_[place.real, place.imag]


def _draw_arcs(axes: Any, result: Answer, points: Vector) -> Any:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap

    network, flow = result.network, result.arc_flow
    start, end = points[network.tail], points[network.head]
    widest = float(np.clip(60 / np.sqrt(network.n_arcs + 1), 1.5, 6))  # points
    extent = largest(np.ptp(np.r_[start, end], axis=0)) if network.n_arcs else 0.0
    along = (end - start) / (np.hypot(*(end - start).T)[:, None] + 1e-300)
    aside = along[:, ::-1] * [1, -1] * extent * widest / 900
    segments = np.stack([start + aside, end + aside], axis=1)
    width = widest * (0.15 + 0.85 * flow / (largest(flow) or 1))
    use = 100 * arc_use(network, flow)
    used = np.flatnonzero(flow > 0)[use[flow > 0].argsort()]
    edged = [arc for limit in result.bottlenecks() for arc in limit.arcs if flow[arc] > 0]
    coloured = LineCollection(
        list(segments[used]),
        linewidths=width[used],
        array=use[used],
        cmap=LinearSegmentedColormap.from_list("use", COLOURS),
        clim=(0, 100),
    )
    for lines in (
        LineCollection(list(segments[flow <= 0]), linewidths=0.5, colors="0.8"),
        LineCollection(list(segments[edged]), linewidths=width[edged] + widest / 3, colors="k"),
        coloured,
    ):
        axes.add_collection(lines)
    return coloured


def _draw_nodes(axes: Any, network: Network, points: Vector) -> None:
    few = network.n_nodes <= LABELS_UP_TO
    axes.scatter(*points.T, s=30 if few else min(6, 1000 / network.n_nodes), c="0.2", zorder=3)
    if few:
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.4"}
        style = {"ha": "center", "va": "center", "size": 8, "bbox": box, "parse_math": False}
        for node, point in zip(network.nodes, points, strict=True):
            axes.annotate(str(node), point, zorder=4, **style)


def _title(result: Answer) -> str:
    figure = f"{result.goal} {result.objective:.7g}"
    if result.status == Status.INFEASIBLE:
        figure = f"{result.share:.2%} of the demand fits" if result.share >= 0 else "no flow"
    return f"{result.network.name or 'network'}: {result.status}, {figure}"
