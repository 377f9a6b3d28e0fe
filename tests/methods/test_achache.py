from itertools import pairwise
from math import log, sqrt

import numpy as np
import pytest
from numpy.linalg import norm

import sparseqp
from sparseqp import InputError, Problem
from tests.methods.paths import infeasibility, standard, watched

N = 12
BOTH_RULES = pytest.mark.parametrize("steps", ["adaptive", "paper"])
SIMPLEX = Problem(q=[0, 0, 1], A=[[1, 1, 1]], l=[1], u=[1], lb=0)
INSIDE = [0.2, 0.3, 0.5], [1], [-1, -1, -2]


def solve(problem, **options):
    return sparseqp.solve(problem, method="achache", polish=False, **options)


def delta(at, w):
    v = np.sqrt(at.x * at.z)
    return norm(w / v - v) / (2 * sqrt(w.min()))


@pytest.mark.parametrize("spread", [1, 10])
def test_the_invariants_of_algorithm_2_1(spread):
    problem, start = standard(N, 5, spread=spread)
    with watched() as seen:
        assert solve(problem, start=start, steps="paper").status == "optimal"
    w = w0 = seen[0][1].x * seen[0][1].z
    assert w0 / w0.min() == pytest.approx(np.linspace(1, spread, N))
    theta = sqrt(w.min() / w.sum()) / 2
    assert theta >= (1 - 1e-12) / (2 * sqrt(N) * spread)
    for (_, old, _), (_, new, record) in pairwise(seen):
        w = (1 - theta) * w
        before, after = delta(old, w), delta(new, w)
        assert min(new.x.min(), new.z.min()) > 0
        assert before <= 1 / sqrt(2)
        assert after <= before**2 / sqrt(2 * (1 - before**2))
        assert (1 - 1e-4) * w.sum() <= new.x @ new.z <= w.sum() + 2 * before**2 * w.min()
        assert (record["theta"], record["delta_before"], record["delta"]) == pytest.approx(
            (theta, before, after)
        )
    assert max(infeasibility(path.pairs, at) for path, at, _ in seen[::10]) < 1e-3
    taken = next(k for k, (_, at, _) in enumerate(seen) if at.x @ at.z < 1e-6)
    assert abs(taken - log(w0.sum() / 1e-6) / -log(1 - theta)) <= 1


def test_adaptive_steps_go_to_the_threshold():
    problem, start = standard(N, 5, spread=100)
    result = solve(problem, start=start)
    deltas = [record["delta"] for record in result.history]
    assert result.status == "optimal"
    assert 0.6 < np.median(deltas) <= max(deltas) <= 1 / sqrt(2)
    assert result.iterations < 30


def test_weights_and_history_are_in_the_units_of_the_problem_as_given():
    problem, (x, y, z) = standard(N, 5, spread=3, cost=1000)
    weights = -1.01 * x * z
    first = solve(problem, start=(x, y, z), weights=weights, steps="paper", max_iter=1).history[0]
    assert first["theta"] > 0
    assert first["sum_w"] == pytest.approx((1 - first["theta"]) * weights.sum())
    assert first["xz"] == pytest.approx(first["gap"])


@BOTH_RULES
@pytest.mark.parametrize("start", [None, INSIDE, (*INSIDE[:2], None)])
@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_weights_choose_among_optima_from_any_start(steps, start, size):
    result = solve(SIMPLEX, start=start, weights=size * np.array([3, 1, 2]), steps=steps)
    assert result.status == "optimal"
    # Long steps stay at the edge of the neighbourhood, and so end only near the weighted centre.
    assert result.x == pytest.approx([0.75, 0.25, 0], abs=1e-3 if steps == "paper" else 0.1)
    assert max(record["delta"] for record in result.history) <= 1 / sqrt(2)
    if steps == "paper":
        assert max(r["delta_before"] for r in result.history if r["theta"]) <= 1 / sqrt(2)


def test_without_weights_the_start_has_its_own():
    assert solve(SIMPLEX, start=INSIDE).x == pytest.approx([0.4, 0.6, 0], abs=1e-3)


@BOTH_RULES
@pytest.mark.parametrize("weights", [None, [1, 2, 0, 0, 3, 1]])
def test_a_start_among_boxes_ranges_and_free_and_fixed_variables(steps, weights):
    P, A = np.eye(4), np.array([[1, 1, 1, 1], [1, -1, 0, 0]])
    x, y, z = np.array([1, 1, 0, 2]), np.array([2, 0]), np.array([0.5, -1, 0, 7])
    limits = {"l": [None, -1], "u": [5, 1], "lb": [0, 0, None, 2], "ub": [3, None, None, 2]}
    problem = Problem(P, -(P @ x + A.T @ y + z), A, **limits)
    result = solve(problem, start=(x, y, z), weights=weights, steps=steps)
    assert result.status == "optimal"
    assert result.x == pytest.approx(sparseqp.solve(problem).x, abs=1e-5)
    assert max(record["primal"] for record in result.history) < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": ([0, 0.5, 0.5], *INSIDE[1:])}, "variable x0 is 0, but must be strictly between"),
        ({"start": ([1, 1, 1], *INSIDE[1:])}, "row r0 is 3, but must be 1"),
        (
            {"start": (INSIDE[0], [-2], [2, 2, 1])},
            "multiplier of variable x0 is 2, but must be neg",
        ),
        ({"start": (INSIDE[0], None, None)}, "multiplier of variable x0"),
        ({"start": (INSIDE[0], [5], INSIDE[2])}, "an entry is 4 off"),
        ({"weights": [1, 1]}, "weights has 2 entries, but needs 3"),
        ({"weights": [1, 0, 1]}, r"weights\[1\] is 0"),
        ({"weights": [1, np.nan, 1]}, r"weights\[1\] is nan"),
    ],
)
def test_bad_starts_and_weights_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(SIMPLEX, **options)


def test_inequality_rows_need_weights_too():
    with pytest.raises(InputError, match="needs 3, one for each variable and then for each row"):
        solve(Problem(q=[1, 1], A=[[1, 1]], l=[1], lb=0), weights=[1, 1])
