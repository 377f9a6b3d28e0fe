"""``sparseqp info``: the statistics of a problem, or the parts of this installation."""

import argparse
import platform
from typing import Any

import numpy as np
import scipy

from sparseqp.cli.options import add_json, add_relax
from sparseqp.cli.printing import print_json, table
from sparseqp.io.formats import read_model
from sparseqp.linalg.networks.structure import find_networks
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.version import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="a problem; without one, describe the installation")
    add_relax(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.file is None:
        facts = _installation()
    else:
        problem, binary = read_model(args.file, args.relax)
        facts = _statistics(problem, len(binary))
    if args.json:
        print_json(facts)
    else:
        shown = {key: text for key, value in facts.items() if (text := _readable(value))}
        print(table((key.replace("_", " "), text) for key, text in shown.items()))
    return 0


def _installation() -> dict[str, Any]:
    from sparseqp.linalg import describe_backends

    versions = {
        "sparseqp": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
    return versions | describe_backends()


def _statistics(problem: Problem, binary: int) -> dict[str, Any]:
    A, P = problem.A, problem.P
    diagonal = np.count_nonzero(P.diagonal()) == P.nnz
    return {
        "name": problem.name,
        "type": "0-1 " * bool(binary) + ("QP" if P.nnz else "LP"),
        "sense": "minimise" if problem.objective_sign > 0 else "maximise",
        "variables": problem.n,
        "variable_kinds": _kinds(problem.lb, problem.ub, "fixed", "boxed") | {"0-1": binary},
        "rows": problem.m,
        "row_kinds": _kinds(problem.l, problem.u, "equality", "ranged"),
        "nonzeros_in_A": A.nnz,
        "longest_row": int(np.bincount(A.indices).max(initial=0)),
        "longest_column": int(np.diff(A.indptr).max(initial=0)),
        "structure": str(networks) if (networks := find_networks(problem)) else None,
        "nonzeros_in_P": P.nnz,
        "shape_of_P": ("diagonal" if diagonal else "general") if P.nnz else None,
        "sizes_in_A": _size_range(A.data),
        "sizes_in_P": _size_range(P.data),
        "sizes_in_q": _size_range(problem.q),
        "sizes_of_limits": _size_range(np.r_[problem.l, problem.u]),
        "sizes_of_bounds": _size_range(np.r_[problem.lb, problem.ub]),
        "constant": problem.objective_sign * problem.offset + 0.0,
    }


def _kinds(lower: Vector, upper: Vector, equal: str, both: str) -> dict[str, int]:
    below, above = np.isfinite(lower), np.isfinite(upper)
    kinds = {
        equal: lower == upper,
        both: below & above & (lower != upper),
        "lower_only": below & ~above,
        "upper_only": ~below & above,
        "free": ~below & ~above,
    }
    return {kind: int(chosen.sum()) for kind, chosen in kinds.items()}


def _size_range(values: Vector) -> tuple[float, float] | None:
    """The least and greatest magnitude, zeros and infinities aside."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (sizes.min(), sizes.max()) if len(sizes) else None


def _readable(value: Any) -> str:
    match value:
        case dict():
            counts = (f"{count:,} {kind}" for kind, count in value.items() if count)
            return ", ".join(counts).replace("_", " ")
        case (least, greatest):
            return f"{least:.3g} to {greatest:.3g}"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:.10g}"
    return value or ""
