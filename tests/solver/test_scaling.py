"""No large number may set the tolerance of another row, or hide a contradiction or a ray."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Problem, solve, verify
from sparseqp.bench import planted
from sparseqp.finish.cancellation import with_plain_gap
from sparseqp.model.certificates import farkas_flaw, ray_flaw
from sparseqp.model.problem import derived
from sparseqp.model.residuals import Point, measure
from sparseqp.transforms.presolve import presolve

INF = np.inf
CASES = json.loads(Path(__file__).with_name("scaling.json").read_text())
with_and_without_presolve = pytest.mark.parametrize("presolve", [True, False])


@with_and_without_presolve
@pytest.mark.parametrize("name", CASES)
def test_known_answers(name, presolve):
    """The answers are from Lemke's method in exact arithmetic."""
    data = dict(CASES[name])
    status, objective = data.pop("status"), data.pop("objective")
    problem = Problem(**data)
    result = solve(problem, presolve=presolve)
    assert result.status == status
    assert verify(problem, result)
    assert objective is None or result.objective == pytest.approx(objective, rel=1e-7)


def claim(status, x, y, z, ray=None):
    return SimpleNamespace(status=status, x=x, y=y, z=z, ray=ray)


def test_a_large_row_does_not_excuse_a_small_one():
    problem = Problem(q=[0, 0], A=np.eye(2), l=[2, 1e9])
    assert verify(problem, claim("optimal", [2, 1e9], [0, 0], [0, 0]))
    assert not verify(problem, claim("optimal", [1, 1e9], [0, 0], [0, 0]))


def test_a_large_cost_does_not_excuse_a_small_one():
    problem = Problem(q=[1e9, 1], lb=0)
    assert verify(problem, claim("optimal", [0, 0], [], [-1e9, -1]))
    assert not verify(problem, claim("optimal", [0, 0], [], [-1e9, 0]))


def test_terms_that_cancel_do_not_excuse_a_row():
    problem = Problem(q=[0, 0], A=[[1, -1]], l=[1], lb=1e9)
    assert verify(problem, claim("optimal", [1e9 + 1, 1e9], [0], [0, 0]))
    assert not verify(problem, claim("optimal", [1e9 + 0.5, 1e9], [0], [0, 0]))


@pytest.mark.parametrize(("x", "holds"), [(2, True), (1, False)])
def test_the_start_of_a_ray_holds_in_every_row(x, holds):
    problem = Problem(q=[0, -1], A=np.eye(2), l=[2, 1e9])
    assert verify(problem, claim("unbounded", [x, 1e9], [0, 0], [0, 0], [0, 1])).ok == holds


@with_and_without_presolve
@pytest.mark.parametrize("level", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("miss", [0, 1])
def test_rows_whose_variables_sit_far_out(miss, level, presolve):
    A = [[1, -1, 0], [0, 1, -1], [1, 0, -1]]
    problem = Problem(q=[1, 2, 3], A=A, l=[-INF, -INF, 5 + miss], u=[2, 3, INF], lb=level)
    assert solve(problem, presolve=presolve).status == ("infeasible" if miss else "optimal")


@with_and_without_presolve
@pytest.mark.parametrize("seed", range(12))
def test_dependent_equations_with_large_right_sides(seed, presolve):
    """With a free variable to spare there is a ray, so the status depends on feasibility alone."""
    rng = np.random.default_rng(seed)
    A = rng.integers(-4, 5, (3, 6))
    A = np.vstack([A, rng.integers(1, 3, 3) @ A])
    b = A @ rng.integers(-5, 6, 6) * 1e9
    b[-1] += seed % 2
    result = solve(Problem(q=rng.integers(1, 9, 6), A=A, l=b, u=b), presolve=presolve)
    assert result.status == ("infeasible" if seed % 2 else "unbounded")


@pytest.mark.parametrize("seed", range(25))
def test_a_slope_of_one_beside_costs_of_millions_is_a_ray(seed):
    rng = np.random.default_rng(seed)
    ray = np.r_[1, rng.integers(-2, 3, 11)]
    lines = rng.integers(-3, 4, (14, 12)).astype(float)
    lines[:, 0] -= lines @ ray
    R, A, q = lines[:8], lines[8:13], 1e6 * lines[13] - np.eye(12)[0]
    lb, ub = np.where(ray >= 0, -1, -INF), np.where(ray <= 0, 1, INF)
    problem = Problem(R.T @ R, q, A, -1, 1, lb, ub)
    result = solve(problem)
    assert result.status == "unbounded"
    assert verify(problem, result)


def test_an_objective_that_rounding_swamps_is_not_called_optimal():
    result = solve(Problem(P=np.array([[9, -3], [-3, 1]]) * 0.1, q=[-1, 0], lb=0, ub=1e13))
    assert result.status != "optimal" or result.objective == pytest.approx(-1e13 / 3, rel=1e-6)


def transport(size, total, seed):
    """Supplies and demands that were each brought to one total in float32."""
    rng = np.random.default_rng(seed)
    amounts = rng.random((2, size), np.float32)
    amounts *= np.float32(total) / amounts.sum(axis=1, keepdims=True)
    one, eye = np.ones((1, size)), sp.eye_array(size)
    A, b = sp.vstack([sp.kron(eye, one), sp.kron(one, eye)]), amounts.ravel()
    difference = abs(np.diff(amounts.sum(axis=1, dtype=float))[0])
    return Problem(q=rng.random(size * size), A=A, l=b, u=b, lb=0), difference


@pytest.mark.parametrize("total", [1, 1e3, 1e6])
@pytest.mark.parametrize("size", [3, 20])
@pytest.mark.parametrize("seed", range(4))
def test_a_conflict_from_float32_is_reported_with_the_tolerance_that_accepts_it(size, total, seed):
    problem, difference = transport(size, total, seed)
    result = solve(problem)
    assert result.status == ("infeasible" if difference > 1e-8 else "optimal")
    if result.status == "infeasible":
        conflict, eps = re.search(r"by only (\S+),.* eps_rel=(\S+) ", result.message).groups()
        assert float(conflict) == pytest.approx(difference, rel=0.06)
        tolerances = {"eps_abs": float(eps), "eps_rel": float(eps)}
        assert verify(problem, again := solve(problem, **tolerances), **tolerances)
        assert again.status == "optimal"


def test_a_gap_just_over_an_absolute_tolerance_is_shifted_inside_it():
    problem = Problem(q=[1], lb=1e6)
    point = Point(np.array([1e6]), np.empty(0), np.array([-1 - 1.5e-12]))
    x, _, z = with_plain_gap(problem, point, 1e-6)
    assert abs(x[0] + 1e6 * z[0]) <= 1e-6 < abs(point.x[0] + 1e6 * point.z[0])


@with_and_without_presolve
@pytest.mark.parametrize("eps", [1e-8, 1e-6])
def test_costs_below_the_tolerance_can_have_a_ray_beside_a_large_hessian(eps, presolve):
    P = [[13, 0, -4], [0, 0, 0], [-4, 0, 4]]
    problem = Problem(P, np.array([1, -6, -3]) * 1e-11, [[0, 0, 2]], u=5, lb=0)
    assert solve(problem, presolve=presolve, eps_abs=eps, eps_rel=eps).status == "unbounded"


@pytest.mark.parametrize("seed", range(5))
def test_a_rank_deficient_fit_that_has_converged_has_no_ray(seed):
    rng = np.random.default_rng(seed)
    J, b = rng.normal(size=(20, 3)) @ rng.normal(size=(3, 6)), 1e3 * rng.normal(size=20)
    gradient = J.T @ (J @ np.linalg.lstsq(J, b, rcond=1e-10)[0] - b)
    assert solve(Problem(J.T @ J, gradient)).status == "optimal"


@pytest.mark.parametrize(
    ("q", "z"), [([1, -1e-9], [-1, 0]), ([0, -1e-9], [-1e-9, 1e-9])], ids=["its own", "every"]
)
def test_a_residual_as_large_as_a_tiny_cost_does_not_rule_out_a_ray(q, z):
    point = Point(np.zeros(2), np.zeros(0), np.array(z, float))
    assert measure(Problem(q=q, lb=0, ub=1), point).dual_excess > 1e-6


@with_and_without_presolve
@pytest.mark.parametrize(("demand", "status"), [(5, "optimal"), (7, "infeasible")])
def test_limits_that_are_all_below_the_tolerance(demand, status, presolve):
    A, unit = [[1, 2, 1], [2, 1, 2], [1, 1, 1]], 1e-10
    problem = Problem(q=[1, 2, 3], A=A, l=[0, 0, demand * unit], u=[9 * unit, 9 * unit, INF], lb=0)
    result = solve(problem, presolve=presolve, polish=False)
    assert result.status == status
    assert status == "infeasible" or result.x / unit == pytest.approx([4, 1, 0], abs=1e-4)


MILLISECONDS = 1.7e12  # a Unix time


@with_and_without_presolve
def test_a_schedule_in_milliseconds_can_be_unbounded(presolve):
    lb, ub = MILLISECONDS + np.array([[16, 54, 22], [100, INF, 100]])
    problem = Problem(q=[-2, -3, -2], A=[[-1, 1, 0], [1, 0, -1]], l=[120, -240], lb=lb, ub=ub)
    result = solve(problem, presolve=presolve)
    assert result.status == "unbounded"
    assert verify(problem, result)


@pytest.mark.parametrize(("miss", "holds"), [(0, True), (2.0**-7, False)])
def test_the_start_of_a_ray_is_measured_where_its_terms_are_huge(miss, holds):
    problem = Problem(q=[0, -1], A=[[-1, 1]], l=120, lb=MILLISECONDS)
    x = MILLISECONDS + np.array([0, 120 - miss])
    assert verify(problem, claim("unbounded", x, [0], [0, 0], [0, 1])).ok == holds


@with_and_without_presolve
def test_a_conflict_too_slight_to_prove_is_not_called_optimal(presolve):
    """The third row is the sum of the others, and its limit is beyond theirs by 1."""
    A = np.array([[1, 2, 1], [2, 1, 3], [3, 3, 4]])
    level = A.sum(axis=1) * MILLISECONDS
    l, u = level + np.array([[-INF, -INF, 21], [10, 10, INF]])
    result = solve(Problem(q=[1, 1, 1], A=A, l=l, u=u, lb=MILLISECONDS), presolve=presolve)
    assert result.status in ("inaccurate", "numerical_error")
    assert "seem to conflict" in result.message


@pytest.mark.parametrize("as_row", [False, True])
def test_rounding_in_two_inequalities_that_make_an_equation_proves_nothing(as_row):
    """x0 = x1 >= 13. The last bit of one multiplier seems to put x1 below 13."""
    bit, A = 2.0**-52, [[-1, 1], [1, -1], [0, 1]]
    problem = Problem(
        q=[0, 0], A=A, l=[0, 0, 13 if as_row else -INF], lb=[0, 0] if as_row else [8, 13]
    )
    y, z = np.array([bit - 1, -1, -bit * as_row]), np.array([0, -bit * (not as_row)])
    assert farkas_flaw(problem, y, z, np.array([13.0, 13.0]))
    assert as_row or not verify(problem, claim("infeasible", [0, 0], y, z))


def test_rounding_in_a_split_variable_is_no_ray():
    problem = Problem(q=[0, 0, -1], A=[[1, -1, 1], [1, -1, 0]], l=[-INF, 0], u=[5, INF], lb=0)
    assert ray_flaw(problem, np.array([1, 1, 1e-16]), np.array([1.0, -1.0]))


@with_and_without_presolve
@pytest.mark.parametrize("seed", range(3))
def test_schedules_with_tasks_that_start_together_are_feasible(seed, presolve):
    """Pairs of Unix times, each held equal by two inequalities, and as near to a wish as can be."""
    rng, eye = np.random.default_rng(seed), sp.eye_array(20)
    level = np.repeat(rng.choice([1.7e9, MILLISECONDS], 20), 2)
    lb, wish = level + rng.integers(0, 60, 40), level + rng.integers(0, 900, 40)
    weights, A = rng.integers(0, 2, 40), sp.kron(eye, [[1, -1], [-3, 3]])
    ub = level + rng.choice([100, 3600, INF], 40)
    problem = Problem(np.diag(weights), -weights * wish, A, l=0, lb=lb, ub=ub)
    assert solve(problem, presolve=presolve).status == "optimal"


@pytest.mark.parametrize("seed", [19, 26, 44, 48])
def test_huge_bounds_do_not_spoil_a_proof_that_has_no_use_for_them(seed):
    A = np.random.default_rng(seed).integers(1, 10, (2, 3)) / 10
    A = np.vstack([A, A.sum(axis=0)])
    problem = Problem(q=[1, 1, 1], A=A, l=[-INF, -INF, 3], u=[1, 1, INF], lb=-1e19, ub=1e19)
    result = solve(problem)
    assert result.status == "infeasible"
    assert {each.kind for each in result.conflicts} == {"row"}


def side_by_side(seed):
    """Independent problems whose variables are in units from 1 to 2^-49, and their optimum."""
    known = [planted.optimal(6, 4, 10 * seed + k, rank=k % 4) for k in range(8)]
    parts = list(zip([2.0 ** (-7 * k) for k in range(8)], [k.problem for k in known], strict=True))
    limits = {
        name: np.concatenate([unit * getattr(part, name) for unit, part in parts])
        for name in ("l", "u", "lb", "ub")
    }
    problem = Problem(
        sp.block_diag([part.P / unit**2 for unit, part in parts]),
        np.concatenate([part.q / unit for unit, part in parts]),
        sp.block_diag([part.A for _, part in parts]),
        offset=sum(part.offset for _, part in parts),
        **limits,
    )
    return problem, sum(k.objective for k in known)


@pytest.mark.parametrize("seed", range(8))
def test_independent_parts_in_very_different_units(seed):
    problem, objective = side_by_side(seed)
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-6)


def test_digits_that_presolve_loses_are_found_without_it(monkeypatch, capsys):
    def inexact(problem):
        return presolve(derived(problem, lb=problem.lb - 1e-6, ub=problem.ub - 1e-6))

    monkeypatch.setattr("sparseqp.transforms.chain.presolve", inexact)
    result = solve(
        Problem(np.eye(3), [1, 1, 1], [[1, 1, 1]], l=3, lb=[2, 0, 0], ub=2), verbose=True
    )
    assert result.status == "optimal"
    assert result.x == pytest.approx([2, 0.5, 0.5])
    assert re.findall("starting again, (.*)", capsys.readouterr().out) == ["without presolve"]


@pytest.mark.parametrize("unit", [1, 2.0**-30, 2.0**-60])
def test_far_out_no_point_passes_as_dual_feasible_however_small_the_objective(unit):
    """The objective falls along (1, 1). At 2^62 the slope is lost in the rounding of Px."""
    problem = Problem(unit * np.array([[1, -1], [-1, 1]]), [-unit, -unit])
    far = Point(np.full(2, 2.0**62), np.zeros(0), np.zeros(2))
    assert measure(problem, far).dual_excess >= unit
    assert solve(problem).status == "unbounded"
