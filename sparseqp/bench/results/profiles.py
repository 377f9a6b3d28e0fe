"""Pictures of a run: how many problems each solver passes, by time and by time over the best."""

import io
from itertools import cycle
from typing import Any

import numpy as np

from sparseqp.bench.results.compare import passing_times, performance_ratios
from sparseqp.bench.results.records import OURS, BenchRun
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import require

# Okabe and Ito's colours, with dashes as well so that the lines differ in print.
STYLES = [
    ("#0072b2", "-"),
    ("#d55e00", "--"),
    ("#009e73", "-."),
    ("#cc79a7", ":"),
    ("#555555", (0, (6, 3))),
]
PANEL = 5.2, 3.8  # inches


def figure_class() -> Any:
    return require("matplotlib.figure", "plot", "a picture").Figure


def render(run: BenchRun, image_format: str) -> bytes:
    """The profiles as an image. The performance profile needs two solvers or more."""
    compared = len(run.solvers) > 1
    figure = figure_class()(figsize=(PANEL[0] * (1 + compared), PANEL[1]), layout="constrained")
    panels = figure.subplots(1, 1 + compared, squeeze=False)[0]
    if compared:
        _staircases(panels[0], performance_ratios(run), start=1.0)
        panels[0].set(title="Performance profile", xlabel="time, as a multiple of the best")
    _staircases(panels[-1], {solver: passing_times(run, solver) for solver in run.solvers})
    panels[-1].set(title="Solved within a time", xlabel="seconds")
    image = io.BytesIO()
    figure.savefig(image, format=image_format, dpi=150)
    return image.getvalue()


def _staircases(axes: Any, costs: dict[str, Vector], start: float | None = None) -> None:
    """For each solver, the share of all problems that it passed at no more than each cost."""
    passed = {solver: np.sort(cost[np.isfinite(cost)]) for solver, cost in costs.items()}
    everyone = np.concatenate(list(passed.values()))
    least, most = (everyone.min(), everyone.max()) if len(everyone) else (1.0, 1.0)
    left = start or least / 1.5
    right = max(1.5 * most, 10 * left)
    for (solver, steps), (colour, dashes) in zip(passed.items(), cycle(STYLES)):
        count, total = len(steps), len(costs[solver])
        axes.step(
            np.r_[left, steps, right],
            100 * np.r_[0 : count + 1, count] / total,
            where="post",
            color=colour,
            linestyle=dashes,
            linewidth=2.2 if solver == OURS else 1.5,
            label=f"{solver} ({count} of {total})",
        )
    axes.set(xscale="log", xlim=(left, right), ylim=(0, 102), ylabel="problems solved, %")
    axes.xaxis.set_major_formatter("{x:g}")
    if right / left < 200:  # too few powers of ten to read the axis by
        axes.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.tick_params(which="minor", labelbottom=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(loc="best")
