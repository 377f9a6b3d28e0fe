"""A basis is checked here from its statuses alone, with other factors than the crossover's."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse.linalg import splu

import sparseqp
from sparseqp import Problem, Settings, Solver, solve, verify
from sparseqp.bench import planted
from sparseqp.finish.crossover import method
from sparseqp.linalg.lu import storage
from sparseqp.model.clock import OutOfTime, running
from sparseqp.model.residuals import Point

EDGE = Problem(q=[-1, -1], A=[[1, 1]], u=[1], lb=0)  # a whole edge is optimal


def assert_optimal_basis(problem, point, basis, tolerance=1e-9):
    """The statuses give a feasible point and multipliers of the right signs, namely these."""
    statuses = np.r_[basis.columns, basis.rows]
    basic, at_lower, at_upper, free = (statuses == s for s in ("basic", "lower", "upper", "free"))
    lower, upper = np.r_[problem.lb, problem.l], np.r_[problem.ub, problem.u]
    assert basic.sum() == problem.m
    assert (basic | at_lower | at_upper | (free & np.isinf(lower) & np.isinf(upper))).all()
    multipliers = np.r_[point.z, point.y]
    assert (multipliers[~at_lower] >= 0).all() and (multipliers[~at_upper] <= 0).all()
    values = np.select([at_lower, at_upper], [lower, upper], 0.0)
    assert (point.x == values[: problem.n])[~basic[: problem.n]].all()
    matrix, cost = problem.A, np.r_[problem.q, np.zeros(problem.m)]
    y = np.zeros(problem.m)
    if problem.m:
        matrix = sp.hstack([problem.A, -sp.eye_array(problem.m)], format="csc")
        factor = splu(matrix[:, basic])
        for _ in range(2):
            values[basic] -= factor.solve(matrix @ values)
            y -= factor.solve((cost + matrix.T @ y)[basic], "T")
    terms = 1 + np.r_[abs(point.x), abs(problem.A) @ abs(point.x)]
    assert (abs(values - np.r_[point.x, problem.A @ point.x]) <= tolerance * terms).all()
    assert (np.maximum(lower - values, values - upper) <= tolerance * terms).all()
    terms = 1 + abs(cost) + abs(matrix).T @ abs(y)
    assert (abs(cost + matrix.T @ y + multipliers) <= tolerance * terms).all()


def assert_vertex(problem, result, tolerance=1e-9):
    assert (result.status, result.polished) == ("optimal", True)
    assert verify(problem, result)
    assert_optimal_basis(problem, result, result.basis, tolerance)


def degenerate(seed, spread=0):
    """An LP with every kind of limit, dependent and empty lines and many ties; and A unscaled."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 40), rng.integers(0, 30)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(0.05, 0.7))
    if m > 2 and rng.random() < 0.5:
        A[0] = A[1] + A[2]
    if n > 2 and rng.random() < 0.5:
        A[:, 0] = -A[:, 1]
    x = rng.integers(-2, 3, n)
    values = np.r_[x, A @ x]
    lower = values - rng.choice([0, 0, 1, 2, np.inf], n + m)
    upper = values + rng.choice([0, 1, 2, np.inf, np.inf], n + m)
    w = rng.integers(-2, 3, n + m) * (rng.random(n + m) < rng.random())
    w = np.where(np.where(w > 0, upper, lower) == values, w, 0)
    r, c = (10 ** rng.uniform(-spread, spread, size) for size in (m, n))
    limits = lower[n:] * r, upper[n:] * r, lower[:n] / c, upper[:n] / c
    q, sign = -(A.T @ w[n:] + w[:n]) * c, rng.choice([1, -1])
    return Problem(None, q, r[:, None] * A * c, *limits, objective_sign=sign), A


def highs_objective(problem):
    rows = LinearConstraint(problem.A, problem.l, problem.u) if problem.m else None
    bounds, options = Bounds(problem.lb, problem.ub), {"presolve": False}
    found = milp(problem.q, constraints=rows, bounds=bounds, options=options)
    return problem.objective_sign * found.fun


def transport(costs, supplies, demands):
    rows, columns = costs.shape
    A = sp.vstack(
        [
            sp.kron(sp.eye_array(rows), np.ones((1, columns))),
            sp.kron(np.ones((1, rows)), sp.eye_array(columns)),
        ]
    )
    amounts = np.r_[supplies, demands]
    return Problem(q=costs.ravel(), A=A, l=amounts, u=amounts, lb=0)


@pytest.mark.parametrize("spread", [0, 4])
def test_degenerate_lps_reach_the_optimum_of_highs_on_a_basis(spread):
    for seed in range(40):
        problem, A = degenerate(seed, spread)
        result = solve(problem, crossover=True, presolve=seed % 2 == 0, polish=seed % 3 > 0)
        assert_vertex(problem, result, 1e-8)
        assert result.objective == pytest.approx(highs_objective(degenerate(seed)[0]), abs=1e-8)
        basic = np.concatenate(result.basis) == "basic"
        if problem.m:
            assert np.linalg.matrix_rank(np.c_[A, -np.eye(problem.m)][:, basic]) == problem.m
        assert (result.basis.rows != "free").all()


def test_the_simplex_steps_mend_a_point_that_is_nowhere_near():
    for seed in range(20):
        problem, rng = degenerate(seed)[0], np.random.default_rng(seed)
        guess = Point(*(rng.normal(size=size) for size in (problem.n, problem.m, problem.n)))
        point, residuals, basis = method.Crossover(problem, Settings()).vertex_from(guess)
        assert_optimal_basis(problem, point, basis)
        objective = problem.objective_sign * residuals.objective
        assert objective == pytest.approx(highs_objective(problem), abs=1e-8)


@pytest.mark.parametrize("levels", [1, 3, 1000])
def test_an_assignment_is_a_permutation(levels):
    costs = np.random.default_rng(levels).integers(0, levels, (40, 40))
    problem = transport(costs, np.ones(40), np.ones(40))
    result = solve(problem, crossover=True)
    assert_vertex(problem, result)
    assert set(result.x) == {0, 1}
    assert result.objective == costs[linear_sum_assignment(costs)].sum()


def test_a_transport_plan_and_its_multipliers_are_whole_numbers():
    rng = np.random.default_rng(0)
    plan = rng.integers(0, 10**7, (15, 25))
    problem = transport(rng.integers(1, 5, plan.shape), plan.sum(1), plan.sum(0))
    result = solve(problem, crossover=True)
    assert_vertex(problem, result)
    assert not (result.x % 1).any() and not (result.y % 1).any()
    assert (problem.A @ result.x == problem.u).all()


@pytest.mark.parametrize(
    ("data", "x", "columns", "rows"),
    [
        ({"q": [1, -1, 0], "lb": [2, 0, -np.inf], "ub": [3, 4, np.inf]}, [2, 4, 0], "luf", ""),
        ({"q": [0], "A": [[2]], "l": [6]}, [3], "b", "l"),  # a free variable goes to a vertex
        ({"q": [0], "A": [[2]], "u": [6]}, [3], "b", "u"),
        ({"q": [-1], "A": [[1], [0], [5]], "l": -1, "u": [2, 1, np.inf]}, [2], "b", "ubb"),
        ({"q": [0, 0, 0], "A": [[1, 1, 1]]}, [0, 0, 0], "fff", "b"),
        ({"q": [1, -1], "lb": 1, "ub": 1}, [1, 1], "lu", ""),
    ],
)
def test_statuses(data, x, columns, rows):
    result = solve(Problem(**data), crossover=True)
    assert result.x.tolist() == x
    assert ["".join(status[0] for status in part) for part in result.basis] == [columns, rows]


@pytest.mark.parametrize("name", ["degen2", "grow7", "perold", "pilot4", "tuff"])
@pytest.mark.parametrize("eps", [1e-8, 1e-5])
def test_netlib(public_data, name, eps):
    problem = sparseqp.read(public_data / "netlib" / f"{name}.mps.gz")
    assert_vertex(problem, solve(problem, crossover=True, eps_abs=eps, eps_rel=eps))


def test_a_loose_optimum_leaves_few_simplex_steps(public_data, capsys):
    problem = sparseqp.read(public_data / "netlib" / "bnl1.mps.gz")
    assert_vertex(problem, solve(problem, crossover=True, eps_abs=1e-4, eps_rel=1e-4, verbose=True))
    assert int(re.search(r"(\d+) simplex steps", capsys.readouterr().out)[1]) < problem.m


def test_the_work_is_counted_and_logged(capsys):
    problem = transport(np.zeros((12, 12)), np.ones(12), np.ones(12))
    inner, vertex = (solve(problem, crossover=on, polish=False, verbose=on) for on in (False, True))
    updates = vertex.updates - inner.updates
    assert inner.basis is None and vertex.downdates - inner.downdates == updates > 0
    counts = f"{vertex.factorizations - inner.factorizations} factorizations, {updates} updates"
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith("vertex found") and last.endswith(counts)
    refactored = solve(problem, crossover=True, updates=False)
    assert_vertex(problem, refactored)
    assert refactored.updates == 0 and refactored.factorizations > vertex.factorizations


def test_multipliers_that_are_all_noise_hold_nothing_on_its_limit(capsys):
    A = np.random.default_rng(0).normal(size=(60, 120))
    b = A @ np.linspace(0.1, 0.9, 120)
    problem = Problem(q=np.zeros(120), A=A, l=b, u=b, lb=0, ub=1)
    assert_vertex(problem, solve(problem, crossover=True, verbose=True))
    assert "0 dual pushes, 60 primal pushes, 0 simplex steps" in capsys.readouterr().out


def test_every_solve_of_a_solver_can_cross_over():
    problem = planted.optimal(40, 25, 3, rank=0).problem
    solver = Solver(problem, crossover=True)
    for factor in 1, 1, 1.01:
        solver.update(q=factor * problem.q)
        assert_vertex(solver.problem, solver.solve())
    assert solver.solve(crossover=False).basis is None


def test_derivatives_are_those_of_the_vertex():
    solver = Solver(EDGE, crossover=True)
    x = solver.solve().x
    with pytest.warns(RuntimeWarning, match="degenerate"):
        assert solver.adjoint([1, 1]).A.toarray()[0] == pytest.approx(-x, abs=1e-6)


def test_a_qp_and_an_infeasible_lp_have_no_basis():
    result = solve(Problem(P=[[2]], q=[-2]), crossover=True)
    assert (result.status, result.basis) == ("optimal", None) and "QP" in result.message
    result = solve(Problem(q=[1], A=[[1]], l=[2], ub=1), crossover=True)
    assert (result.status, result.basis) == ("infeasible", None)


@pytest.mark.parametrize(
    ("error", "says"),
    [(OutOfTime, "out of time"), (KeyboardInterrupt, "interrupted"), (None, "no vertex")],
)
def test_the_inner_optimum_stands_if_the_crossover_fails(monkeypatch, error, says):
    def spoil(tableau, variables):
        if error:
            raise error

    monkeypatch.setattr(method, "push_primals", spoil)
    problem = Problem(q=[0, 0], A=[[1, 1]], l=[1], u=[1], lb=0)
    inner, result = (solve(problem, crossover=on, presolve=False) for on in (False, True))
    assert (result.status, result.basis, result.x.tolist()) == ("optimal", None, inner.x.tolist())
    assert says in result.message and "inner optimum stands" in result.message


def test_the_compiled_loops_look_at_the_clock(monkeypatch):
    def expire_and_check():
        running.get().deadline = 0
        check_clock()

    check_clock, rng = storage.check_clock, np.random.default_rng(0)
    A = rng.normal(size=(200, 300))
    problem = Problem(q=np.zeros(300), A=A, l=A.sum(1), u=A.sum(1), lb=0, ub=2)
    monkeypatch.setattr(storage, "check_clock", expire_and_check)
    result = solve(problem, crossover=True)
    assert (result.status, result.basis) == ("optimal", None) and "out of time" in result.message


def test_the_factors_keep_to_the_memory_limit():
    result = solve(EDGE, crossover=True, memory_limit=10)
    assert (result.status, result.basis) == ("optimal", None) and "memory" in result.message


@pytest.mark.parametrize(
    ("columns", "row", "says"),
    [
        (["basic", "basic"], "upper", "a basic one for each row"),
        (["lower", "basic"], "upper", "value of variable"),
        (["basic", "free"], "upper", "value of variable"),
        (["basic", "lower"], "lower", "multiplier of row"),
    ],
)
def test_verify_refuses_statuses_that_do_not_fit(columns, row, says):
    problem = Problem(q=[-2, -1], A=[[1, 1]], l=[1], u=[1], lb=0)
    result = solve(problem, crossover=True)
    result.basis = result.basis._make([np.array(columns), np.array([row])])
    verdict = verify(problem, result)
    assert not verdict and says in verdict.message


def test_linprog_gives_a_vertex_unless_told_not_to():
    lp = [-1, -1], [[1, 1]], [1]
    assert sorted(sparseqp.linprog(*lp).x) == [0, 1]
    inner = sparseqp.linprog(*lp, options={"crossover": False, "presolve": False})
    assert inner.x == pytest.approx([0.5, 0.5])
    failed = sparseqp.linprog(*lp, options={"memory_limit": 10})
    assert failed.success and "inner optimum stands" in failed.message
