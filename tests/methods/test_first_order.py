from math import inf

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Problem, Settings, flow
from sparseqp.bench import planted
from sparseqp.driver.run import Run
from sparseqp.methods.starts import first_order
from sparseqp.methods.starts.first_order import FirstOrder, step_cost
from sparseqp.model.clock import OutOfTime, timed
from sparseqp.model.residuals import Point, measure


def advanced(problem, error, steps, start=None):
    method = FirstOrder(problem, start)
    method.advance(error, steps * step_cost(problem))
    return method


@pytest.mark.parametrize("seed", range(5))
def test_it_converges(seed):
    case = planted.optimal(60, 50, seed, rank=0)
    method = advanced(case.problem, 1e-10, 1e5)
    residuals = measure(case.problem, method.point)
    assert residuals.error(1e-6, 1e-6) <= 1
    assert residuals.objective == pytest.approx(case.objective, abs=1e-5)


def test_an_optimum_stays_where_it_is():
    problem, x, y, z, _ = planted.optimal(60, 50, rank=0)
    method = advanced(problem, 1e-12, 1e5, Point(x, y, z))
    assert method.steps == first_order.BATCH
    assert np.allclose(np.concatenate(method.point), np.r_[x, y, z])


@pytest.mark.parametrize(
    "problem",
    [
        Problem(q=[1, 1], A=[[1, 1], [1, 1]], l=[2, -inf], u=[inf, 1], lb=0),
        Problem(q=[-1, 0], A=[[1, -1]], l=1, u=1, lb=0),
    ],
    ids=["infeasible", "unbounded"],
)
def test_running_away_is_not_taken_for_convergence(problem):
    assert advanced(problem, 1e-3, 1e4).error == inf


def test_paces_help_a_few_multipliers_that_have_far_to_go(monkeypatch):
    """Choose one of ten options in each of twenty groups, to earn in many rows."""
    rng = np.random.default_rng(0)
    earnings = sp.csc_array(rng.random((1000, 200)) * (rng.random((1000, 200)) < 0.1))
    groups = sp.kron(sp.eye_array(20), np.ones((1, 10)))
    A = sp.block_array([[groups, None], [-earnings, sp.eye_array(1000)]])
    l, u = np.r_[np.ones(20), np.full(1000, -inf)], np.r_[np.ones(20), np.zeros(1000)]
    problem = Problem(q=np.r_[np.zeros(200), -np.ones(1000)], A=A, l=l, u=u, lb=0, ub=2)
    paced = advanced(problem, 1e-6, 1e5).steps
    monkeypatch.setattr(first_order, "LEAST_PACE", 1e12)
    assert 1.3 * paced < advanced(problem, 1e-6, 1e5).steps


def test_lines_that_rest_save_most_of_the_work_and_cost_few_steps(monkeypatch):
    problem = flow.build_lp(flow.generate(60, 600, 10, terminals=2))
    screened = advanced(problem, 1e-7, 1e5)
    monkeypatch.setattr(first_order, "CAUTION", inf)
    plain = advanced(problem, 1e-7, 1e5)
    assert problem.q @ screened.point.x == pytest.approx(problem.q @ plain.point.x, rel=1e-5)
    assert screened.cost / screened.steps < plain.cost / plain.steps / 3
    assert screened.steps < 2 * plain.steps


def test_empty_rows_and_columns_and_no_objective():
    problem = Problem(q=[0, 0, 0], A=[[1, 1, 0], [0, 0, 0]], l=[1, -1], u=1, lb=0)
    assert advanced(problem, 1e-10, 1e4).point.x == pytest.approx([0.5, 0.5, 0])


def test_it_obeys_the_clock():
    with pytest.raises(OutOfTime), timed(0):
        advanced(planted.optimal(60, 50, rank=0).problem, 0, inf)


def scattered_lp():
    """Rows of every kind: met by all shares, by one, and by none."""
    rng = np.random.default_rng(0)
    local = sp.block_diag([sp.random_array((100, 1500), density=0.02, rng=rng)] * 4)
    A = sp.vstack([sp.random_array((200, 6000), density=0.2, rng=rng), local, np.zeros((1, 6000))])
    middle = A @ rng.random(6000)
    return Problem(q=rng.normal(size=6000), A=A, l=middle - 0.1, u=middle, lb=0, ub=1)


def in_shares(problem, threads, until=None):
    with Run(Settings(threads=threads)):
        method = FirstOrder(problem)
        method.advance(0, 60 * step_cost(problem), until)
    return method


@pytest.mark.parametrize("threads", [2, 3])
def test_shares_take_the_steps_of_one_thread_whoever_works_on_them(threads):
    problem = scattered_lp()
    whole, shared = in_shares(problem, 1), in_shares(problem, threads)
    assert (whole._halpern.share_count, shared._halpern.share_count) == (1, threads)
    assert (shared.steps, shared.error) == (whole.steps, pytest.approx(whole.error))
    assert np.allclose(np.concatenate(shared.point), np.concatenate(whole.point))
    alone = in_shares(problem, threads, until=lambda: False)
    assert np.array_equal(np.concatenate(alone.point), np.concatenate(shared.point))
