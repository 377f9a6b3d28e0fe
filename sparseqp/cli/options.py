"""The fields of `Settings` as command-line flags."""

import argparse
import re
from collections.abc import Iterable
from typing import Any

from sparseqp.model.settings import LINEAR_SOLVERS, METHODS, STEP_RULES


def byte_count(text: str) -> float:
    """A size such as 2e9, 500M or 4GB."""
    match = re.fullmatch(r"\+?((?:\d+\.?\d*|\.\d+)(?:e\+?\d+)?) *([kmgt]?)i?b?", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 2e9, 500M or 4G")
    return float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")


_SWITCH = {"action": argparse.BooleanOptionalAction}
FLAGS: dict[str, dict[str, Any]] = {
    "method": {"choices": METHODS, "metavar": "NAME", "help": "one of %(choices)s"},
    "linear_solver": {"choices": LINEAR_SOLVERS, "metavar": "NAME", "help": "one of %(choices)s"},
    "eps_abs": {"type": float, "metavar": "EPS", "help": "absolute tolerance"},
    "eps_rel": {"type": float, "metavar": "EPS", "help": "relative tolerance"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "stop after this time"},
    "max_iter": {"type": int, "metavar": "N", "help": "stop after this many iterations"},
    "memory_limit": {
        "type": byte_count,
        "metavar": "SIZE",
        "help": "the most that a factor may take, in bytes or as in 4G",
    },
    "threads": {"type": int, "metavar": "N", "help": "use at most this many threads"},
    "verbose": {"action": "store_true", "help": "print a line for each iteration"},
    "presolve": _SWITCH | {"help": "simplify the problem first"},
    "polish": _SWITCH | {"help": "solve for the active set last"},
    "crossover": {"action": "store_true", "help": "take an LP's solution to a vertex and a basis"},
    "exact": {"action": "store_true", "help": "also find and verify the solution in fractions"},
    "steps": {"choices": STEP_RULES, "help": "the step rule of the papers' methods"},
    "updates": _SWITCH | {"help": "modify a factor where that is cheaper than a new one"},
}


def add_settings(parser: argparse.ArgumentParser, names: Iterable[str] = FLAGS) -> None:
    """Add a flag for each named setting. One that is not given is None in the parsed arguments."""
    group = parser.add_argument_group("solver options")
    for name in names:
        short = ["-v"] if name == "verbose" else []
        group.add_argument(*short, f"--{name.replace('_', '-')}", default=None, **FLAGS[name])


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the user gave, as keywords, so that the rest keep the callee's defaults."""
    return {name: value for name in FLAGS if (value := getattr(args, name, None)) is not None}


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")


def add_relax(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--relax", action="store_true", help="read integer variables as continuous")
