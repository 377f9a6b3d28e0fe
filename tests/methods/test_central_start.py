import numpy as np
import pytest

import sparseqp
from sparseqp import Problem, Settings
from sparseqp.bench import planted
from sparseqp.linalg import SystemPool
from sparseqp.methods.pairs import Newton
from sparseqp.methods.starts.central import augment
from tests.methods.paths import infeasibility, standard, watched

NEARLY_PARALLEL = [[1, -1, 0], [1.0001, -1, 1]]  # the multipliers are 1e4
METHODS = pytest.mark.parametrize("method", ["monteiro-adler", "achache"])


def test_a_standard_form_gets_the_augmented_problem_of_section_6():
    problem, _ = standard(8, 3)
    Q, c, A, b, e, lam = problem.P, problem.q, problem.A.toarray(), problem.u, np.ones(8), 20.0
    alpha = 100 * abs(lam * Q @ e + c).max()
    pairs, start = augment(problem, np.zeros(8), lam, 100.0)
    matrix = pairs.problem.A.toarray()
    # (6.1) and (6.2), with the new column divided by lambda and the new row by alpha.
    assert lam * matrix[:3, 8] == pytest.approx(b - lam * A @ e)
    assert alpha * matrix[3] == pytest.approx([*(alpha * e - lam * Q @ e - c), 0])
    assert alpha * pairs.problem.u[3] == pytest.approx(
        alpha * lam * 9 - lam * c @ e - lam**2 * e @ Q @ e
    )
    assert pairs.problem.q[8] == pytest.approx(alpha)
    assert start.x == pytest.approx(np.full(10, lam))
    assert start.z == pytest.approx(np.full(10, alpha))


@pytest.mark.parametrize("seed", range(4))
def test_any_problem_gets_a_feasible_central_start_and_true_newton_steps(seed):
    problem = planted.optimal(30, 20, seed, rank=10).problem
    pairs, start = augment(problem, np.zeros(30), 10.0, 100.0)
    products = start.x * start.z
    assert start.x.min() > 0
    assert products == pytest.approx(products[0], rel=1e-14)
    assert infeasibility(pairs, start) < 1e-13

    newton = Newton(pairs, SystemPool().system(pairs.problem.P, pairs.problem.A, Settings()))
    newton.factor(start.x, start.z)
    change = products * np.random.default_rng(seed).uniform(-0.1, 0.1, len(products))
    step = newton.step(start, change)
    assert start.z * step.x + start.x * step.z == pytest.approx(change)
    assert infeasibility(pairs, start.moved(step)) < 1e-5


@METHODS
@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (Problem(P=np.diag([1e-5, 1]), q=[-1, 0], A=[[1, 1]], l=[1], lb=0), 1e5),
        (Problem(q=[-1, 0, 0], A=NEARLY_PARALLEL, l=[0, 1e-4], u=[0, 1e-4], lb=0), 1),
    ],
    ids=["lambda", "alpha"],
)
def test_a_constant_that_is_too_small_is_enlarged(method, problem, x, capsys):
    result = sparseqp.solve(problem, method=method, presolve=False, polish=False, verbose=True)
    assert "starting again, with a larger" in capsys.readouterr().out
    assert result.status == "optimal"
    assert result.x[0] == pytest.approx(x, rel=1e-3)


@METHODS
def test_the_dense_row_and_column_stay_in_a_border(method):
    with watched() as seen:
        sparseqp.solve(standard(30, 10)[0], method=method)
    assert seen[0][0].newton.system.form.name.endswith("border of 2")


@METHODS
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    "kind", [{}, {"rank": 0}, {"rank": 9, "degenerate": 0.3, "dependent": 4}, {"decades": 2}]
)
def test_planted_optima(method, presolve, kind):
    known = planted.optimal(40, 25, **kind)
    result = sparseqp.solve(known.problem, method=method, presolve=presolve, polish=False)
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(known.objective, rel=1e-6)


@METHODS
@pytest.mark.parametrize(
    ("limits", "x"),
    [
        ({}, [2, -1]),
        ({"lb": -1e10, "ub": 1e15}, [2, -1]),
        ({"lb": [3, None], "ub": [3, None]}, [3, -2]),
        ({"lb": [1, None], "ub": [1 + 1e-7, None]}, [1 + 1e-7, -1e-7]),
    ],
)
def test_free_huge_fixed_and_narrow_limits(method, limits, x):
    problem = Problem(np.eye(2), [-3, 0], [[1, 1], [1, 0]], [1, None], [1, None], **limits)
    result = sparseqp.solve(problem, method=method, presolve=False, polish=False)
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-7)


@METHODS
@pytest.mark.parametrize("verdict", ["infeasible", "unbounded"])
def test_verdicts(method, verdict):
    problem = getattr(planted, verdict)(20, 12)
    result = sparseqp.solve(problem, method=method, presolve=False)
    assert result.status == verdict
    assert sparseqp.verify(problem, result)


@METHODS
def test_a_solver_goes_on_from_its_last_solution(method):
    solver = sparseqp.Solver(Problem(P=[[2]], q=[-2], lb=0, ub=3), method=method, presolve=False)
    assert solver.solve().x == pytest.approx([1])
    solver.update(q=[-10])
    assert solver.solve().x == pytest.approx([3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1]}, "achache"),
        ({"weights": [1], "method": "monteiro-adler"}, "achache"),
        ({"steps": "paper"}, "needs one of the methods"),
    ],
)
def test_options_of_another_method_are_refused(options, message):
    with pytest.raises(sparseqp.InputError, match=message):
        sparseqp.solve(Problem(q=[1], lb=0), **options)


def test_a_path_is_left_once_its_products_are_past_rounding():
    problem = planted.optimal(30, 12, 0).problem
    result = sparseqp.solve(problem, method="zhang-tapia", eps_abs=1e-30, eps_rel=0, max_iter=200)
    assert 0 < min(record["mu"] for record in result.history) < 1e-20
    assert sum(record["mu"] < 1e-40 for record in result.history) == 0
