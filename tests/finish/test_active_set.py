import re

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Problem, Settings, Solver, solve, verify
from sparseqp.bench import generators, planted
from sparseqp.bench.sets.workloads import polytope
from sparseqp.driver.resolving import Resolver
from sparseqp.finish.active_set import ActiveSet
from sparseqp.linalg import FactorizationError, Form
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.modifiable import modifiable_system, system_on
from sparseqp.model.clock import check_clock
from sparseqp.model.residuals import Point, measure

UNLIMITED = 1e18


def from_the_origin(problem, **options):
    engine = ActiveSet(modifiable_system(problem.P, problem.A, Settings(**options)))
    engine.load(problem)
    engine.guess(Point(np.zeros(problem.n), np.zeros(problem.m), np.zeros(problem.n)))
    return engine


@pytest.mark.parametrize("updates", [True, False])
@pytest.mark.parametrize("kind", [{}, {"degenerate": 0.5}, {"dependent": 4}, {"rank": 10}])
def test_the_engine_alone_solves_a_qp(kind, updates):
    for seed in range(6):
        known = planted.optimal(30, 20, seed, **kind)
        engine = from_the_origin(known.problem, updates=updates)
        assert engine.settle(UNLIMITED), seed
        found = measure(known.problem, engine.solution())
        assert found.error(1e-11, 1e-11) <= 1
        assert found.objective == pytest.approx(known.objective, rel=1e-10)


def test_the_path_ends_where_block_pivoting_cycles():
    """Mending all mistakes at once goes round three wrong working sets here."""
    P = np.array([[4, 5, -5], [5, 9, -5], [-5, -5, 7]])
    problem = Problem(P, [2, 1, -3], ub=0)
    engine = from_the_origin(problem)
    assert engine.settle(UNLIMITED)
    assert engine.solution().x == pytest.approx([-0.5, 0, 0], abs=1e-14)


@pytest.mark.parametrize("make", [planted.infeasible, planted.unbounded])
def test_without_an_optimum_the_engine_stops_by_itself(make):
    for seed in range(6):
        problem = make(20, 12, seed)
        engine = from_the_origin(problem)
        if engine.settle(UNLIMITED):  # so far out that rounding hides the slope
            assert measure(problem, engine.solution()).dual_excess > 1e-6


def test_a_slack_that_is_only_the_error_of_a_solve_counts_as_zero():
    """The first slack has grown since the earlier iterate, but is nothing beside its multiplier."""
    engine = from_the_origin(Problem(np.eye(2), [1, -1], lb=0))
    earlier = Point(np.array([1e-11, 1]), np.zeros(0), np.array([-1, -1e-11]))
    engine.guess(Point(np.array([1e-10, 1]), np.zeros(0), np.array([-1, -1e-13])), earlier)
    assert engine.sides.tolist() == [-1, 0]


def test_the_engine_keeps_to_its_budget():
    engine = from_the_origin(planted.optimal(60, 40, 0).problem)
    assert not engine.settle(0)
    assert engine.rounds == 1


def test_a_polished_point_is_complementary_to_the_last_bit():
    problem = generators.portfolio(500)
    result, inner = solve(problem), solve(problem, polish=False)
    assert result.polished
    assert not inner.polished
    assert ((result.z == 0) | (result.x == problem.lb) | (result.x == problem.ub)).all()
    assert result.residuals.error(1e-13, 1e-13) <= 1 < inner.residuals.error(1e-13, 1e-13)


def test_a_point_that_is_worse_is_not_taken(monkeypatch):
    def with_another_hessian(form, P, A, settings):
        return system_on(form, P * 1.001, A, settings)

    monkeypatch.setattr("sparseqp.driver.finishing.system_on", with_another_hessian)
    problem = planted.optimal(30, 20, 0).problem
    result = solve(problem)
    assert result.status == "optimal"
    assert verify(problem, result)
    assert not result.polished


class Singular(Form):
    def factor(self, diagonal):
        raise FactorizationError

    def solve(self, rhs):
        raise AssertionError("there is no factor")


@pytest.mark.parametrize("failures", [2, 99])
def test_a_failed_try_gets_more_interior_steps_but_not_for_ever(monkeypatch, capsys, failures):
    tries = [0]

    def failing_at_first(form, P, A, settings):
        tries[0] += capsys.readouterr().out.count("active set not found")
        return system_on(Singular() if tries[0] < failures else form, P, A, settings)

    problem = planted.optimal(80, 20, 0, degenerate=0.5).problem
    unpolished = solve(problem, polish=False)
    monkeypatch.setattr("sparseqp.driver.finishing.system_on", failing_at_first)
    result = solve(problem, verbose=True)
    assert result.status == "optimal"
    assert result.polished == (failures == 2)
    assert result.iterations > unpolished.iterations
    assert 2 <= tries[0] <= 6


def boxed(seed):
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(80, 40))
    return Problem(M.T @ M, 20 * rng.normal(size=40), lb=-0.2, ub=0.2)


def test_the_active_set_saves_the_last_interior_steps():
    results = [(solve(boxed(seed)), solve(boxed(seed), polish=False)) for seed in range(8)]
    assert all(early.polished for early, _ in results)
    assert sum(late.iterations - early.iterations for early, late in results) >= 8
    for early, late in results:
        assert early.x == pytest.approx(late.x, abs=1e-4)


def test_an_early_try_goes_on_while_its_mistakes_halve(capsys):
    for seed in (0, 1, 4):
        assert solve(polytope(500, seed), verbose=True).polished
    assert capsys.readouterr().out.count("active set not found") <= 1


def test_a_small_finish_refactors_sooner_than_prepare_updates(capsys):
    results = [
        solve(planted.optimal(6, 4, seed, rank=3).problem, verbose=True) for seed in range(60)
    ]
    assert re.search(r"found: [1-9] wrong at first", capsys.readouterr().out)
    assert sum(result.updates + result.downdates for result in results) == 0


def test_an_early_finish_is_the_last_iteration_of_the_history():
    seen, result = [], solve(boxed(0))
    assert [record["iteration"] for record in result.history] == [*range(1, result.iterations + 1)]
    assert result.history[-1]["mu"] == 0
    assert result.history[-1]["objective"] == pytest.approx(result.objective, rel=1e-14)
    assert solve(boxed(0), callback=seen.append).history == seen
    assert len(seen) == result.iterations
    assert solve(boxed(0), max_iter=result.iterations - 1).status == "iteration_limit"


def steps_of_a_control_loop(**options):
    problem, rng = generators.control(1500), np.random.default_rng(0)
    solver, limits = Solver(problem, **options), problem.l.copy()
    solver.solve()
    for _ in range(20):
        limits[:12] = problem.l[:12] * rng.uniform(0.8, 1.2, 12)
        solver.update(l=limits, u=limits)
        yield solver.problem, solver.solve()


def test_a_re_solve_modifies_the_factor():
    problems, results = zip(*steps_of_a_control_loop(), strict=True)
    assert all(result.polished for result in results)
    assert all(map(verify, problems, results))
    assert sum(result.factorizations for result in results) <= 4
    assert sum(result.updates for result in results) > 0
    assert sum(result.downdates for result in results) > 0


@pytest.mark.parametrize(
    "options", [{"updates": False}, {"linear_solver": "embedded"}, {"linear_solver": "iterative"}]
)
def test_every_way_to_change_the_factor_gives_the_same_answers(options):
    pairs = zip(steps_of_a_control_loop(), steps_of_a_control_loop(**options), strict=True)
    for (_, usual), (_, other) in pairs:
        assert other.x == pytest.approx(usual.x, abs=1e-9 if other.polished else 1e-3)
        assert other.polished or options == {"linear_solver": "iterative"}
        assert options.get("updates", True) or other.updates + other.downdates == 0


def test_without_scikit_sparse_the_answers_are_the_same(monkeypatch):
    monkeypatch.setattr("sparseqp.linalg.modifiable.UPDOWN_FROM", 0)
    usual = [result.x for _, result in steps_of_a_control_loop()]
    monkeypatch.setattr(cholmod, "_load", lambda: "scikit-sparse is not installed")
    for x, (_, bare) in zip(usual, steps_of_a_control_loop(), strict=True):
        assert bare.x == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("rank", [0, 8, None])
def test_re_solves_agree_with_cold_solves_whatever_changes(rank):
    problem, rng = planted.optimal(24, 14, 1, rank=rank).problem, np.random.default_rng(2)
    solver = Solver(problem)
    for _ in range(40):
        size, fixed = 10 ** rng.uniform(-3, 0), rng.random(problem.n) < 0.05
        shift, x = size * rng.normal(size=problem.m), solver.solve().x
        solver.update(
            q=problem.q * (1 + size * rng.normal(size=problem.n)) * rng.choice([1, 1, 1e5]),
            l=problem.l + shift,
            u=np.where(rng.random(problem.m) < 0.05, np.inf, problem.u + shift),
            lb=np.where(fixed, x.round(), problem.lb),
            ub=np.where(fixed, x.round(), problem.ub),
        )
        warm, cold = solver.solve(), solve(solver.problem)
        assert warm.status == cold.status
        assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
        assert verify(solver.problem, warm)


def test_limits_that_cross_by_a_hair_are_infeasible_in_a_re_solve():
    solver = Solver(Problem(np.eye(2), [1, 1], lb=0, ub=1))
    solver.solve()
    solver.update(ub=[1, -1e-15])
    assert solver.solve().status == "infeasible"


def test_the_log_shows_the_changes(capsys):
    solver = Solver(Problem(np.eye(2), [1, 1], lb=0))
    solver.solve()
    solver.solve()
    solver.update(q=[1, -1])
    result = solver.solve(verbose=True)
    assert (result.factorizations, result.updates, result.downdates) == (0, 0, 1)
    assert "0 factorizations, 0 updates, 1 downdates" in capsys.readouterr().out


def test_a_re_solve_that_runs_out_of_time_returns_the_last_solution(monkeypatch):
    solver = Solver(Problem(np.eye(2), [-1, -2], lb=0))
    solver.solve()
    solver.update(q=[-1, -3])
    monkeypatch.setattr(Resolver, "_settle", lambda *_: check_clock(np.inf))
    result = solver.solve()
    assert result.status == "time_limit"
    assert result.x == pytest.approx([1, 2])


@pytest.mark.parametrize("n", [300, 3000])
def test_ill_conditioned_rows_get_krylov_steps_and_lighter_weights(n):
    t = np.linspace(0, 1, n)
    bends = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    engine = from_the_origin(Problem(sp.eye_array(n), -np.exp(t), bends, 0, 0))
    assert engine.settle(UNLIMITED)
    line = np.polyval(np.polyfit(t, np.exp(t), 1), t)
    assert engine.solution().x == pytest.approx(line, abs=1e-7)


def test_a_path_that_lags_is_given_up_early():
    engine = from_the_origin(planted.optimal(200, 120, 0, rank=0).problem)
    budget = 60 * engine.system.solve_cost
    assert not engine.settle(budget)
    assert engine.system.spent < budget / 2
