import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Problem, Settings
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.modifiable import modifiable_system

BACK_ENDS = [
    "embedded",
    pytest.param("cholmod", marks=pytest.mark.skipif(not cholmod.available(), reason="no CHOLMOD")),
]


def grid(side=18, rows=60, seed=0):
    """Large enough for a factor with a head, narrow panels and padded supernodes."""
    line = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    rng = np.random.default_rng(seed)
    A = (rng.random((rows, side**2)) < 0.04) * rng.normal(size=(rows, side**2))
    problem = Problem(sp.kronsum(line, line), np.zeros(side**2), A)
    return problem.P, problem.A


def expected(P, A, members, rhs):
    K, solution = sp.block_array([[P, A.T], [A, None]]).toarray(), np.zeros(len(rhs))
    solution[members] = np.linalg.solve(K[np.ix_(members, members)], rhs[members])
    return solution


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_hundreds_of_changes_leave_the_factor_of_the_members(back_end):
    (P, A), rng = grid(), np.random.default_rng(1)
    system = modifiable_system(P, A, Settings(linear_solver=back_end))
    members = rng.random(sum(A.shape)) < 0.9
    system.select(members)
    for _ in range(8):
        for k in rng.integers(len(members), size=25):
            members[k] ^= True
            system.select(members)
        rhs = rng.normal(size=len(members))
        right = expected(P, A, members, rhs)
        assert system.step(rhs) == pytest.approx(right, abs=1e-4 * abs(right).max())
        assert system.solve(rhs)[0] == pytest.approx(right, abs=1e-10 * abs(right).max())
    assert system.factorizations == 1
    assert min(system.updates, system.downdates) > 0
    assert system.updates + system.downdates == 200


@pytest.mark.skipif(not cholmod.available(), reason="no CHOLMOD")
def test_cholmod_lends_its_updown():
    assert cholmod.binding()


@pytest.mark.parametrize(
    ("changes", "updates", "factors"), [(2, True, 1), (2, False, 2), (150, True, 2)]
)
def test_a_new_factor_is_computed_if_that_is_cheaper_or_asked_for(changes, updates, factors):
    P, A = grid()
    system = modifiable_system(P, A, Settings(updates=updates))
    members = np.ones(sum(A.shape), bool)
    system.select(members)
    members[: 2 * changes : 2] = False
    system.select(members)
    assert system.factorizations == factors
    assert system.updates + system.downdates == (changes if factors == 1 else 0)


def test_a_solve_with_few_members_passes_over_the_others():
    (P, A), rng = grid(), np.random.default_rng(0)
    system, members = modifiable_system(P, A, Settings()), rng.random(sum(A.shape)) < 0.2
    members[A.shape[1] :] = False
    members[A.shape[1] + (abs(A) @ members[: A.shape[1]]).argmax()] = True
    system.select(members)
    rhs = rng.normal(size=len(members))
    assert system.step(rhs) == pytest.approx(expected(P, A, members, rhs), abs=1e-6)


def test_equations_without_a_solution_leave_a_residual():
    problem = Problem(np.eye(2), [0, 0], [[1, 1], [1, 1]])
    system = modifiable_system(problem.P, problem.A, Settings())
    system.select([True] * 4)
    assert system.solve(np.array([0.0, 0, 1, 1]))[1] < 1e-12
    assert system.solve(np.array([0.0, 0, 1, -1]))[1] > 0.1


def test_no_factor_is_made_beyond_the_memory_limit():
    assert modifiable_system(*grid(), Settings(memory_limit=1000)) is None
