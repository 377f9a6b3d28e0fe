import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf

from sparseqp.model.clock import Clock, OutOfTime, running
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point, measure
from sparseqp.transforms.presolve import presolve
from tests.transforms.presolve import oracle

# No rule applies to a variable with an entry off the diagonal of P, which isolates the one tested.
COUPLED = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2]])


def coupled_and(*curvatures):
    return sp.block_diag([COUPLED, np.diag(curvatures).astype(float)])


# name: (problem, the shape of the reduced A)
RULES = {
    "empty and free rows": (
        Problem(COUPLED, [1, 2, 3], [[0, 0, 0], [1, 1, 1]], [-1, -inf], [0, inf]),
        (0, 3),
    ),
    "singleton rows": (Problem(COUPLED, [1, 2, 3], [[-2, 0, 0], [4, 0, 0]], u=[-6, 20]), (0, 3)),
    "redundant row": (Problem(COUPLED, [1, -9, 3], [[1, -1, 1]], u=2, lb=0, ub=1), (0, 3)),
    "forcing row": (Problem(COUPLED, [-9, 9, 1], [[1, -2, 0]], u=-2, lb=0, ub=1), (0, 0)),
    "forcing row in decimals": (
        Problem(COUPLED, [-9, -9, -9], [[0.1, 0.2, 0.3]], u=0.6, lb=1),
        (0, 0),
    ),
    "parallel rows": (
        Problem(COUPLED, [1, 2, 3], [[1, 2, 3], [-3, -6, -9]], [5, -30], [20, 0]),
        (1, 3),
    ),
    "fixed column": (Problem(COUPLED, [1, 2, 3], [[1, 1, 1]], 1, 1, [2, -9, -9], 2), (1, 2)),
    "empty columns": (Problem(coupled_and(0, 0, 2), [1, 2, 3, 1, 0, -1], lb=-1, ub=4), (0, 3)),
    "dominated column": (
        Problem(coupled_and(1), [-9, -9, -9, 1], [[1, 1, 1, 2]], u=3, lb=0),
        (1, 3),
    ),
    "column dominated by a singleton": (
        Problem(
            coupled_and(0, 0),
            [9, 9, 9, 1, 3],
            [[1, 1, 1, 1, 2], [1, -1, 2, 0, 1]],
            [4, -inf],
            [inf, 1],
            lb=0,
        ),
        (2, 4),
    ),
    "column that relieves its rows": (
        Problem(coupled_and(0), [1, 2, 3, 0], [[1, 1, 0, 1], [0, 1, 1, -2]], [5, -inf], [inf, -30]),
        (0, 3),
    ),
    "slack": (Problem(coupled_and(0), [1, 2, 3, 0], [[1, 1, 1, -2]], 1, 1, 0, 5), (1, 3)),
    "free singleton in an inequality": (
        Problem(coupled_and(0), [1, 2, 3, 4], [[1, 1, 1, 2]], l=7),
        (0, 3),
    ),
    "implied free column": (
        Problem(
            coupled_and(0),
            [1, 2, 3, -4],
            [[1, 1, 1, -1], [1, -1, 2, 1]],
            [0, 1],
            [0, 2],
            lb=0,
        ),
        (1, 3),
    ),
    "doubleton equation with curvature": (
        Problem(coupled_and(3), [-9, 2, 3, 1], [[1, 0, 0, 2]], 4, 4, [0, 0, 0, 1.5], 9),
        (0, 3),
    ),
    "parallel columns": (
        Problem(
            coupled_and(0, 0),
            [1, 2, 3, -1, 2],
            [[1, 1, 1, 1, -2], [1, -1, 2, 3, -6]],
            u=[-1, 0],
            lb=0,
            ub=1,
        ),
        (2, 4),
    ),
    "costlier parallel column": (
        Problem(
            coupled_and(0, 0),
            [9, 9, 9, 1, 3],
            [[1, 1, 1, 1, 2], [1, -1, 2, 3, 6]],
            [4, 1],
            [5, 9],
            lb=0,
        ),
        (2, 4),
    ),
}


def solved_through_presolve(problem):
    presolved = presolve(problem)
    return presolved.undo(oracle.solution(presolved.problem))


@pytest.mark.parametrize("name", RULES)
def test_a_rule_removes_its_lines_and_undoes_to_the_optimum(name):
    problem, shape = RULES[name]
    assert presolve(problem).problem.A.shape == shape
    assert measure(problem, solved_through_presolve(problem)).error(1e-9, 0) <= 1


def test_nothing_to_remove():
    assert presolve(Problem(COUPLED, [1, 2, 3], [[1, 1, 1]], 1, 1, lb=0)) is None
    assert presolve(Problem(q=[])) is None


@pytest.mark.parametrize(
    "problem",
    [
        Problem(q=[1, 1], lb=[0, 2], ub=[1, 1]),
        Problem(COUPLED, [1, 2, 3], [[0, 0, 0]], l=1e-30),
        Problem(COUPLED, [1, 2, 3], [[1, 0, 0]], l=1 + 1e-11, ub=1),
        Problem(COUPLED, [1, 2, 3], [[1e-12, 1e-12, 0]], l=3e-12, ub=1),
        Problem(COUPLED, [1, 2, 3], [[1, 1, 0], [2, 2, 0]], [1, -1e15], [1e15, 1.999]),
        Problem(q=[-1e-30], lb=0),
    ],
    ids=["bounds", "empty row", "singleton row", "tiny row", "parallel rows", "unbounded column"],
)
def test_what_needs_a_verdict_is_left_to_the_method(problem):
    assert presolve(problem) is None


@pytest.mark.parametrize(
    "problem",
    [
        # The bounds add up to 0.21, but to 0.375 in floating point.
        Problem(np.ones((5, 5)), np.ones(5), np.ones(5), l=0.25, lb=[1e15, *[0.07] * 3, -1e15]),
        Problem(COUPLED, [1, 2, 3], [[1, 1e-17, 0]], l=1, lb=0, ub=1),
        Problem(COUPLED, [1, 2, 3], [[1e-25, 0, 0]], l=1),
        Problem(coupled_and(0), [1, 2, 3, 1], [[1, 1, 1, 1e-9]], 1, 1),
        Problem(coupled_and(0), [1, 2, 3, 0], [[1, 1, 0, 1], [0, 1, 1, 1]], u=1, lb=-1e15),
        Problem(coupled_and(0), [1, 2, 3, 0], [[1, 1, 0, 1], [0, 1, 1, 1]], [-1e15, -inf], 1),
    ],
    ids=["huge terms", "hidden room", "huge bound", "tiny pivot", "far bound", "far limit"],
)
def test_a_reduction_that_would_lose_accuracy_is_not_made(problem):
    assert presolve(problem) is None


def test_a_nearly_dependent_equation_is_not_reduced_to_rounding_error():
    A = [[1, 0, 0, 0.1], [3, 0, 0, 0.3 + 1e-12]]
    assert presolve(Problem(coupled_and(0), [1, 2, 3, 1], A, [1, 3], [1, 3])) is None


def test_a_tiny_range_does_not_put_a_multiplier_on_an_infinite_limit():
    problem = Problem(q=[-1], A=[[1]], l=0, lb=1, ub=1 + 1e-15)
    assert measure(problem, solved_through_presolve(problem)).error(1e-12, 0) <= 1


def test_errors_do_not_grow_along_a_chain_of_substitutions():
    n = 60
    A = sp.eye_array(n - 1, n) * 1.5 - sp.eye_array(n - 1, n, k=1)
    P = sp.block_diag([[[2, 1], [1, 2]], sp.csc_array((n - 2, n - 2))])
    presolved = presolve(Problem(P, np.ones(n), A, 0, 0))
    m, left = presolved.problem.A.shape
    assert left < 10
    assert np.abs(presolved.undo(Point(np.ones(left), np.zeros(m), np.zeros(left))).x).max() <= 1e3


def test_a_long_chain_beside_dense_rows_is_removed_within_the_work_limit():
    n = 20_000
    chain = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    dense = sp.csr_array(np.random.default_rng(0).uniform(1, 2, (2, n)))
    u, ub = np.r_[np.zeros(n - 1), 1, 1], np.r_[np.full(n - 1, inf), 0]
    problem = Problem(q=-np.ones(n), A=sp.vstack([chain, dense]), u=u, lb=0, ub=ub)
    assert presolve(problem).problem.A.shape == (0, 0)
    assert measure(problem, solved_through_presolve(problem)).error(1e-9, 0) <= 1


def test_a_point_of_the_wrong_size_is_refused():
    presolved = presolve(RULES["slack"][0])
    with pytest.raises(ValueError, match="3 entries"):
        presolved.undo(Point(np.zeros(4), np.zeros(1), np.zeros(4)))


def test_a_warm_start_keeps_the_multipliers_of_bounds_beside_huge_ones_of_rows():
    A = [[1, 1, 1], [1, -1, 0], [-2, 0, -1], [2, 0, 0]]  # the first three rows add up to 0
    presolved = presolve(Problem(COUPLED, [0.1, 0.2, 0.3], A, u=0, lb=[-inf, 0, 0]))
    start = Point(np.zeros(3), np.array([1e15, 1e15, 1e15, 0.25]), np.array([0, -0.2, -0.3]))
    assert presolved.reduce(start).z.tolist() == [0.5, -0.2, -0.3]


def test_a_long_presolve_obeys_the_clock():
    n = 100_000
    problem = Problem(q=np.ones(n), A=sp.eye_array(n), l=1)
    token = running.set(Clock(time_limit=0))
    try:
        with pytest.raises(OutOfTime):
            presolve(problem)
    finally:
        running.reset(token)


TWINS = [[1, 1, 1, 1, 1e-4], [1, -1, 2, 3, 3e-4]]
MAGNIFYING = {
    "doubleton": ([1], [[0, 0, 1e-9, 1]], 1, 1, [-inf, -inf, -inf, 0], [inf, inf, inf, 2]),
    "implied bound": (
        [1],
        [[1, 1, 1, 1e-4], [1, -1, 2, 1]],
        [-inf, 1],
        1,
        [0, 0, 0, -inf],
        [inf, inf, inf, 1e4],
    ),
    "relief": ([1e-4, 3], [[1, 1, 1, 1e-4, 2], [1, -1, 2, 0, 1]], [4, -inf], [inf, 1], 0, inf),
    "merged columns": ([-1, -1e-4], TWINS, -inf, 1, 0, 1),
    "costlier column": ([3, 1e-4], TWINS, [4, 1], [5, 9], 0, inf),
}


@pytest.mark.parametrize("name", MAGNIFYING)
def test_a_reduction_that_would_magnify_a_residual_is_not_made(name):
    costs, *constraints = MAGNIFYING[name]
    assert (
        presolve(Problem(coupled_and(*[0] * len(costs)), [9, 9, 9, *costs], *constraints)) is None
    )


def test_a_substitution_that_would_fill_the_matrix_is_not_made():
    A = np.c_[np.ones(8), np.kron(np.eye(8), np.ones(4))]
    A = np.r_[A, np.c_[np.zeros(9), np.random.default_rng(0).uniform(1, 2, (9, 32))]]  # spare room
    P = sp.block_diag([[[0]], np.ones((32, 32))])
    assert presolve(Problem(P, np.ones(33), A, 1, 1)) is None


@pytest.mark.parametrize("pair", [(1, 500), (500, 1)])
def test_a_doubleton_equation_is_solved_for_the_larger_pivot(pair):
    A = [[0, 0, 0, *pair], [1, 1, 1, 1, 1]]
    presolved = presolve(Problem(coupled_and(1, 1), np.ones(5), A, [0, 1], [0, 2]))
    assert abs(presolved.undo(Point(np.ones(4), np.zeros(1), np.zeros(4))).x).max() == 1


def test_a_slack_does_not_widen_a_limit_to_what_is_read_as_infinite():
    assert presolve(Problem(coupled_and(0), [1, 2, 3, 0], [[1, 1, 1, 1e9]], 1, 1, 0, 1e12)) is None
