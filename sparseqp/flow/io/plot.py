"""A map of a network, with each arc as wide as its flow and coloured by how full it is."""

from typing import Any

import numpy as np

from sparseqp.flow.io.export import arc_use
from sparseqp.flow.io.layout import Crowding, layout
from sparseqp.flow.model.network import Network, describe_arcs
from sparseqp.flow.proof.answer import Answer
from sparseqp.io.output import atomic_write, check_output, check_picture
from sparseqp.io.text import FilePath
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.errors import require
from sparseqp.model.result import Status

COLOURS = ("#7fa8e8", "#1fa5a0", "#e8b100", "#f06a00", "#c1121f")  # from empty to full
LABELS_UP_TO, DOTS_UP_TO = 100, 300  # nodes
NUMBERED = 10  # the arcs that the key lists
KEY_ROWS, NAME_LENGTH = 5, 44
# Lengths are in points, which are also the map's coordinates.
WIDTH, HEIGHT, MARGIN, FONT = 648.0, 540.0, 30.0, 8.0
LEGEND_WIDTH, TITLE_HEIGHT, KEY_HEIGHT = 72.0, 30.0, 104.0
# What it costs a label to cover each thing.
UNUSED, USED, MARKED, TEXT = 0.3, 1.0, 20.0, 40.0

Marks = list[tuple[tuple[int, ...], str]]  # the arcs that matter most, with their figures


def plot_map(result: Answer, path: FilePath | None) -> Any:
    network = result.network
    points, size = _fitted(network, layout(network))
    page = np.array([WIDTH + LEGEND_WIDTH, size[1] + TITLE_HEIGHT + KEY_HEIGHT])
    figure = require("matplotlib.figure", "plot", "a plot").Figure(tuple(page / 72))
    axes = figure.add_axes((0, KEY_HEIGHT / page[1], *(size / page)))
    axes.set(xlim=(0, size[0]), ylim=(0, size[1]))
    axes.set_axis_off()
    axes.set_title(_title(result), parse_math=False)
    kind, marks = _marks(result)
    crowding = Crowding(size)
    arcs, segments = _draw_arcs(axes, result, points, marks, crowding)
    _draw_nodes(axes, network, points, crowding)
    _draw_key(axes, network, kind, marks, segments, crowding)
    bar = figure.add_axes(((WIDTH + 8) / page[0], 0.35, 12 / page[0], 0.45))
    figure.colorbar(arcs, bar, label=_shading(result)[0])
    if path is not None:
        file_type = check_picture(path)
        check_output(path, network.files)
        with atomic_write(path, binary=True) as file:
            figure.savefig(file, format=file_type, dpi=150)
    return figure


def _fitted(network: Network, points: Vector) -> tuple[Vector, Vector]:
    """The nodes on the page, and the size of the map, which is as high as they need."""
    ends = points[np.r_[network.tail, network.head]] if network.n_arcs else np.zeros((1, 2))
    low, span = ends.min(axis=0), np.ptp(ends, axis=0)
    scale = 1 / (largest(span / (np.array([WIDTH, HEIGHT]) - 2 * MARGIN)) or 1)
    size = np.array([WIDTH, max(scale * span[1] + 2 * MARGIN, HEIGHT / 2)])
    return (points - low - span / 2) * scale + size / 2, size


def _shading(result: Answer) -> tuple[str, Vector]:
    """What the colours stand for, and each arc's value from 0 to 1. Traffic may exceed capacity."""
    if (time := result.arc_time) is None:
        return "load, % of capacity", arc_use(result)
    return "delay, % of the arc's time", (time - result.network.cost) / np.where(time > 0, time, 1)


def _marks(result: Answer) -> tuple[str, Marks]:
    if additions := result.additions():
        return "Arcs with added capacity", [(at.arcs, f"add {at.added:.4g}") for at in additions]
    if result.arc_time is not None:
        worst = result.bottlenecks()[:NUMBERED]
        return "The worst bottlenecks", [(at.arcs, f"load {at.load:.6g}") for at in worst]
    kind = "Arcs to blame" if result.status == Status.INFEASIBLE else "Bottlenecks"
    return kind, [(limit.arcs, f"price {limit.price:.3g}") for limit in result.bottlenecks()]


def _draw_arcs(
    axes: Any, result: Answer, points: Vector, marks: Marks, crowding: Crowding
) -> tuple[Any, Vector]:
    """The coloured lines, and the two ends of each arc as drawn."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap

    network, flow = result.network, result.arc_flow
    start, end = points[network.tail], points[network.head]
    widest = float(np.clip(60 / np.sqrt(network.n_arcs + 1), 2, 6))
    width = widest * (0.15 + 0.85 * flow / (largest(flow) or 1))
    marked = np.isin(np.arange(network.n_arcs), [arc for arcs, _ in marks for arc in arcs])
    width[marked] = np.maximum(width[marked], 1.2)
    along = (end - start) / (np.hypot(*(end - start).T)[:, None] + 1e-300)
    aside = along[:, ::-1] * [1, -1] * (width / 2 + widest / 8)[:, None]
    segments, use = np.stack([start + aside, end + aside], axis=1), 100 * _shading(result)[1]
    colours = LinearSegmentedColormap.from_list("use", COLOURS)

    def draw(arcs: Any, weight: float, **style: Any) -> Any:
        crowding.add_lines(segments[arcs], weight)
        return axes.add_collection(LineCollection(list(segments[arcs]), **style))

    def draw_coloured(chosen: Any, weight: float) -> Any:
        arcs = np.flatnonzero(chosen)[use[chosen].argsort()]
        style = {"cmap": colours, "clim": (0, 100), "capstyle": "round"}
        return draw(arcs, weight, linewidths=width[arcs], array=use[arcs], **style)

    draw(flow <= 0, UNUSED, linewidths=min(0.5, widest / 8), colors="0.8")
    draw_coloured((flow > 0) & ~marked, USED)
    draw(marked, MARKED, linewidths=width[marked] + 1.4, colors="k", capstyle="round")
    caption = (
        f"Width is flow, up to {largest(flow):.6g}. Arcs keep to the right; unused ones are grey."
    )
    axes.text(MARGIN, 8 - KEY_HEIGHT, caption, size=FONT, color="0.3")
    return draw_coloured(marked, MARKED), segments


def _draw_nodes(axes: Any, network: Network, points: Vector, crowding: Crowding) -> None:
    """Names stand beside their nodes, covering the least. On a large map, dots would hide arcs."""
    shown = np.unique(np.r_[network.tail, network.head])
    if len(shown) > DOTS_UP_TO:
        return
    style = {"facecolors": "w", "edgecolors": "0.15", "linewidths": 0.7, "zorder": 3}
    axes.scatter(*points[shown].T, s=min(40, 700 / (len(shown) + 1)), **style)
    if len(shown) > LABELS_UP_TO:
        return
    for point in points[shown]:
        crowding.add_box(point, np.full(2, 6.0), TEXT)
    veil = {"boxstyle": "round,pad=0.1", "facecolor": "w", "alpha": 0.6, "linewidth": 0}
    for node in shown.tolist():
        name = _shortened(str(network.nodes[node]), NAME_LENGTH // 2)
        at = crowding.place(
            points[node], FONT * np.array([0.62 * len(name), 1]) + 5, (2, 6, 10), TEXT
        )
        style = {"ha": "center", "va": "center", "size": FONT, "parse_math": False, "zorder": 4}
        axes.text(*at, name, bbox=veil, **style)


def _draw_key(
    axes: Any, network: Network, kind: str, marks: Marks, segments: Vector, crowding: Crowding
) -> None:
    """Number the first marked arcs on the map, and name them below it."""
    if not marks:
        return
    first = f"; the first {NUMBERED} of {len(marks):,}" * (len(marks) > NUMBERED)
    axes.text(MARGIN, -12, f"{kind} are edged in black{first}:", size=FONT + 1, weight="bold")
    disc = {"boxstyle": "circle,pad=0.2", "facecolor": "k", "edgecolor": "w", "linewidth": 0.6}
    style = {"ha": "center", "va": "center", "size": FONT - 1, "color": "w", "weight": "bold"}
    leader = {"arrowstyle": "-", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
    for rank, (arcs, figure) in enumerate(marks[:NUMBERED]):
        middle = segments[arcs[0]].mean(axis=0)
        at = crowding.place(middle, np.full(2, 14.0), (8, 16, 28, 44), TEXT)
        crowding.add_lines(np.array([[middle, at]]), MARKED)
        axes.annotate(str(rank + 1), middle, at, bbox=disc, arrowprops=leader, zorder=5, **style)
        column, row = divmod(rank, KEY_ROWS)
        name = _shortened(describe_arcs(network, arcs), NAME_LENGTH)
        entry = f"{rank + 1}. {name}, {figure}"
        axes.text(MARGIN + column * WIDTH / 2, -27 - 12 * row, entry, size=FONT, parse_math=False)


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _title(result: Answer) -> str:
    figure = f"{result.goal} {result.objective:.7g}"
    if result.status == Status.INFEASIBLE:
        figure = f"{result.share:.2%} of the demand fits" if result.share >= 0 else "no flow"
    return f"{result.network.name or 'network'}: {result.status}, {figure}"
