"""The picture behind ``solve --plot``."""

from collections.abc import Sequence

import numpy as np

from sparseqp.io.output import atomic_write
from sparseqp.io.text import FilePath, as_path
from sparseqp.model.errors import require

CURVES = {
    "primal": ("primal residual", "#0072b2", "o"),
    "dual": ("dual residual", "#d55e00", "s"),
    "gap": ("duality gap", "#009e73", "^"),
}
MARKERS = 40  # at most, on a curve


def plot_convergence(history: Sequence[dict[str, float]], title: str, path: FilePath) -> None:
    """Draw the residuals and the objective against the iteration."""
    figure = require("matplotlib.figure", "plot", "--plot").Figure((7, 6), layout="constrained")
    errors, objective = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    series = {
        key: np.array([record.get(key, np.nan) for record in history], float)
        for key in ("iteration", "objective", *CURVES)
    }
    style = {"markersize": 4, "markevery": len(history) // MARKERS + 1}
    for key, (label, colour, marker) in CURVES.items():
        # A logarithmic axis has no place for a residual of exactly 0.
        values = np.where(series[key] > 0, series[key], np.nan)
        label += " (always 0)" * bool(history and not series[key].any())
        errors.plot(series["iteration"], values, label=label, color=colour, marker=marker, **style)
    objective.plot(series["iteration"], series["objective"], color="0.25", marker="o", **style)
    if not history:
        errors.text(0.5, 0.5, "no iteration was needed", ha="center", transform=errors.transAxes)
    errors.set_title(title, parse_math=False)
    errors.set(yscale="log", ylabel="error")
    errors.legend(frameon=False)
    objective.set(xlabel="iteration", ylabel="objective")
    objective.xaxis.get_major_locator().set_params(integer=True)
    for axes in (errors, objective):
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    with atomic_write(path, binary=True) as file:
        figure.savefig(file, format=as_path(path).suffix[1:].lower(), dpi=130)
