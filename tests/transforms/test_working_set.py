import numpy as np
import pytest

import sparseqp
from sparseqp.bench import planted
from sparseqp.model.residuals import Point, measure
from sparseqp.transforms import working_set
from sparseqp.transforms.working_set import Restriction, WorkingSet


@pytest.fixture(params=range(3))
def case(request, monkeypatch):
    """A working set at an optimum, with a reserve of two variables and two rows."""
    monkeypatch.setattr(working_set, "reserve", lambda columns, rows: 2)
    problem, *point, objective = planted.optimal(60, 80, request.param, rank=0)
    return WorkingSet(problem, Point(*point)), Point(*point), objective


def test_what_is_left_out_is_idle(case):
    lines, optimum, _ = case
    columns, rows = np.split(~lines.kept, [60])
    assert columns.sum() > 5
    assert rows.sum() > 5
    assert np.array_equal(optimum.x[columns], lines.rest[columns])
    assert not optimum.y[rows].any()
    assert lines.margins(optimum)[~lines.kept].min() > 0


def test_the_optimum_maps_there_and_back(case):
    lines, optimum, objective = case
    restriction = Restriction(lines)
    reduced = restriction.reduce(optimum)
    residuals = measure(restriction.problem, reduced)
    assert residuals.error(1e-12, 1e-12) <= 1
    assert residuals.objective == pytest.approx(objective)
    assert np.allclose(np.concatenate(restriction.undo(reduced)), np.concatenate(optimum))


def test_the_restricted_problem_has_the_same_value(case):
    lines, _, objective = case
    assert sparseqp.solve(Restriction(lines).problem).objective == pytest.approx(
        objective, abs=1e-5
    )


def test_an_equation_among_resting_variables_is_left_out_with_its_multiplier(monkeypatch):
    monkeypatch.setattr(working_set, "reserve", lambda columns, rows: 0)
    A = [[1, 1, 0], [1, 0, 0], [0, 1, 1], [0, 1, -1]]
    problem = sparseqp.Problem(q=[1, 5, 5], A=A, l=[1, 1, 0, 0], u=[1, 1, 0, 0], lb=0)
    optimum = Point(np.array([1.0, 0, 0]), np.array([-1.0, 0, -2, 0]), np.array([0.0, -2, -3]))
    restriction = Restriction(WorkingSet(problem, optimum))
    assert restriction.rows.tolist() == [0, 1]
    assert np.array_equal(restriction.undo(restriction.reduce(optimum)).y, optimum.y)


def test_lines_come_in_only_once_one_is_crossed_and_the_soonest_first(case):
    lines, optimum, _ = case
    before, kept = lines.margins(optimum), lines.kept.copy()
    out = np.flatnonzero(~kept & np.isfinite(before))
    after = before.copy()
    after[out[:3]] *= [0.3, 0.1, 0.2]
    assert not lines.admit(before, after)
    after[out[3]] *= -1
    assert lines.admit(before, after)
    assert np.flatnonzero(lines.kept != kept).tolist() == [out[1], out[3]]


def test_the_curvature_dominates_that_of_the_barrier(case):
    lines, optimum, _ = case
    margins, A = lines.margins(optimum), lines.whole.A.toarray()
    K = np.block([[np.zeros((60, 60)), A.T], [A, np.zeros((80, 80))]])
    gradients = K[~lines.kept] / margins[~lines.kept, None]
    excess = np.diag(lines.curvature(margins)) - gradients.T @ gradients
    assert gradients.any()
    assert np.linalg.eigvalsh(excess).min() > -1e-9
