#!/usr/bin/env python3
"""Run the five methods on the same generated problems: print their iterations, and draw them.

python scripts/compare_methods.py docs/methods.png
"""

import argparse
import sys

import numpy as np

import sparseqp
from sparseqp.bench import generators, planted
from sparseqp.io.output import atomic_write
from sparseqp.model.errors import require

STYLES = {
    "predictor-corrector": ("#000000", "-"),
    "monteiro-adler": ("#0072b2", "-"),
    "achache": ("#e69f00", "--"),
    "zhang-tapia": ("#009e73", "-."),
    "kapoor-vaidya": ("#cc79a7", ":"),
}
Runs = dict[str, sparseqp.Result]


def compare() -> dict[str, Runs]:
    small = planted.optimal(20, 10).problem
    cases = [
        ("portfolio QP", generators.portfolio(5000), "adaptive"),
        ("control QP", generators.control(5000), "adaptive"),
        ("planted LP", planted.optimal(400, 250, rank=0).problem, "adaptive"),
        ("planted QP", small, "adaptive"),
        ("planted QP", small, "paper"),
    ]
    return {
        f"{name}, {problem.n:,} variables, {steps} steps": {
            method: sparseqp.solve(problem, method=method, steps=steps)
            for method in STYLES
            if (method, steps) != ("predictor-corrector", "paper")
        }
        for name, problem, steps in cases
    }


def print_table(cases: dict[str, Runs]) -> None:
    def cell(result: sparseqp.Result | None) -> str:
        if result is None:
            return ""
        counts = f"{result.iterations:,} ({result.factorizations:,})"
        return counts if result.status == "optimal" else f"{counts}, {result.status}"

    print(f"| iterations (factorizations) | {' | '.join(STYLES)} |\n|---{'|--:' * len(STYLES)}|")
    for title, runs in cases.items():
        print(f"| {title} | {' | '.join(cell(runs.get(method)) for method in STYLES)} |")


def draw(cases: dict[str, Runs], path: str) -> None:
    """The first and the last case: the default steps, beside the papers' own."""
    figure = require("matplotlib.figure", "plot", "the plot").Figure((11, 4), layout="constrained")
    first, *_, last = cases
    for axes, title in zip(figure.subplots(1, 2, sharey=True), (first, last), strict=True):
        for method, result in cases[title].items():
            errors = [max(step["primal"], step["dual"], step["gap"]) for step in result.history]
            colour, dashes = STYLES[method]
            iterations = np.arange(len(errors)) + 1
            axes.plot(iterations, errors, dashes, color=colour, linewidth=2, label=method)
            end = iterations[-1], errors[-1]
            axes.plot(*end, "o", color=colour)
            below = {
                "xytext": (10 * (method == "achache"), -16),
                "textcoords": "offset points",
                "ha": "center",
            }
            axes.annotate(f"{end[0]:,}", end, color=colour, **below)
        axes.set(yscale="log", xlabel="iteration", title=title, ylim=(3e-14, 1e6))
        if title == first:
            axes.set(ylabel="largest of residuals and gap")
            figure.legend(loc="outside lower center", ncols=len(STYLES), frameon=False)
        else:
            axes.set(xscale="log", xlabel="iteration (logarithmic)")
        axes.margins(x=0.07)
        axes.grid(alpha=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    with atomic_write(path, binary=True) as file:
        figure.savefig(file, format="png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", nargs="?", help="a .png file to draw the convergence in")
    plot = parser.parse_args().plot
    if plot and not plot.lower().endswith(".png"):
        parser.error("the plot's name must end in .png")
    results = compare()
    print_table(results)
    try:
        if plot:
            draw(results, plot)
    except (sparseqp.InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
