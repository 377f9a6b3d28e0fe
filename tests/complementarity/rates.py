"""How often a method finds the optimum that enumeration does: the table of docs/complementarity.md.

python -m tests.complementarity.rates penalty steps rounding auto

``steps`` is the penalty method without its rounding heuristics, and ``rounding`` is those alone.
"""

import sys
from contextlib import ExitStack
from functools import partial
from unittest.mock import Mock, patch

import numpy as np

from sparseqp import InputError, complementarity
from tests.complementarity import instances


def binary(n, rows, seed):
    problem = instances.binary_qp(n, seed, rows)
    return partial(complementarity.solve_binary_qp, problem), instances.best_binary(problem)


def goals(rewards, seed):
    data = instances.goal_program(seed, rewards=rewards)
    return partial(complementarity.solve_goal_program, **data), instances.best_goal_program(**data)


def efficient(seed):
    data = instances.efficient_set(seed)
    return partial(complementarity.solve_over_efficient_set, *data), instances.best_efficient(*data)


FAMILIES = {
    "knapsack": (40, partial(binary, 10, "knapsack")),
    "mixed": (30, partial(binary, 16, "mixed")),
    "narrow": (20, partial(binary, 12, "narrow")),
    "goals": (30, partial(goals, False)),
    "rewards": (30, partial(goals, True)),
    "efficient": (30, efficient),
}


def matches(result, best):
    if best == np.inf:
        return result.status == "infeasible"
    return abs(result.objective - best) <= 1e-6 * (1 + abs(best))


SWITCHED_OFF = {
    "steps": {"rounding.SWAP_ROUNDS": 1, "rounding.REPAIR_ROUNDS": 0, "rounding.EXCHANGES": 0},
    "rounding": {"method.Barrier": Mock(side_effect=InputError("switched off"))},
}


def run(solve, method):
    with ExitStack() as stack:
        for name, value in SWITCHED_OFF.get(method, {}).items():
            stack.enter_context(patch(f"sparseqp.complementarity.penalty.{name}", value))
        return solve(method="penalty" if method in SWITCHED_OFF else method)


def main(methods):
    for name, (count, family) in FAMILIES.items():
        cases = [family(seed) for seed in range(count)]
        print(f"{name}: {count} problems, {sum(best < np.inf for _, best in cases)} feasible")
        for method in methods:
            runs = [(run(solve, method), best) for solve, best in cases]
            found = sum(result.x is not None for result, _ in runs)
            right = sum(matches(*each) for each in runs)
            proved = sum(result.status in ("optimal", "infeasible") for result, _ in runs)
            print(f"  {method}: {found} with a point, {right} right, {proved} proved", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
