import pickle

import numpy as np
import pytest

from sparseqp import InputError, Problem, Solver, solve
from sparseqp.bench import planted

NAMES = "P", "q", "A", "l", "u", "lb", "ub"


def has_independent_active_rows(seed):
    problem, _, y, z, _ = planted.optimal(30, 8, seed)
    rows, free = (y != 0) | (problem.l == problem.u), (z == 0) & (problem.lb < problem.ub)
    return np.linalg.matrix_rank(problem.A.toarray()[rows][:, free]) == rows.sum()


REGULAR = [seed for seed in range(7) if has_independent_active_rows(seed)]


def solved(problem, **options):
    solver = Solver(problem, **options)
    assert solver.solve().status == "optimal"
    return solver


def random_rates(problem, rng):
    """Each in proportion to its entry. The two limits of an equation move together."""
    P, A = problem.P.copy(), problem.A.copy()
    P.data *= rng.normal(size=P.nnz)
    A.data *= rng.normal(size=A.nnz)
    rates = {"P": (P + P.T) / 10, "A": A, "q": problem.q * rng.normal(size=problem.n)}
    for lower, upper in (("l", "u"), ("lb", "ub")):
        low, high = getattr(problem, lower), getattr(problem, upper)
        rates[lower], other = rng.normal(size=(2, len(low)))
        rates[upper] = np.where(low == high, rates[lower], other)
    return rates


def moved(problem, rates, step):
    data = {name: getattr(problem, name) + step * rates.get(name, 0) for name in NAMES}
    return solve(Problem(**data), eps_abs=1e-10, eps_rel=1e-10)


@pytest.mark.parametrize("seed", REGULAR)
@pytest.mark.parametrize("names", [NAMES, ("P",), ("q",), ("A",), ("l", "u"), ("lb", "ub")])
def test_the_derivative_matches_finite_differences(seed, names):
    problem = planted.optimal(30, 8, seed, decades=seed % 2).problem
    rates = random_rates(problem, np.random.default_rng(seed))
    rates = {name: rates[name] for name in names}
    found = solved(problem).derivative(**rates)
    after, before = moved(problem, rates, 1e-6), moved(problem, rates, -1e-6)
    assert not found.degenerate
    for part in "xyz":
        difference = (getattr(after, part) - getattr(before, part)) / 2e-6
        assert getattr(found, part) == pytest.approx(
            difference, abs=1e-5 * (1 + abs(difference).max())
        )


@pytest.mark.parametrize("seed", REGULAR)
@pytest.mark.parametrize("options", [{}, {"polish": False}, {"method": "zhang-tapia"}])
def test_the_adjoint_is_the_transpose_of_the_derivative(seed, options):
    problem, rng = planted.optimal(30, 8, seed, decades=1).problem, np.random.default_rng(seed)
    solver, weights = solved(problem, **options), rng.normal(size=problem.n)
    gradient = solver.adjoint(weights)
    for name, rate in random_rates(problem, rng).items():
        along = weights @ solver.derivative(**{name: rate}).x
        assert (getattr(gradient, name) * rate).sum() == pytest.approx(along, rel=1e-8, abs=1e-9)
    for own, theirs in ((gradient.P, problem.P), (gradient.A, problem.A)):
        assert np.array_equal(own.indptr, theirs.indptr)
        assert np.array_equal(own.indices, theirs.indices)
    assert (gradient.P != gradient.P.T).nnz == 0


def test_a_vertex_of_an_lp_moves_with_its_limits_and_not_with_its_costs():
    solver = solved(Problem(q=[-1, -1], A=[[1, 2], [2, 1]], u=[3, 3], lb=0))
    assert solver.derivative(u=[3, 0]).x == pytest.approx([-1, 2])
    by_cost = solver.derivative(q=[-3, 0])
    assert by_cost.x == pytest.approx([0, 0])
    assert by_cost.y == pytest.approx([-1, 2])


def test_the_factor_of_a_re_solve_serves_and_survives():
    problem = planted.optimal(30, 8, 0).problem
    solver = solved(problem)
    solver.solve()
    system = solver._resolver._engine.system
    before = system.counts
    solver.derivative(q=problem.q)
    solver.adjoint(problem.q)
    assert system.counts == before
    solver.update(q=1.01 * problem.q)
    result = solver.solve()
    assert result.factorizations == 0
    assert result.x == pytest.approx(solve(solver.problem).x, abs=1e-10)


def test_a_weakly_active_limit_is_reported_and_left_out():
    solver = solved(Problem(np.eye(2), [0, 1], lb=0))
    with pytest.warns(RuntimeWarning, match="1 of the limits that hold have a zero multiplier"):
        found = solver.derivative(q=[-1, -1])
    assert found.degenerate
    assert "without those limits" in found.message
    assert found.x == pytest.approx([1, 0])


def test_dependent_rows_are_reported_and_leave_the_rate_of_x():
    solver = solved(Problem(np.eye(2), [0, 0], [[1, 1], [2, 2]], [1, 2], [1, 2]))
    with pytest.warns(RuntimeWarning, match="not unique"):
        assert solver.derivative(l=[1, 2], u=[1, 2]).x == pytest.approx([0.5, 0.5])


def test_a_flat_direction_is_reported_with_finite_rates():
    solver = solved(Problem(q=[1, 1], A=[[1, 1]], l=1, lb=0))
    with pytest.warns(RuntimeWarning, match="not unique"):
        gradient = solver.adjoint([1, 0])
    assert gradient.degenerate
    assert gradient.l == pytest.approx([0.5])
    assert abs(gradient.q).max() < 1e-6


def test_a_flat_direction_is_reported_beside_a_huge_penalty():
    R = np.pad([[1, 0, -2, 1, -3], [0, 0, 2, -3, 3]], [(0, 0), (0, 4)])
    A = [[0, -1, -1, 0, 0], [0, 4, 0, 4, 0], [1, -3, -2, -3, 3], [0, -3, -1, 5, -5]]
    A, q = np.hstack([A, -np.eye(4)]), [-6, -7, 6, -1, -9] + [1e7] * 4
    solver = solved(Problem(R.T @ R, q, A, u=[-4, 22, -7, -12], lb=0))
    with pytest.warns(RuntimeWarning, match="not unique"):
        assert solver.derivative(q=np.arange(9)).degenerate


def test_a_copy_has_the_same_derivatives():
    solver = solved(planted.optimal(12, 4, 0).problem)
    rate = solver.derivative(q=1).x
    assert pickle.loads(pickle.dumps(solver)).derivative(q=1).x == pytest.approx(rate)


def test_derivatives_need_the_solution_of_the_problem_as_it_stands():
    solver = Solver(Problem(np.eye(2), [1, 1], [[1, 1]], u=1, lb=0))
    for spoil in (lambda: None, lambda: solver.update(u=-1), solver.solve):
        spoil()
        with pytest.raises(InputError, match="call solve"):
            solver.adjoint([1, 0])
        if solver.problem.u[0] > 0:
            solver.solve()


@pytest.mark.parametrize(
    "rates",
    [
        {"q": [1]},
        {"u": [np.nan]},
        {"b": 1},
        {"A": np.eye(2)},
        {"P": [[0, 1], [0, 0]]},
        {"P": [[1]]},
    ],
)
def test_bad_rates_are_refused(rates):
    with pytest.raises(InputError):
        solved(Problem(np.eye(2), [1, 1], [[1, 1]], u=1)).derivative(**rates)
