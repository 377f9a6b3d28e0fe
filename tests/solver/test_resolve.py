import copy
import pickle

import numpy as np
import pytest

from sparseqp import InputError, Problem, Solver, solve
from sparseqp.bench import generators, planted
from sparseqp.linalg.planning import plans as choice


def warm_and_cold_iterations(problem, change, steps):
    solver, warm, cold = Solver(problem), 0, 0
    result = solver.solve()
    for step in range(steps):
        solver.update(**change(step, result))
        result, fresh = solver.solve(), solve(solver.problem)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(fresh.objective, rel=1e-7, abs=1e-7)
        warm, cold = warm + result.iterations, cold + fresh.iterations
    return warm, cold


def test_a_control_loop_takes_half_the_iterations():
    problem, states = generators.control(2000), 12
    rng, limits = np.random.default_rng(0), problem.l.copy()

    def next_state(step, result):
        limits[:states] = result.x[states : 2 * states] + 0.01 * rng.normal(size=states)
        return {"l": limits, "u": limits}

    warm, cold = warm_and_cold_iterations(problem, next_state, 100)
    assert warm <= cold / 2


def test_a_frontier_takes_half_the_iterations():
    problem, weights = generators.portfolio(2000), np.logspace(-1, 1, 30)
    warm, cold = warm_and_cold_iterations(problem, lambda k, _: {"q": weights[k] * problem.q}, 30)
    assert warm <= cold / 2


@pytest.mark.parametrize("rank", [0, None])
@pytest.mark.parametrize("size", [0, 1, 1e9])
def test_a_bad_start_gives_the_right_answer(rank, size):
    problem, *_, objective = planted.optimal(40, 30, 2, rank=rank)
    rng = np.random.default_rng(0)
    result = solve(problem, start=[size * rng.normal(size=count) for count in (40, 30, 40)])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-7)


def test_the_analysis_is_kept_while_the_pattern_holds(monkeypatch):
    calls, analyse = [], choice.analyse
    monkeypatch.setattr(
        choice, "analyse", lambda *args: calls.append(len(args[0]) - 1) or analyse(*args)
    )
    problem = planted.optimal(200, 150, 4).problem
    solver = Solver(problem, presolve=False, linear_solver="embedded")
    solver.solve()
    for k in (2, 3, 5):
        solver.update(P=(k + 1) * problem.P, A=k * problem.A, l=k * problem.l, u=k * problem.u)
        result = solver.solve()
    assert calls.count(200 + 150) == 2  # for the path and the active set; the others check P
    assert result.x == pytest.approx(solve(solver.problem).x, abs=1e-7)


def test_updates_may_change_the_verdict_and_the_size():
    solver = Solver(Problem(P=np.eye(2), q=[-1, -1], A=[[1, 1]], u=[1], lb=0))
    assert solver.solve().x == pytest.approx([0.5, 0.5])
    solver.update(u=[-1])
    assert solver.solve().status == "infeasible"
    solver.update(A=[[1, 0], [0, 1]], l=[0, 0], u=[0.25, 2])
    assert solver.solve().x == pytest.approx([0.25, 1])


@pytest.mark.parametrize(
    "change", [{"q": [1]}, {"q": [0, np.nan]}, {"P": -np.eye(2)}, {"b": [1]}, {"A": [[1, 2, 3]]}]
)
def test_a_refused_update_changes_nothing(change):
    solver = Solver(Problem(P=np.eye(2), q=[-1, -2]))
    with pytest.raises(InputError):
        solver.update(lb=5, **change)
    assert solver.solve().x == pytest.approx([1, 2])


def test_changing_a_result_does_not_reach_the_solver():
    solver = Solver(planted.optimal(20, 10, 0).problem)
    first = solver.solve()
    x = first.x.copy()
    first.x[:] = np.nan
    again = solver.solve()
    assert again.iterations == 0
    assert again.x == pytest.approx(x)


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))]
)
def test_a_used_solver_can_be_copied(clone):
    solver = Solver(Problem(P=[[2, 1], [1, 2]], q=[-3, -3], A=[[1, 1]], u=[4]))
    solver.solve()
    other = clone(solver)
    other.update(q=[-9, -9])
    assert other.solve().x == pytest.approx([2, 2])
    assert solver.solve().x == pytest.approx([1, 1])
